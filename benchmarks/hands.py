"""Hands: the tracker's qualities, the three wrist modes, synthesis against its baselines, and hidden hands."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import hands_synthesis
from benchmarks.takes import Takes, parser, print_head, print_row
from posewright.evidence.observation import Observation
from posewright.motion.camera import Camera
from posewright.motion.clip import Clip
from posewright.motion.skeleton import INDEX
from posewright.options import QUALITIES, WRIST_MODES, CaptureOptions
from posewright.perception.hands.tracker import HandTracker
from posewright.perception.lifting.source import LandmarkSource
from posewright.perception.runtime.network import Runtime
from posewright.perception.tracker import Tracker
from posewright.pipeline.solve import solve
from posewright.scene.tracklets.lens import starting_lens
from posewright.scene.windows.causal import solve_causally
from posewright.sources.video import Video
from training.hand_shapes import moving_fingers
from training.motion_data import load_motion

_TAKES = ("render_presenter", "render_cheer")
_WRISTS = [INDEX["left_wrist"], INDEX["right_wrist"]]


class TrackedTake:
    """A take's body, and its hands as each quality tracks them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        options = CaptureOptions(hands="relaxed", face=False)
        trackers = {quality: HandTracker(Runtime(), quality) for quality in QUALITIES}
        self.observations: dict[str, list[Observation]] = {quality: [] for quality in QUALITIES}
        self.seconds = dict.fromkeys(QUALITIES, 0.0)
        for frame, (seen, *_) in Tracker(options).follow_all(Video(folder / "video.mp4")):
            for quality, tracker in trackers.items():
                start = time.thread_time()
                hands = tracker.track(frame.image, frame.time, seen.body)
                self.seconds[quality] += time.thread_time() - start
                self.observations[quality].append(replace(seen, hands=hands))
        lens = json.loads((folder / "camera.json").read_text())
        self.size = lens["width"], lens["height"]
        camera = Camera(self.size, lens["fx"], (lens["cx"], lens["cy"]), np.array(lens["R"]), np.array(lens["t"]))
        with np.load(folder / "truth.npz") as truth:
            self._wrists = camera.project(truth["joints"][:, _WRISTS])

    def wrist_error(self, clip: Clip) -> float:
        assert clip.camera
        return float(np.linalg.norm(clip.camera.project(clip.forward()[1][:, _WRISTS]) - self._wrists, axis=-1).mean())


def _solved(take: TrackedTake, quality: str, options: CaptureOptions) -> tuple[Clip, float]:
    """The clip, and the CPU milliseconds that a frame of it took, body included."""
    seen, start = take.observations[quality], time.process_time()
    if options.causal:
        clip = solve_causally(LandmarkSource(), seen, starting_lens(take.size, options), len(seen), options)
    else:
        clip = solve(seen, take.size, options)
    return clip, 1e3 * (time.process_time() - start) / len(clip)


def _both(values: Sequence[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


def tracked(takes: Takes) -> None:
    each = [TrackedTake(folder) for folder in takes.named(*_TAKES)]
    print("Each cell is", " / ".join(take.folder.name for take in each))

    def row(quality: str, options: CaptureOptions) -> tuple[list[str], float]:
        clips, costs = zip(*(_solved(take, quality, options) for take in each))
        scores = [takes.score(clip, take.folder) for clip, take in zip(clips, each)]
        cells = [_both([score[name] for score in scores]) for name in ("hands", "palm")]
        return [*cells, _both([take.wrist_error(clip) for clip, take in zip(clips, each)])], float(np.mean(costs))

    print_head("quality", "hands (mm)", "palm (°)", "wrist (px)", "tracking, CPU ms a frame")
    for quality in QUALITIES:
        cost = _both([1e3 * take.seconds[quality] / len(take.observations[quality]) for take in each])
        print_row(quality, *row(quality, CaptureOptions())[0], cost)
    print()
    print_head("wrists", "hands (mm)", "palm (°)", "wrist (px)", "solving, CPU ms a frame")
    for causal in (False, True):
        for mode in WRIST_MODES:
            cells, milliseconds = row("balanced", CaptureOptions(wrists=mode, causal=causal))
            print_row(f"`{mode}`" + ", live" * causal, *cells, f"{milliseconds:.2f}")


def synthesized(motion: Path) -> None:
    train, test = (list(moving_fingers(load_motion(motion / part)).values()) for part in ("train", "test"))
    print(f"\n{len(test)} test clips with moving fingers")
    print_head("method", "joint error (mm)", "share of the true speed")
    for name, (error, speed) in hands_synthesis.compare(train, test).items():
        print_row(name, error, f"{speed:.2f}")
    print()
    print_head("a third hidden", "both hands at once (mm)", "each on its own (mm)")
    together, apart = (hands_synthesis.hidden_third(test, together=choice) for choice in (True, False))
    for name in together:
        print_row(name, together[name], apart[name])


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--only", choices=("tracked", "synthesized"))
    arguments = command.parse_args()
    if arguments.only != "synthesized":
        tracked(Takes(arguments.shared))
    if arguments.only != "tracked" and arguments.shared:
        synthesized(arguments.shared / "data" / "motion")
    elif arguments.only != "tracked":
        print("\nSynthesis is not measured: it needs recorded fingers, from a folder of test data (--shared)")


if __name__ == "__main__":
    main()
