"""Telling a still camera from a moving one. What moves before a still camera leaves some of the scene at rest."""

from collections.abc import Sequence

import numpy as np

from posewright.motion.filters import gaussian
from posewright.motion.floors import resting_heights
from posewright.motion.rotations import length
from posewright.motion.skeleton import CONTACT_JOINTS
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.track import RATE
from posewright.solving.cameras.corners import corners_of, matched
from posewright.tracking.observation import Observation

_AT_REST = 0.0025  # of the picture's longer side: a centimetre at four metres
_CELLS = 8  # along the longer side. Corners are counted by the cells that they fill, or a busy patch would outvote all
_FEWEST_CELLS = 5
_LEAST_SPAN = 0.4  # of the longer side: what is narrower may be one thing that moves
_RESTING_SHARE = 0.35  # of the filled cells. A caption or a logo fills fewer
_UNEXPLAINED = 0.5  # the share of the corners' motion that parallax may add. Leaves and crowds add more
_LAGS = (0.1, 0.5, 4.0)  # seconds between compared frames: for a whip pan, a shake and a slow drift
_STRIDE = 0.25  # seconds
_FEWEST_MOVES = 2

_FEET = list(CONTACT_JOINTS)
_AS_LOW, _UNCLEAR, _LONG_WAY = 0.015, 0.1, 0.4  # metres
_STRIDES = 0.5 * RATE  # frames of smoothing, after which only travel is left


def camera_moves(observations: Sequence[Observation], size: tuple[int, int]) -> bool | None:
    """For one shot. None if its background is too blank to tell."""
    times = np.array([each.time for each in observations])
    if len(times) < 2 or all(each.corners is None for each in observations):  # as in a take of release 1
        return False
    starts = np.unique(np.searchsorted(times, np.arange(times[0], times[-1], _STRIDE)))
    pairs = {(start, min(np.searchsorted(times, times[start] + lag), len(times) - 1)) for start in starts for lag in _LAGS}
    verdicts = [moved_between(corners_of(observations[a]), corners_of(observations[b]), size) for a, b in pairs if a < b]
    if verdicts.count(True) >= _FEWEST_MOVES:
        return True
    return False if verdicts.count(False) > verdicts.count(None) else None


def walks_on_the_spot(lifted: Lifted) -> bool:
    """Whether the feet go a long way that the picture does not show. Before a blank wall, that is a camera following.

    The lowest foot counts as planted: the lifter's own contacts expect a still camera.
    """
    feet, ups = lifted.joints[:, _FEET], gaussian(lifted.up, RATE)[:, None]
    heights = gaussian((feet * ups).sum(-1) - resting_heights()[_FEET], 1)
    low = np.exp((heights.min(1, keepdims=True) - heights) / _AS_LOW) * (lifted.ray_spread[:, _FEET] < _UNCLEAR)
    shares = (low[1:] * low[:-1])[..., None]
    steps = (shares * np.diff(feet, axis=0)).sum(1) / (shares.sum(1) + 1e-9)
    walked, shown = (length(gaussian(each, _STRIDES)).sum() for each in (steps, np.diff(lifted.hips, axis=0)))
    return bool(walked > _LONG_WAY + 2 * shown)


def moved_between(before: np.ndarray, after: np.ndarray, size: tuple[int, int], least: float = _AT_REST) -> bool | None:
    """Whether the camera moved between two frames' corners, by `least` of the longer side. None if they cannot tell."""
    start, end = (pixels / max(size) for pixels in matched(before, after))
    cells = np.floor(_CELLS * start) @ [1, _CELLS]
    if len(np.unique(cells)) < _FEWEST_CELLS or np.ptp(start, axis=0).max() < _LEAST_SPAN:
        return None
    shifts = end - start
    lengths = np.linalg.norm(shifts, axis=1)
    if len(np.unique(cells[lengths < least])) >= _RESTING_SHARE * len(np.unique(cells)):
        return False
    return bool(np.median(_misfits(start, shifts)) < _UNEXPLAINED * np.median(lengths))


def _misfits(places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """How far each shift is from the affine flow that most of them follow."""
    basis, weights = np.column_stack([places, np.ones(len(places))]), np.ones((len(places), 1))
    for _ in range(4):
        flow = np.linalg.lstsq(basis * weights, shifts * weights, rcond=None)[0]
        misfits = np.linalg.norm(basis @ flow - shifts, axis=1)
        weights = 1 / (1 + (misfits[:, None] / (np.median(misfits) + 1e-9)) ** 2)
    return misfits
