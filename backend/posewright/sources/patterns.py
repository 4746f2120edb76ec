"""A picture's pattern: what an edit changes and a change of exposure does not."""

import cv2
import numpy as np

_FLAT = 0.02  # contrast under which a pattern is only noise


def pattern_of(thumbnail: np.ndarray) -> np.ndarray:
    """Local contrast, scaled to a length of 1 unless the picture is flat."""
    detail = thumbnail - cv2.blur(thumbnail, (11, 9))
    return detail / np.sqrt(np.vdot(detail, detail) + detail.size * (_FLAT * (thumbnail.mean() + 0.1)) ** 2)


def distance(one: np.ndarray, other: np.ndarray) -> float:
    """0 for the same pattern, about 1 for unrelated ones."""
    difference = one - other
    return float(np.vdot(difference, difference)) / 2


def contrasts(patterns: np.ndarray) -> np.ndarray:
    """Patterns (..., rows, columns) in units of a cell's mean contrast."""
    return patterns * (patterns.shape[-2] * patterns.shape[-1]) ** 0.5
