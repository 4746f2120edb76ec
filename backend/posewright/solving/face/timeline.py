"""Putting samples with gaps onto a clip's frames, and smoothing them."""

import numpy as np

from posewright.motion.filters import bracket, interpolate


def onto_frames(
    values: np.ndarray, times: np.ndarray, at: np.ndarray, bridge: float, fade: float
) -> tuple[np.ndarray, np.ndarray]:
    """The values at times `at`, and their presence: 1 across gaps up to `bridge` seconds, elsewhere fading to 0."""
    if not len(times):
        return np.zeros((len(at), *values.shape[1:])), np.zeros(len(at))
    before, after, _ = bracket(times, at)
    away = np.minimum(np.abs(at - times[before]), np.abs(at - times[after]))
    away[(at >= times[0]) & (at <= times[-1]) & (times[after] - times[before] <= bridge)] = 0
    near = (1 - (away - bridge / 4) / fade).clip(0, 1)
    return interpolate(values, times, at), near * near * (3 - 2 * near)


def smooth_keeping_edges(values: np.ndarray, sigma: float, noise: np.ndarray) -> np.ndarray:
    """A bilateral filter of each column of (T, D): a change well over `noise` (T,) stays sharp, as a blink must."""
    total, weights = values.copy(), np.ones(values.shape)
    for shift in range(1, min(int(2.5 * sigma) + 1, len(values))):
        early, late = slice(None, -shift), slice(shift, None)
        weight = np.exp(-0.5 * ((shift / sigma) ** 2 + ((values[late] - values[early]) / noise[late, None]) ** 2))
        for here, there in ((early, late), (late, early)):
            total[here] += weight * values[there]
            weights[here] += weight
    return total / weights
