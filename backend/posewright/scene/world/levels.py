"""The level of the ground under each footfall. Steps, benches and slopes keep their height."""

import numpy as np

from posewright.evidence.body import RATE
from posewright.motion.filters import runs, smoothstep
from posewright.motion.gaps import Gaps

ANOTHER_LEVEL = 0.3  # metres: more than an error of depth puts a foot under the floor
_FLOOR, _STEP = 0.07, 0.12  # metres: a footfall up to the first is an error of the fit, and from the second a level
_SAME_STEP = 0.04  # metres
_SAME_VISIT = 3 * RATE  # frames
_SHORTEST = 5  # frames


def contact_levels(heights: np.ndarray, contacts: np.ndarray) -> np.ndarray:
    """(T, 4) over the floor, from the heights of the soles at `CONTACT_JOINTS` as a first fit has them."""
    footfalls = [
        (side, start, stop)
        for side in (0, 1)
        for start, stop in runs(contacts[:, side::2].max(1) > 0.5)
        if stop - start >= _SHORTEST
    ]
    levels = np.zeros(heights.shape)
    if not footfalls:
        return levels
    own = np.array([np.median(heights[start:stop, side::2].min(1)) for side, start, stop in footfalls])
    sides, starts, stops = np.array(footfalls).T
    for side in np.unique(sides):
        frames, found = [], []
        for index in np.flatnonzero(sides == side):
            near = (starts < stops[index] + _SAME_VISIT) & (stops > starts[index] - _SAME_VISIT)
            shares = (stops - starts)[near] * np.exp(-(((own[near] - own[index]) / _SAME_STEP) ** 2) / 2)
            level = np.average(own[near], weights=shares)
            frames += [starts[index], stops[index] - 1]
            found += [level * smoothstep(abs(level), _FLOOR, _STEP)] * 2
        levels[:, side::2] = Gaps(np.array(frames), np.arange(len(heights))).values(np.array(found))[:, None]
    return levels


def lowest_ground(heights: np.ndarray, standing: np.ndarray) -> float:
    """0, or the level well under the floor that the body's lowest `heights` (T,) come down to.

    Only someone who is clearly seen `standing` (T,) there shows that the ground goes down: a guess may land anywhere.
    """
    visits = [heights[start:stop] for start, stop in runs(standing & (heights < -ANOTHER_LEVEL))]
    return min((float(np.percentile(each, 10)) for each in visits if len(each) >= _SHORTEST), default=0.0)
