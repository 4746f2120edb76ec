"""Capture every take and score it against its truth, beside the peer's recorded figures (in brackets)."""

from benchmarks.takes import FIGURES, Figures, Takes, means, parser, print_head, print_row
from posewright.cli.capture_options import add_capture_options, options_from
from posewright.pipeline.capture import capture


def _row(name: str, ours: Figures, peer: Figures) -> None:
    print_row(name, *(f"{ours[key]:.1f} ({peer[key]:.0f})" if key in ours else "" for key in FIGURES))


def main() -> None:
    command = parser(__doc__)
    add_capture_options(command)
    arguments = command.parse_args()
    takes, results = Takes(arguments.shared), []
    print_head("take", *FIGURES)
    for take in takes.folders:
        results.append(takes.score(capture(take / "video.mp4", options_from(arguments))[0].clip, take))
        _row(f"`{take.name}`", results[-1], takes.peer[take.name])
    _row("**mean**", means(results), means([takes.peer[take.name] for take in takes.folders]))


if __name__ == "__main__":
    main()
