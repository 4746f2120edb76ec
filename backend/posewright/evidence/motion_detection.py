"""Telling a still camera from a moving one. What moves before a still camera leaves some of the scene at rest."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product

import numpy as np

from posewright.evidence.corners import corners_of, matched
from posewright.evidence.observation import Observation

_AT_REST = 0.0025  # of the picture's longer side: a centimetre at four metres
_CELLS = 8  # along the longer side. Corners are counted by the cells that they fill, or a busy patch would outvote all
_FEWEST_CELLS = 5
_LEAST_SPAN = 0.4  # of the longer side: what is narrower may be one thing that moves
_RESTING_SHARE = 0.35  # of the filled cells. A caption or a logo fills fewer
_UNEXPLAINED = 0.5  # the share of the corners' motion that parallax may add. Leaves and crowds add more
_MANY = 24  # corners
_LAGS = (0.1, 0.5, 4.0)  # seconds between compared frames: for a whip pan, a shake and a slow drift
_STRIDE = 0.25  # seconds
_FEWEST_MOVES = 2
_FIXED, _FIXED_SHARE = 0.001, 0.7  # of the longer side, and of the corners: a camera on a tripod
LONGEST_PASSING = 4.0  # seconds for which something may fill the picture
_FOUND_AGAIN = 0.4  # a share of the corners


def camera_moves(observations: Sequence[Observation], size: tuple[int, int]) -> bool | None:
    """For one shot. None if its background is too blank to tell."""
    times = np.array([each.time for each in observations])
    if len(times) < 2 or all(each.corners is None for each in observations):  # as in a take of release 1
        return False
    starts = np.unique(np.searchsorted(times, np.arange(times[0], times[-1], _STRIDE)))
    pairs = {
        (start, min(np.searchsorted(times, times[start] + lag), len(times) - 1)) for start in starts for lag in _LAGS
    }
    corners = [corners_of(each) for each in observations]
    fixed = cache(lambda: np.array([a for a, b in pairwise(starts) if is_fixed(corners[a], corners[b], size)], int))
    verdicts, moves = [], 0
    for a, b in sorted(pair for pair in pairs if pair[0] < pair[1]):
        verdicts.append(moved_between(corners[a], corners[b], size))
        moves += bool(verdicts[-1]) and not _passes_by(times[a], fixed(), times, corners, size)
        if moves == _FEWEST_MOVES:
            return True
    return False if verdicts.count(False) > verdicts.count(None) else None


def moved_between(before: np.ndarray, after: np.ndarray, size: tuple[int, int], least: float = _AT_REST) -> bool | None:
    """Whether the camera moved between two frames' corners, by `least` of the longer side. None if they cannot tell."""
    start, end = (pixels / max(size) for pixels in matched(before, after))
    cells = np.floor(_CELLS * start) @ [1, _CELLS]
    if (filled := len(set(cells.tolist()))) < _FEWEST_CELLS or np.ptp(start, axis=0).max() < _LEAST_SPAN:
        return None
    shifts = end - start
    lengths = np.linalg.norm(shifts, axis=1)
    if len(set(cells[lengths < least].tolist())) >= _RESTING_SHARE * filled:
        return False
    allowed = _UNEXPLAINED * min(len(start) / _MANY, 1) ** 2  # a flow can be found that fits a few of anything
    return bool(np.median(_misfits(start, shifts)) < allowed * np.median(lengths))


def is_fixed(before: np.ndarray, after: np.ndarray, size: tuple[int, int]) -> bool:
    """Whether the camera stood as on a tripod from one frame's corners to another's."""
    most = _FIXED_SHARE * len(matched(before, after)[0])
    return len(unmoved(before, after, size)) >= most and moved_between(before, after, size, _FIXED) is False


def unmoved(before: np.ndarray, after: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """The corners of `after` that are exactly where they were."""
    _, first, second = np.intersect1d(before[:, 0], after[:, 0], return_indices=True)
    return after[second[np.linalg.norm(after[second, 1:] - before[first, 1:], axis=1) < _FIXED * max(size)]]


def _passes_by(
    time: float, fixed: np.ndarray, times: np.ndarray, corners: Sequence[np.ndarray], size: tuple[int, int]
) -> bool:
    """Whether what moved at this time only hid the scene, as someone does who walks close by a tripod."""
    since, until = time - times[fixed], times[fixed] - time
    earlier, later = (fixed[(gaps >= 0) & (gaps < LONGEST_PASSING)] for gaps in (since, until))
    return any(_is_found_again(corners[a], corners[b], size) for a, b in product(earlier, later) if a < b)


def _is_found_again(before: np.ndarray, after: np.ndarray, size: tuple[int, int]) -> bool:
    """Whether many corners were lost, and new ones are in the very same places."""
    lost, new = before[~np.isin(before[:, 0], after[:, 0]), 1:], after[~np.isin(after[:, 0], before[:, 0]), 1:]
    again = (np.abs(lost[:, None] - new).max(-1) < _AT_REST * max(size)).any(1)
    return again.sum() >= max(_FOUND_AGAIN * min(len(before), len(after)), _FEWEST_CELLS)


def _misfits(places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """How far each shift is from the affine flow that most of them follow."""
    basis, weights = np.column_stack([places, np.ones(len(places))]), np.ones((len(places), 1))
    for _ in range(4):
        flow = np.linalg.lstsq(basis * weights, shifts * weights, rcond=None)[0]
        misfits = np.linalg.norm(basis @ flow - shifts, axis=1)
        weights = 1 / (1 + (misfits[:, None] / (np.median(misfits) + 1e-9)) ** 2)
    return misfits
