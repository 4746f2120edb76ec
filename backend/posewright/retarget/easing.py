"""Curves that let a correction come and go without a pop. Time is axis 0."""

import numpy as np

from posewright.motion.filters import gaussian

UNBENT = 0.6


def smoothstep(values: np.ndarray, low: float = 0.0, high: float = 1.0) -> np.ndarray:
    share = np.minimum(np.maximum((values - low) / (high - low), 0), 1)
    return share * share * (3 - 2 * share)


def soft_limit(values: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Unchanged up to the share UNBENT of `limit`, then bending over so as never to reach it."""
    knee = UNBENT * limit
    return np.minimum(values, knee) + (limit - knee) * np.tanh(np.maximum(values - knee, 0) / (limit - knee + 1e-12))


def bridge(values: np.ndarray, known: np.ndarray, progress: np.ndarray, reach: float) -> np.ndarray:
    """Ease `values` (T, C) across the frames that are not `known`, as `progress` rises; over `reach`, by way of 0."""
    frames = np.arange(len(known))
    before = np.maximum.accumulate(np.where(known, frames, -1))
    after = np.minimum.accumulate(np.where(known, frames, len(known))[::-1])[::-1]
    padded = np.append(progress, np.inf)
    since, until = np.abs(progress - padded[before]), padded[after] - progress
    span = np.clip(since + until, 1e-9, reach)
    eased = sum(
        values[np.clip(end, 0, len(known) - 1)] * (1 - smoothstep(distance / span))[:, None]
        for end, distance in ((before, since), (after, until))
    )
    return np.where(known[:, None], values, eased)


def envelope(values: np.ndarray, sigma: float) -> np.ndarray:
    """A smooth curve that is nowhere under `values` (T,)."""
    radius = int(2 * sigma + 1)
    peaks = np.lib.stride_tricks.sliding_window_view(np.pad(values, radius, mode="edge"), 2 * radius + 1).max(1)
    return np.maximum(gaussian(peaks, sigma), values)
