"""The takes with 3D truth: those of the test data beside the checkout, or else the project's own renders."""

import argparse
import json
import os
import sys
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from benchmarks.render_takes import rendered_takes
from benchmarks.scoring import Figures, score
from posewright.motion.clip import Clip

SHARED = Path(__file__).resolve().parents[2] / "shared"
# A take is of each kind whose names it matches.
KINDS = {
    "plain": ("real_*", "render_*"),
    "hard": ("floor_*", "parkour_*", "views_dance"),
    "detail": ("detail_*",),
    "moving": ("moving_*",),
    "views": ("views_*",),
}


class Takes:
    """Each take is a folder with `video.mp4` and `truth.npz`. `peer` has figures only for some."""

    def __init__(self, shared: Path | None) -> None:
        self.root = shared / "data" / "takes" if shared else rendered_takes()
        self.folders = sorted(path.parent for path in self.root.glob("*/video.mp4"))
        if not self.folders:
            sys.exit(f"{self.root} holds no takes")
        recorded = self.root / "peer.json"
        peer = json.loads(recorded.read_text()) if recorded.exists() else {}
        self.peer: dict[str, Figures] = {name: each["full"] for name, each in peer.items()}

    def by_kind(self) -> dict[str, list[Path]]:
        """The kinds that have takes. A take of no known kind is `other`."""
        kinds = {
            kind: [take for take in self.folders if any(fnmatch(take.name, name) for name in names)]
            for kind, names in KINDS.items()
        }
        kinds["other"] = [take for take in self.folders if not any(take in each for each in kinds.values())]
        return {kind: takes for kind, takes in kinds.items() if takes}

    def named(self, *names: str) -> list[Path]:
        """Those of `names` that are here; it ends the program if none is."""
        if not (found := [self.root / name for name in names if self.root / name in self.folders]):
            sys.exit(f"{self.root} lacks {' and '.join(names)}; name the folder of test data with --shared")
        return found

    def score(self, clip: Clip, take: Path) -> Figures:
        return score(clip, take / "truth.npz")


def use_f32() -> None:
    """So that machines agree, unless the environment asks for another precision. Child processes inherit it."""
    os.environ.setdefault("POSEWRIGHT_PRECISION", "f32")


def parser(description: str | None) -> argparse.ArgumentParser:
    """The command line of a benchmark that reads takes."""
    use_f32()
    parser = argparse.ArgumentParser(description=description)
    beside = SHARED if (SHARED / "data" / "takes").is_dir() else None
    parser.add_argument("--shared", type=Path, default=beside, help="the folder of test data (default: %(default)s)")
    parser.add_argument("--rendered", dest="shared", action="store_const", const=None, help="use our own renders")
    return parser


def means(results: list[Figures]) -> Figures:
    names = dict.fromkeys(name for each in results for name in each)
    return {name: float(np.mean([each[name] for each in results if name in each])) for name in names}


def print_row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def print_head(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))
