"""Captions and logos stay put in the picture while the scene moves behind them. They are no part of it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from posewright.evidence.motion_detection import moved_between

_PINNED = 0.001  # of the picture's longer side, from one frame to the next
_LAGGING = 0.2  # a share of the usual corner's motion


def overlaid(corners: Sequence[np.ndarray], size: tuple[int, int]) -> np.ndarray:
    """The numbers of such corners, from those of frames a few tenths of a second apart."""
    rows = [np.zeros((0, 2))]
    for before, after in pairwise(corners):
        if moved_between(before, after, size, _PINNED):
            numbers, first, second = np.intersect1d(before[:, 0], after[:, 0], return_indices=True)
            shifts = np.linalg.norm(after[second, 1:] - before[first, 1:], axis=1) / max(size)
            allowed = min(_PINNED, _LAGGING * np.median(shifts))
            rows.append(np.column_stack([numbers, shifts < allowed]))
    numbers, pinned = np.concatenate(rows).T
    numbers, corner = np.unique(numbers, return_inverse=True)
    return numbers[2 * np.bincount(corner, pinned) >= np.bincount(corner)]
