"""What each step of the solve adds: the plain takes are tracked once, then solved with the later steps switched off."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from benchmarks.takes import Takes, means, parser, print_head, print_row
from posewright.fitting.solver import Solution
from posewright.fitting.term import Term
from posewright.options import CaptureOptions
from posewright.perception.tracker import Tracker
from posewright.pipeline.solve import solve
from posewright.scene.body.support import gripping, on_the_floor
from posewright.sources.video import Video

_FIGURES = ("pose", "world", "accel", "slide")
_MARKER_TAKES = ("real_sit_stand", "real_walk")
_BODY = "posewright.scene.body"


def _weightless(make: Callable[..., Term]) -> Callable[..., Term]:
    def stand_in(*arguments: Any) -> Term:
        term = make(*arguments)
        return replace(term, weights=0 * term.weights)

    return stand_in


# Each step, with the names that make it and what stands in for them while it is off.
STEPS: dict[str, dict[str, object]] = {
    "lifter and articulation": {},
    "+ swap repair": {"posewright.perception.lifting.source.repair_swaps": lambda track: track},
    "+ gravity and lens from edges": {
        "posewright.scene.tracklets.lifting.gravity_from_edges": lambda _edges, _lens, guess: guess
    },
    "+ fit: reprojection, smoothness": {"posewright.fitting.solver.minimise": lambda blocks, *_: Solution(blocks, 0)},
    "+ contacts": {f"{_BODY}.cost_terms.CostTerms.planted_feet": lambda *_: []},
    "+ floor and flight": {
        f"{_BODY}.cost_terms.CostTerms.floor": lambda *_, **__: [],
        f"{_BODY}.whole_clip._falling": lambda _posing, contacts, _ground: contacts[:, 0] < 0,
    },
    "+ supports, grips and balance": {
        f"{_BODY}.whole_clip.on_the_floor": _weightless(on_the_floor),
        f"{_BODY}.whole_clip.gripping": _weightless(gripping),
        f"{_BODY}.whole_clip.balanced": lambda *_: [],
    },
    "+ arms to the seen hands": {"posewright.scene.windows.whole_shot.BEST_WRISTS": "copy"},
}


def main() -> None:
    takes, options = Takes(parser(__doc__).parse_args().shared), CaptureOptions()
    videos = {take: Video(take / "video.mp4") for take in takes.folders if take.name.startswith(("real_", "render_"))}
    tracked = {take: [each[0] for _, each in Tracker(options).follow_all(video)] for take, video in videos.items()}

    def row(name: str, results: dict[str, dict[str, float]]) -> None:
        every = means(list(results.values()))
        markers = means([results[take] for take in _MARKER_TAKES if take in results])
        print_row(name, *(every[key] for key in _FIGURES), markers.get("pose", ""))

    print_head("step", *_FIGURES, "pose, marker takes")
    if all(take.name in takes.peer for take in videos):
        row("the peer", {take.name: takes.peer[take.name] for take in videos})
    for count, name in enumerate(STEPS, 1):
        with ExitStack() as switches:
            for stand_ins in list(STEPS.values())[count:]:
                for function, stand_in in stand_ins.items():
                    switches.enter_context(patch(function, stand_in))
            clips = {take: solve(seen, videos[take].size, options) for take, seen in tracked.items()}
        row(name, {take.name: takes.score(clip, take) for take, clip in clips.items()})


if __name__ == "__main__":
    main()
