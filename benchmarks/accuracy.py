"""Capture every take and score it against its truth, kind by kind. The peer's recorded figures are in brackets."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.detail import DETAILS, detail
from benchmarks.scoring import FIGURES, Figures, errors_and_doubts
from benchmarks.takes import KINDS, Takes, means, parser, print_head, print_row
from posewright.cli.capture_options import add_capture_options, options_from
from posewright.errors import PosewrightError
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture

_COLUMNS = (*FIGURES, *DETAILS)
_WRONG, _RIGHT = 90, 50  # mm of `pose`
_Doubts = tuple[np.ndarray, np.ndarray]  # see `errors_and_doubts`


def _row(name: str, ours: Figures, peer: Figures) -> None:
    def cell(key: str) -> str:
        return f"{ours[key]:.1f}" + (f" ({peer[key]:.0f})" if key in peer else "") if key in ours else ""

    print_row(name, *map(cell, _COLUMNS))


def _print_doubts(name: str, doubts: Iterable[_Doubts]) -> None:
    errors, marked = map(np.concatenate, zip(*doubts))
    wrong, right = marked[errors > _WRONG], marked[errors < _RIGHT]
    print(
        f"\nDoubtful in {name}: {wrong.sum()} of {len(wrong)} frames over {_WRONG} mm off,",
        f"and {right.sum()} of {len(right)} under {_RIGHT} mm",
    )


def _scored(takes: Takes, take: Path, options: CaptureOptions, doubts: dict[Path, _Doubts]) -> Figures | str:
    """The figures, or why there are none. It adds to `doubts`."""
    try:
        clip = capture(take / "video.mp4", options)[0].clip
        doubts[take] = errors_and_doubts(clip, take / "truth.npz")
        return takes.score(clip, take) | detail(clip, take / "truth.npz")
    except PosewrightError as error:
        return str(error)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--kind", choices=KINDS, nargs="+", help="only these")
    add_capture_options(command)
    arguments = command.parse_args()
    takes, options = Takes(arguments.shared), options_from(arguments)
    results: dict[Path, Figures | str] = {}
    doubts: dict[Path, _Doubts] = {}
    for kind, folders in takes.by_kind().items():
        if arguments.kind and kind not in arguments.kind:
            continue
        print()
        print_head(f"{kind} takes", *_COLUMNS)
        scores = []
        for take in folders:
            results[take] = result = results.get(take) or _scored(takes, take, options, doubts)
            if isinstance(result, str):
                print_row(f"`{take.name}`", f"failed: {result}")
            else:
                scores.append(result)
                _row(f"`{take.name}`", result, takes.peer.get(take.name, {}))
        if len(scores) == len(folders):  # a mean without the takes that failed would flatter
            peers = [takes.peer[take.name] for take in folders if take.name in takes.peer]
            _row("**mean**", means(scores), means(peers) if len(peers) == len(folders) else {})
            _print_doubts(f"the {kind} takes", (doubts[take] for take in folders))
    sys.exit(any(isinstance(result, str) for result in results.values()))


if __name__ == "__main__":
    main()
