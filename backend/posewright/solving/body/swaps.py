"""Undoing the frames in which the image network exchanged left and right.

Each frame is in one of four states: as reported, arms exchanged, legs exchanged, or both (front taken for back).
Viterbi's search finds the sequence that moves least, at a small price for each frame that overrules the network,
so a real turn, which passes through a side view, is left alone and a wrong start does not last. The price falls
where the relief sees an exchange, and rises where it sees none.
"""

import numpy as np

from posewright.solving.body.track import LandmarkTrack
from posewright.tracking import body_landmarks as marks

_UPPER = np.arange(marks.COUNT) < marks.HIPS[0]
_ORDERS = np.array(
    [np.where(swapped, marks.MIRROR, np.arange(marks.COUNT)) for swapped in (False, _UPPER, ~_UPPER, True)]
)
AS_REPORTED, ARMS, LEGS, TURNED = range(4)
_COMPARED = _ORDERS[:, [*marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS, *marks.HIPS, *marks.KNEES, *marks.ANKLES]]
_PRICES = np.array([0.0, 0.25, 0.1, 0.12])  # a frame, in the units of `_jumps`
_EXCHANGED_PARTS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
_USUAL_ODDS, _BELIEVED, _RELIEFS_SAY = 0.04, (0.005, 0.95), 0.05
_FREE_MOTION = 0.25  # body radii that a joint may move in a frame at no cost


def repair_swaps(track: LandmarkTrack) -> LandmarkTrack:
    """Whole-clip repair of a track without gaps."""
    prices = _prices(track)
    totals, origins = prices[0], []
    for jumps, own in zip(_jumps(track.pixels), prices[1:]):
        options = totals[:, None] + jumps
        origins.append(options.argmin(0))
        totals = options.min(0) + own
    states = [int(totals.argmin())]
    for origin in reversed(origins):
        states.append(origin[states[-1]])
    return relabelled(track, np.array(states[::-1]))


class CausalSwapRepair:
    """The same search, deciding each frame as it comes."""

    def __init__(self) -> None:
        self._totals = np.zeros(len(_PRICES))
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
    parts = track.relief[:, [marks.SHOULDERS[0], marks.HIPS[0]]]
    shares = parts[..., marks.EXCHANGED].clip(*_BELIEVED)
    doubts = np.log(shares / (1 - shares) / _USUAL_ODDS) * (parts[..., marks.DEPTH_SURENESS] > 0)
    return _PRICES - _RELIEFS_SAY * doubts @ _EXCHANGED_PARTS.T


def _jumps(pixels: np.ndarray) -> np.ndarray:
    """(T - 1, 4, 4): how implausibly the limbs move from each state of one frame to each state of the next."""
    points = pixels[:, _COMPARED]
    points = points - points.mean(2, keepdims=True)
    radius = np.sqrt((points[:, 0] ** 2).sum(-1).mean(-1)) + 1e-6
    moves = np.linalg.norm(points[:-1, :, None] - points[1:, None], axis=-1) / radius[1:, None, None, None]
    return (moves - _FREE_MOTION).clip(0).sum(-1)


def relabelled(track: LandmarkTrack, states: np.ndarray) -> LandmarkTrack:
    """With left and right exchanged as each frame's state says."""
    track, turned = track.reordered(_ORDERS[states]), states == TURNED
    track.world[turned, :, 2] *= -1
    track.relief[turned, :, marks.DEPTH] *= -1
    return track
