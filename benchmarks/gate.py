"""The accuracy gate of CI: score the bundled takes, and fail if a figure is worse than gate.json has it."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.scoring import Figures, score
from benchmarks.takes import print_head, print_row, use_f32
from posewright.options import CaptureOptions
from posewright.pipeline.performances import solve_tracks
from posewright.pipeline.track import tracked

RECORD = Path(__file__).with_suffix(".json")
_DATA = Path(__file__).parents[1] / "tests" / "data"
_TAKES = {
    "walk_turn": CaptureOptions(),
    "presenter": CaptureOptions(),
    "follow": CaptureOptions(),
    "throw": CaptureOptions(views=(str(_DATA / "throw_side.mp4"),)),
}
# A loss is real past this share of the recorded figure, plus this much in its own unit. Processors differ by less.
_SHARE, _SLACK = 0.02, {"pose": 0.5, "world": 1.0, "accel": 0.1, "slide": 0.1, "hands": 0.2, "palm": 0.5}


def measured() -> dict[str, Figures]:
    """Each take is tracked once. Its first view is solved whole and live, and all its views together."""
    results = {}
    for name, options in _TAKES.items():
        with tracked(_DATA / f"{name}.mp4", options, _no_progress, to_keep=False) as tracks:
            alone, plain = replace(tracks, views=tracks.views[:1]), replace(options, views=())
            ways = {name: (alone, plain), f"{name}, live": (alone, replace(plain, causal=True))}
            if options.views:
                ways[f"{name}, two views"] = tracks, options
            for way, given in ways.items():
                results[way] = score(solve_tracks(*given, _no_progress)[0].clip, _DATA / f"{name}_truth.npz")
    return results


def losses(results: dict[str, Figures], recorded: dict[str, Figures]) -> list[str]:
    return [
        f"{way}: {key} is {results[way][key]:.2f}, and was {was:.2f}"
        for way, figures in recorded.items()
        for key, was in figures.items()
        if not results[way][key] <= was * (1 + _SHARE) + _SLACK[key]
    ]


def _no_progress(_phase: str, _share: float) -> None:
    pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true", help="make today's figures the ones to keep")
    record = parser.parse_args().record
    use_f32()
    results = measured()
    print_head("take", *_SLACK)
    for way, figures in results.items():
        print_row(way, *(figures.get(key, "") for key in _SLACK))
    if record:
        rounded = {way: {key: round(value, 2) for key, value in figures.items()} for way, figures in results.items()}
        RECORD.write_text(json.dumps(rounded, indent=1) + "\n")
    elif lost := losses(results, json.loads(RECORD.read_text())):
        sys.exit("\n".join(["Accuracy was lost:", *lost]))


if __name__ == "__main__":
    main()
