"""Render takes with exact truth into build/takes, from this checkout and MakeHuman's free body. No GPU is needed."""

import argparse
import hashlib
import shutil
from pathlib import Path

from scripts.environments import ROOT, rendering_python

FOLDER = ROOT / "build" / "takes"
_SOURCES = ("benchmarks/rendering/*.py", "backend/training/*.py", "tests/data/*_truth.npz")


def rendered_takes(*, again: bool = False) -> Path:
    """The takes' folder. They are rendered if they are missing, or if what they are made from has changed."""
    sources = b"".join(path.read_bytes() for pattern in _SOURCES for path in sorted(ROOT.glob(pattern)))
    complete = FOLDER / f"complete-{hashlib.sha256(sources).hexdigest()[:12]}"
    if again or not complete.exists():
        rendering_python()
        from benchmarks.rendering.filming import TAKES, film  # needs what was just installed

        shutil.rmtree(FOLDER, ignore_errors=True)
        for name, take in TAKES.items():
            print(f"Rendering {FOLDER / name}", flush=True)
            film(take, FOLDER / name)
        complete.touch()
    return FOLDER


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    rendered_takes(again=True)
