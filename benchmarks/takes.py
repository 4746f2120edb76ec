"""The takes with 3D truth, and their scorer, from the folder of test data beside the checkout."""

import argparse
import json
import runpy
import sys
from pathlib import Path

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.skeleton import NAMES

FIGURES = ("pose", "world", "accel", "slide", "hands", "palm")
Figures = dict[str, float]


class Takes:
    def __init__(self, shared: Path) -> None:
        self.root = shared / "data" / "takes"
        if not self.root.is_dir():
            sys.exit(f"{self.root} is missing; name the folder of test data with --shared")
        self.folders = sorted(path.parent for path in self.root.glob("*/video.mp4"))
        self.peer = {name: each["full"] for name, each in json.loads((self.root / "peer.json").read_text()).items()}
        self._score = runpy.run_path(str(shared / "tools" / "score.py"))["score"]

    def score(self, clip: Clip, take: Path) -> Figures:
        return self._score(NAMES, clip.forward()[1], clip.times, take)


def parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    return parser


def means(results: list[Figures]) -> Figures:
    columns = {name: [each[name] for each in results if name in each] for name in FIGURES}
    return {name: float(np.mean(values)) for name, values in columns.items() if values}


def print_row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def print_head(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))
