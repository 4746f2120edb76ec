"""Undoing the frames in which the image network exchanged left and right.

Each frame is in one of four states: as reported, arms exchanged, legs exchanged, or both (front taken for back).
Viterbi's search finds the sequence that moves least, at a small price for each frame that overrules the network,
so a real turn, which passes through a side view, is left alone and a wrong start does not last. The relief sets
the price, which turns into a reward where it finds an exchange likelier than none.
"""

from collections.abc import Iterator

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body import TURNED
from posewright.perception.lifting.track import LandmarkTrack

_ORDERS = marks.order_with(marks.EXCHANGES)
_COMPARED = _ORDERS[:, [*marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS, *marks.HIPS, *marks.KNEES, *marks.ANKLES]]
# Prices are for a frame, in the units of `_jumps`. Arms are seldom exchanged without the legs.
_BLIND_PRICES = np.array([0.0, 0.25, 0.2, 0.12])  # where there is no relief
_ARMS_ALONE = np.array([0.0, 0.05, 0.0, 0.0])
_PRICE_OF_ODDS = 0.03  # for each factor of e in the relief's odds against an exchange
_CHANCES = (0.005, 0.95)  # it is never surer than this
_FREE_MOTION = 0.25  # body radii that a joint may move in a frame at no cost
_FREE_JERK, _PRICE_OF_JERK = 0.05, 0.5  # the same for a change of its velocity, and what each radius more costs


def repair_swaps(track: LandmarkTrack) -> LandmarkTrack:
    """Whole-clip repair of a track without gaps."""
    prices, jumps = _prices(track), _jumps(track.pixels)
    if len(track) == 1:
        return relabelled(track, prices.argmin(1))
    # By the states of the last two frames, since a jerk takes three.
    totals, origins = prices[0][:, None] + jumps[0] + prices[1], []
    for jerks, jump, own in zip(_jerks(track.pixels), jumps[1:], prices[2:]):
        options = totals[..., None] + jerks
        origins.append(options.argmin(0))
        totals = options.min(0) + jump + own
    states = list(divmod(int(totals.argmin()), len(_ORDERS)))[::-1]
    for origin in reversed(origins):
        states.append(origin[states[-1], states[-2]])
    return relabelled(track, np.array(states[::-1]))


class CausalSwapRepair:
    """The same search, deciding each frame as it comes."""

    def __init__(self) -> None:
        self._totals = np.zeros(len(_ORDERS))
        self._last: np.ndarray | None = None

    def __call__(self, frame: LandmarkTrack) -> LandmarkTrack:
        if self._last is not None:
            jumps = _jumps(np.concatenate([self._last, frame.pixels]))[0]
            self._totals = (self._totals[:, None] + jumps).min(0)
        self._totals = self._totals + _prices(frame)[0]
        self._last = frame.pixels
        return relabelled(frame, np.array([self._totals.argmin()]))


def _prices(track: LandmarkTrack) -> np.ndarray:
    """(T, 4)"""
    chances = marks.exchange_chances(track.relief).clip(*_CHANCES)
    prices = _ARMS_ALONE + _PRICE_OF_ODDS * np.log((1 - chances) / chances) @ marks.EXCHANGES.T
    return np.where(track.relief[..., marks.DEPTH_SURENESS].any(1, keepdims=True), prices, _BLIND_PRICES)


def _jumps(pixels: np.ndarray) -> np.ndarray:
    """(T - 1, 4, 4): how implausibly the limbs move from each state of one frame to each state of the next."""
    points, radius = _centred(pixels)
    moves = np.linalg.norm(points[:-1, :, None] - points[1:, None], axis=-1) / radius[1:, None, None, None]
    return (moves - _FREE_MOTION).clip(0).sum(-1)


def _jerks(pixels: np.ndarray) -> Iterator[np.ndarray]:
    """(4, 4, 4) for each three frames in a row. Limbs that meet pass each other: they do not bounce apart."""
    points, radius = _centred(pixels)
    for first, middle, last, size in zip(points, points[1:], points[2:], radius[1:]):
        changes = np.linalg.norm(first[:, None, None] - 2 * middle[:, None] + last, axis=-1) / size
        yield _PRICE_OF_JERK * (changes - _FREE_JERK).clip(0).sum(-1)


def _centred(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The compared points in each state (T, 4, 12, 2), and the body's radius (T,)."""
    points = pixels[:, _COMPARED]
    points = points - points.mean(2, keepdims=True)
    return points, np.sqrt((points[:, 0] ** 2).sum(-1).mean(-1)) + 1e-6


def relabelled(track: LandmarkTrack, states: np.ndarray) -> LandmarkTrack:
    """With left and right exchanged as each frame's state says."""
    track, turned = track.reordered(_ORDERS[states]), states == TURNED
    track.world[turned, :, 2] *= -1
    track.relief[turned] *= marks.TURNED_ROUND
    return track
