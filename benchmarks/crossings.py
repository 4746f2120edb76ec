"""Whether a track stays with its person when two rendered people hide each other."""

from collections.abc import Sequence

import numpy as np

from benchmarks.rendering.crossing import Crossing, filmed
from benchmarks.takes import parser, print_head, print_row
from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.motion.skeleton import ANKLE_JOINTS, HIP_JOINTS, SHOULDER_JOINTS, indices
from posewright.perception.body.network import BodyNetwork, body_crop
from posewright.perception.frames.bodies import bodies_in, with_backtracking
from posewright.perception.people.detector import Detector
from posewright.perception.people.identities import People
from posewright.perception.runtime.network import Runtime
from posewright.perception.tracker import MOST_PEOPLE
from posewright.sources.frame import Frame
from training.renderer import Renderer

CROSSINGS = [
    Crossing(0, 2.5, "suits", circling=True),
    Crossing(1, 0.8, "suits", circling=True),
    Crossing(2, 2.5, "shorts", circling=True),
    Crossing(3, 1.0, "shorts", circling=True),
    Crossing(4, 3.0, "suits", circling=False),
    Crossing(5, 0.8, "own", circling=False),
    Crossing(6, 2.0, "own", circling=True),
    Crossing(7, 1.6, "shorts", circling=False),
]
_TRUE = np.reshape(indices(SHOULDER_JOINTS, HIP_JOINTS, ANKLE_JOINTS), (3, 2))
_SEEN = [marks.SHOULDERS, marks.HIPS, marks.ANKLES]
LOST = -1


def whom(body: BodyLandmarks | None, pixels: np.ndarray) -> int:
    if not body:
        return LOST
    return int(np.linalg.norm(pixels[:, _TRUE].mean(2) - body.pixels[_SEEN].mean(1), axis=-1).sum(1).argmin())


def followed(pictures: Sequence[np.ndarray], pixels: np.ndarray, network: BodyNetwork, wanted: list[int]) -> np.ndarray:
    """(len(wanted), T): whom the track that starts on each of `wanted` is on."""
    seeds = []
    for shoulders, hips, _ in pixels[0, wanted][:, _TRUE].mean(2):
        first = network(pictures[0], body_crop(hips, hips + 1.9 * (shoulders - hips)))
        seeds.append(network(pictures[0], first.crop))
    people = People(Detector(Runtime()), network, 1 if len(wanted) == 1 else MOST_PEOPLE)
    frames = (Frame(number / 30, picture) for number, picture in enumerate(pictures))
    seen = with_backtracking(bodies_in(frames, people, seeds), network, people.others_at)
    return np.array([[whom(body, at) for body in bodies[: len(wanted)]] for (_, bodies), at in zip(seen, pixels)]).T


def main() -> None:
    parser(__doc__).parse_args()
    network, renderer = BodyNetwork(Runtime()), Renderer(640)
    print("Frames on the other person / lost, and whether the track ends on its own\n")
    print_head("crossing", "frames", "the nearer alone", "the further alone", "both: nearer", "both: further")
    for crossing in CROSSINGS:
        pictures, pixels = zip(*filmed(crossing, renderer))
        cells = [
            f"{(track == 1 - own).sum()} / {(track == LOST).sum()}, {'yes' if track[-1] == own else 'no'}"
            for wanted in ([0], [1], [0, 1])
            for own, track in zip(wanted, followed(pictures, np.array(pixels), network, wanted))
        ]
        name = f"{'circling' if crossing.circling else 'passing'}, {crossing.seconds} s, {crossing.clothes}"
        print_row(name, len(pictures), *cells)


if __name__ == "__main__":
    main()
