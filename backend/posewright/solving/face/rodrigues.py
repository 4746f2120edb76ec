"""Rotations through OpenCV, one at a time: on a live tick's handful, numpy's overhead would be most of the cost."""

import cv2
import numpy as np


def matrices(vectors: np.ndarray) -> np.ndarray:
    """(..., 3, 3) from axis-angles (..., 3)."""
    return np.array([cv2.Rodrigues(each)[0] for each in vectors.reshape(-1, 3)]).reshape(*vectors.shape, 3)


def axis_angles(rotations: np.ndarray) -> np.ndarray:
    """(..., 3) of the rotations nearest to matrices (..., 3, 3), which may be averages of rotations."""
    return np.array([cv2.Rodrigues(each)[0] for each in rotations.reshape(-1, 3, 3)]).reshape(rotations.shape[:-1])
