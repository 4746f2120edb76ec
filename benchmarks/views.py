"""Several cameras on one performance: what each added view gains, how well it is timed and placed, and its cost."""

import json
import time
from pathlib import Path

import numpy as np

from benchmarks.takes import Takes, parser, print_head, print_row
from posewright.motion.clip import Clip
from posewright.motion.rotations import matrix_to_axis_angle
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture

Filmed = tuple[Path, Path]  # a video, and its true camera


def _sets(takes: Takes) -> dict[Path, list[Filmed]]:
    def first(take: Path) -> Filmed:
        return take / "video.mp4", take / "camera.json"

    sets = {
        take: [first(take), *((video, video.with_suffix(".json")) for video in sorted(take.glob("view*.mp4")))]
        for take in takes.by_kind().get("views", [])
    }
    if balances := [take for take in takes.folders if take.name.startswith("real_balance")]:
        sets[balances[0]] = [first(take) for take in balances]
    return sets


def _worst_misses(clip: Clip, views: list[Filmed]) -> tuple[str, str]:
    """Of the offsets in frames, and of the cameras' turns in degrees."""
    first, *others = (json.loads(camera.read_text()) for _, camera in views)
    if not clip.other_views or not clip.camera:
        return "", ""
    lags, angles = [], []
    for view in clip.other_views:
        true = others[view.number - 2]
        lags.append(abs(view.offset - true.get("starts_at", 0)) * clip.rate)
        turn = view.cameras.rotations[0] @ clip.camera.rotation.T @ np.array(first["R"]) @ np.transpose(true["R"])
        angles.append(np.degrees(np.linalg.norm(matrix_to_axis_angle(turn))))
    return f"{max(lags):.1f}", f"{max(angles):.1f}"


def main() -> None:
    takes = Takes(parser(__doc__).parse_args().shared)
    print_head("take", "views", "pose", "world", "offset, frames", "camera, degrees", "seconds")
    for take, views in _sets(takes).items():
        for count in range(1, len(views) + 1):
            began, others = time.perf_counter(), tuple(str(video) for video, _ in views[1:count])
            clip = capture(views[0][0], CaptureOptions(views=others))[0].clip
            seconds, figures = time.perf_counter() - began, takes.score(clip, take)
            used = f"{1 + len(clip.other_views)} of {count}" if len(clip.other_views) < count - 1 else count
            print_row(f"`{take.name}`", used, figures["pose"], figures["world"], *_worst_misses(clip, views), seconds)


if __name__ == "__main__":
    main()
