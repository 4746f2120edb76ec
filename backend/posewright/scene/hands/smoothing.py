"""Following readings where they are trusted and a guess where they are not, with no jump between the two.

Values are (T, 2, D) at 30 frames a second and trust is (T, 2), from 0 to 1. When readings stop, their last difference
from the guess fades, so the guess's movement shows at once and its pose takes over gradually.
"""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.banded import solve_banded

_VELOCITY, _ACCELERATION = (-1, 1), (1, -2, 1)  # finite differences
_REWEIGHTINGS = 3
_MEDIAN_REACH = 3  # frames to either side
_LEAP = 1.5  # live, a change of this many `outlier`s is a leap
_LEAP_SHARPNESS = 6  # how abruptly belief falls off there
_PATIENCE = 2  # frames after which a leap twice as large is believed
_TREND_SHARE = 0.5  # of each new surprise
_GAIN_AT_REST = 0.25


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    memory: float  # frames in which a difference from the guess fades to a third
    drag: float  # the cost of that difference changing, where missing a trusted reading costs 1
    stiffness: float  # the cost of acceleration
    jitter: float  # radians: live, a change under this is mostly noise
    outlier: float  # radians: a reading this far from its neighbours is doubted
    top_speed: float  # live, in radians a frame
    hold: float = 0.0  # live, the share of the guess's movement that is ignored just after a loss


class Smoother:
    """Sees the whole stretch, so it has no lag."""

    def __init__(self, smoothing: Smoothing) -> None:
        self._smoothing = smoothing

    def __call__(self, seen: np.ndarray, trust: np.ndarray, guess: np.ndarray) -> np.ndarray:
        return np.stack([self._one_side(seen[:, side], trust[:, side], guess[:, side]) for side in (0, 1)], 1)

    def _one_side(self, seen: np.ndarray, trust: np.ndarray, guess: np.ndarray) -> np.ndarray:
        smoothing, frames = self._smoothing, len(seen)
        pull = smoothing.drag / smoothing.memory**2
        bands = np.zeros((3, frames))
        bands[0] = pull
        _penalise(bands, _VELOCITY, smoothing.drag)
        _penalise(bands, _ACCELERATION, smoothing.stiffness)
        bending = np.zeros(guess.shape)
        if frames > 2:
            bending = smoothing.stiffness * np.diff(np.pad(np.diff(guess, 2, axis=0), ((2, 2), (0, 0))), 2, axis=0)

        result = _running_median(seen, trust**2)
        for _ in range(_REWEIGHTINGS):
            miss = np.abs(seen - result).max(-1) / smoothing.outlier
            weight = trust / (1 + miss**2) ** 2
            system, pulls = bands + np.eye(3, 1) * weight, weight[:, None] * (seen - guess) - bending
            result = guess + solve_banded(system[:frames].T[..., None, None], pulls[:, None])[:, 0]
        return result


class Filter:
    """The causal form: it carries on from its last call."""

    def __init__(self, smoothing: Smoothing) -> None:
        self._smoothing = smoothing
        self._value: np.ndarray | None = None
        self._difference: np.ndarray = np.zeros(1)
        self._sway: np.ndarray = np.zeros(1)  # of the last readings, fading
        self._trend: np.ndarray = np.zeros(1)
        self._doubted: np.ndarray = np.zeros(1)  # frames for which a leap has lasted

    def __call__(self, seen: np.ndarray, trust: np.ndarray, guess: np.ndarray) -> np.ndarray:
        return np.stack([self._step(*frame) for frame in zip(seen, trust[..., None], guess)])

    def _step(self, seen: np.ndarray, trust: np.ndarray, guess: np.ndarray) -> np.ndarray:
        smoothing = self._smoothing
        if self._value is None:
            pull = smoothing.drag / smoothing.memory
            self._value = guess + trust / (trust + pull) * (seen - guess)
            self._difference = self._value - guess
            return self._value
        # While a hand is in view the guess's own movement would only add noise, and just after, much of it would.
        self._sway = np.maximum(self._sway * np.exp(-1 / smoothing.memory), np.sqrt(trust))
        expected = guess + self._difference * np.exp(-1 / smoothing.memory)
        expected += np.maximum(np.sqrt(trust), smoothing.hold * self._sway) * (self._value - expected)
        surprise = seen - expected
        # A leap is believed only once it has lasted for a few frames.
        leap = np.abs(surprise).max(-1, keepdims=True) * (trust > 0) / (_LEAP * smoothing.outlier)
        believable = 1 + (self._doubted / _PATIENCE) ** 3
        surprise = surprise * (trust > 0) / (1 + (leap / believable) ** _LEAP_SHARPNESS)
        self._doubted = np.where(leap > 1, self._doubted + 1, 0)
        self._trend = self._trend + _TREND_SHARE * (surprise - self._trend)
        motion = (self._trend**2 + (self._trend**2).mean(-1, keepdims=True)) / smoothing.jitter**2
        gain = trust * (_GAIN_AT_REST + motion)
        change = expected + gain / (1 + gain) * surprise - self._value
        self._value = self._value + np.clip(change, -smoothing.top_speed, smoothing.top_speed)
        self._difference = self._value - guess
        return self._value


def _penalise(bands: np.ndarray, stencil: tuple[int, ...], cost: float) -> None:
    """Add the cost of a finite difference to a symmetric matrix's lower bands."""
    count = max(bands.shape[1] - len(stencil) + 1, 0)
    for column, first in enumerate(stencil):
        for band, second in enumerate(stencil[column:]):
            bands[band, column : column + count] += cost * first * second


def _running_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each value's weighted median with its neighbours."""
    near = np.arange(len(values))[:, None] + np.arange(-_MEDIAN_REACH, _MEDIAN_REACH + 1)
    window = values[near.clip(0, len(values) - 1)]
    order = window.argsort(1)
    passed = np.take_along_axis(np.pad(weights, _MEDIAN_REACH)[near + _MEDIAN_REACH, None], order, 1).cumsum(1)
    middle = (passed >= passed[:, -1:] / 2).argmax(1, keepdims=True)
    return np.take_along_axis(window, np.take_along_axis(order, middle, 1), 1)[:, 0]
