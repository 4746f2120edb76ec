"""The processor time of reading each video, its false cuts, and how many splices of two videos are found."""

import time
from itertools import permutations

import cv2
import numpy as np

from benchmarks.takes import Takes, parser, print_head, print_row
from posewright.sources.cuts import THUMBNAIL, mark_cuts
from posewright.sources.video import Video

_SHOT = 12  # frames on each side of a splice


def main() -> None:
    takes = Takes(parser(__doc__).parse_args().shared)
    paths = {path.name: ("no truth", path) for path in sorted(takes.root.parent.glob("footage/*"))}
    for kind, folders in takes.by_kind().items():
        paths |= {take.name: (kind, take / "video.mp4") for take in folders if take.name not in paths}
    shots = []
    print_head("video", "kind", "size", "frames", "decoding, ms", "to RGB, ms", "cuts")
    for name, (kind, path) in paths.items():
        video, cuts, shot, converting, began = Video(path), [], [], 0.0, time.process_time()
        for frame in video:
            cuts.append(frame.cut)
            if _SHOT < len(cuts) <= 2 * _SHOT:
                before = time.process_time()
                shot.append(frame.image)
                converting += time.process_time() - before
        decoding = time.process_time() - began - converting
        size = "{} x {}".format(*video.size)
        print_row(f"`{name}`", kind, size, len(cuts), 1000 * decoding / len(cuts), 1000 * converting / _SHOT, sum(cuts))
        greys = (cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) for image in shot)
        shots.append([cv2.resize(grey, THUMBNAIL, interpolation=cv2.INTER_AREA) / np.float32(255) for grey in greys])
    found = [
        [at for at, it in mark_cuts((at / 30, each, at) for at, each in enumerate(one + other)) if it.cut] == [_SHOT]
        for one, other in permutations(shots, 2)
    ]
    print(f"\n{sum(found)} of {len(found)} splices are found at the right frame")


if __name__ == "__main__":
    main()
