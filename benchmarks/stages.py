"""What each stage of the solve adds: the takes are tracked once, then solved with the later stages switched off."""

from contextlib import ExitStack
from unittest.mock import patch

from benchmarks.takes import Takes, means, parser, print_head, print_row
from posewright.options import CaptureOptions
from posewright.pipeline.solve import solve
from posewright.pipeline.tracker import Tracker
from posewright.sources.video import Video

_FIGURES = ("pose", "world", "accel", "slide")
_REAL = ("real_sit_stand", "real_walk")
_BODY = "posewright.solving.body"

# Each stage, with the functions that make it and what stands in for them while it is off.
_STAGES: dict[str, dict[str, object]] = {
    "lifter and articulation": {},
    "+ swap repair": {f"{_BODY}.sightings.repair_swaps": lambda track: track},
    "+ gravity and lens from edges": {f"{_BODY}.sightings.gravity_from_edges": lambda _edges, _lens, guess: guess},
    "+ fit: reprojection, smoothness": {
        f"{_BODY}.whole_clip.fit": lambda _figure, _targets, unknowns, _count: unknowns
    },
    "+ contacts": {f"{_BODY}.targets.with_contacts": lambda targets, *_: targets},
    "+ floor and flight": {f"{_BODY}.whole_clip._fit_to_ground": lambda stretch, _ground: stretch},
    "+ wrist fit": {"posewright.pipeline.solve.solve_hands": lambda clip, *_: clip},
}


def main() -> None:
    takes, options = Takes(parser(__doc__).parse_args().shared), CaptureOptions()
    videos = {take: Video(take / "video.mp4") for take in takes.folders}
    tracked = {take: [each[0] for _, each in Tracker(options).follow_all(video)] for take, video in videos.items()}

    def row(name: str, results: dict[str, dict[str, float]]) -> None:
        every = means(list(results.values()))
        print_row(name, *(every[key] for key in _FIGURES), means([results[take] for take in _REAL])["pose"])

    print_head("stage", *_FIGURES, "pose, marker takes")
    row("the peer", takes.peer)
    for count, name in enumerate(_STAGES, 1):
        with ExitStack() as switches:
            for stand_ins in list(_STAGES.values())[count:]:
                for function, stand_in in stand_ins.items():
                    switches.enter_context(patch(function, stand_in))
            clips = {take: solve(seen, videos[take].size, options) for take, seen in tracked.items()}
        row(name, {take.name: takes.score(clip, take) for take, clip in clips.items()})


if __name__ == "__main__":
    main()
