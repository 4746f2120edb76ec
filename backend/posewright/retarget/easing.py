"""Curves that let a correction come and go without a pop. Time is axis 0."""

import numpy as np

from posewright.motion.filters import gaussian

UNBENT = 0.6


def soft_limit(values: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Unchanged up to the share UNBENT of `limit`, then bending over so as never to reach it."""
    knee = UNBENT * limit
    return np.minimum(values, knee) + (limit - knee) * np.tanh(np.maximum(values - knee, 0) / (limit - knee + 1e-12))


def envelope(values: np.ndarray, sigma: float) -> np.ndarray:
    """A smooth curve that is nowhere under `values` (T,)."""
    radius = int(2 * sigma + 1)
    peaks = np.lib.stride_tricks.sliding_window_view(np.pad(values, radius, mode="edge"), 2 * radius + 1).max(1)
    return np.maximum(gaussian(peaks, sigma), values)
