"""Resampling and smoothing along axis 0, which is time."""

import numpy as np


def bracket(times: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of `at`: the samples before and after it, and how far it lies between them. Ends are held."""
    position = np.interp(at, times, np.arange(len(times)))
    before = position.astype(int)
    return before, np.minimum(before + 1, len(times) - 1), position - before


def interpolate(values: np.ndarray, times: np.ndarray, at: np.ndarray) -> np.ndarray:
    before, after, share = bracket(times, at)
    share = share.reshape(-1, *[1] * (values.ndim - 1))
    return values[before] * (1 - share) + values[after] * share


def smoothstep(values: np.ndarray, low: float = 0.0, high: float = 1.0) -> np.ndarray:
    """From 0 at `low` to 1 at `high`, with no kink at either."""
    share = np.minimum(np.maximum((values - low) / (high - low), 0), 1)
    return share * share * (3 - 2 * share)


def gaussian(values: np.ndarray, sigma: float) -> np.ndarray:
    """Zero-lag smoothing, `sigma` in frames. The ends are mirrored through themselves, so a ramp stays a ramp."""
    radius = min(int(3 * sigma + 0.5), len(values) - 1)
    if radius < 1:
        return values.astype(float)
    kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    padding = [(radius, radius)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values.astype(float), padding, mode="reflect", reflect_type="odd")
    smooth = np.zeros(values.shape)
    for shift, weight in enumerate(kernel / kernel.sum()):
        smooth += weight * padded[shift : shift + len(values)]
    return smooth


def averaged(values: np.ndarray, sigma: float) -> np.ndarray:
    """As `gaussian`, but the ends are averaged too."""
    if len(values) == 1:  # as in every live frame
        return values.astype(float)
    margin = int(3 * sigma) + 1
    padded = np.pad(values, [(margin, margin)] + [(0, 0)] * (values.ndim - 1), mode="symmetric")
    return gaussian(padded, sigma)[margin:-margin]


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


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], mask.astype(int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist()))


class OneEuro:
    """The 1-Euro filter: a causal low-pass whose cut-off (Hz) rises by `beta` with each vector's speed."""

    def __init__(self, cutoff: float, beta: float, speed_cutoff: float = 1.0) -> None:
        self._cutoff, self._beta, self._speed_cutoff = cutoff, beta, speed_cutoff
        self._value: np.ndarray | None = None
        self._velocity: np.ndarray = np.zeros(1)

    def __call__(self, value: np.ndarray, seconds: float) -> np.ndarray:
        """Filter vectors (..., D) that arrive `seconds` after the last."""
        if self._value is None:
            self._value = np.array(value, float)
        change = value - self._value
        self._velocity = self._velocity + _share(self._speed_cutoff, seconds) * (change / seconds - self._velocity)
        speed = np.linalg.norm(self._velocity, axis=-1, keepdims=True)
        self._value = self._value + _share(self._cutoff + self._beta * speed, seconds) * change
        return self._value


def _share(cutoff: np.ndarray | float, seconds: float) -> np.ndarray | float:
    return 1 / (1 + 1 / (2 * np.pi * cutoff * seconds))
