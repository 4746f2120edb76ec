"""Capture every take and score it against its truth, kind by kind. The peer's recorded figures are in brackets."""

import sys
from pathlib import Path

from benchmarks.scoring import FIGURES, Figures
from benchmarks.takes import KINDS, Takes, means, parser, print_head, print_row
from posewright.cli.capture_options import add_capture_options, options_from
from posewright.errors import PosewrightError
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture


def _row(name: str, ours: Figures, peer: Figures) -> None:
    def cell(key: str) -> str:
        return f"{ours[key]:.1f}" + (f" ({peer[key]:.0f})" if key in peer else "") if key in ours else ""

    print_row(name, *map(cell, FIGURES))


def _scored(takes: Takes, take: Path, options: CaptureOptions) -> Figures | str:
    """The figures, or why there are none."""
    try:
        return takes.score(capture(take / "video.mp4", options)[0].clip, take)
    except PosewrightError as error:
        return str(error)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--kind", choices=KINDS, nargs="+", help="only these")
    add_capture_options(command)
    arguments = command.parse_args()
    takes, options = Takes(arguments.shared), options_from(arguments)
    results: dict[Path, Figures | str] = {}
    for kind, folders in takes.by_kind().items():
        if arguments.kind and kind not in arguments.kind:
            continue
        print()
        print_head(f"{kind} takes", *FIGURES)
        scores = []
        for take in folders:
            results[take] = result = results.get(take) or _scored(takes, take, options)
            if isinstance(result, str):
                print_row(f"`{take.name}`", f"failed: {result}")
            else:
                scores.append(result)
                _row(f"`{take.name}`", result, takes.peer.get(take.name, {}))
        if len(scores) == len(folders):  # a mean without the takes that failed would flatter
            peers = [takes.peer[take.name] for take in folders if take.name in takes.peer]
            _row("**mean**", means(scores), means(peers) if len(peers) == len(folders) else {})
    sys.exit(any(isinstance(result, str) for result in results.values()))


if __name__ == "__main__":
    main()
