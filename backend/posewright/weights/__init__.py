"""The weights of the networks that we train, as .npz files beside this module (docs/training.md)."""

from functools import cache
from pathlib import Path

import numpy as np

from posewright.errors import PosewrightError

FOLDER = Path(__file__).parent


@cache
def load_weights(name: str) -> dict[str, np.ndarray]:
    """One network's arrays as float32; they are stored as float16."""
    path = FOLDER / f"{name}.npz"
    if not path.is_file():
        raise PosewrightError(f"The network file {path} is missing; install Posewright again")
    return read_weights(path)


def read_weights(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as arrays:
        return {key: arrays[key].astype(np.float32) for key in arrays}
