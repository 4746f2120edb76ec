"""The training motion: clips in the format-1 layout."""

from pathlib import Path

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.motion.clip_file import load_clip

RATE = 30.0


def load_motion(folder: Path) -> dict[str, Clip]:
    """Every clip under `folder` at RATE, by its relative path without the suffix."""
    paths = sorted(folder.rglob("*.npz"))
    if not paths:
        raise PosewrightError(f"{folder} holds no .npz clips")
    return {path.relative_to(folder).with_suffix("").as_posix(): load_clip(path).resampled(RATE) for path in paths}
