"""The background's corners in one frame are (N, 3): a number that each keeps, then its pixel."""

import numpy as np

from posewright.evidence.observation import Observation

_NONE = np.zeros((0, 3), np.float32)


def corners_of(observation: Observation) -> np.ndarray:
    return _NONE if observation.corners is None else observation.corners


def without(corners: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """`numbers` are sorted."""
    return corners[np.searchsorted(numbers, corners[:, 0]) == np.searchsorted(numbers, corners[:, 0], "right")]


def matched(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pixels (N, 2), in each of two frames, of the corners that both have."""
    if np.array_equal(before[:, 0], after[:, 0]):  # as in most frames
        return before[:, 1:].astype(float), after[:, 1:].astype(float)
    _, first, second = np.intersect1d(before[:, 0], after[:, 0], return_indices=True)
    return before[first, 1:].astype(float), after[second, 1:].astype(float)
