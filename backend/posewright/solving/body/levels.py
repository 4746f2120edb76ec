"""The level of the ground under each footfall. Steps, benches and slopes keep their height."""

import numpy as np

from posewright.motion.filters import runs, smoothstep
from posewright.motion.gaps import Gaps
from posewright.solving.body.track import RATE

_FLOOR, _STEP = 0.07, 0.12  # metres: a footfall up to the first is an error of the fit, and from the second a level
_SAME_STEP = 0.04  # metres
_SAME_VISIT = 3 * RATE  # frames
_SHORTEST = 5  # frames


def contact_levels(heights: np.ndarray, contacts: np.ndarray, standing: np.ndarray | None = None) -> np.ndarray:
    """(T, 4) over the floor, from the heights of the soles at `CONTACT_JOINTS` as a first fit has them.

    Only someone who is clearly seen `standing` (T,) shows that the ground goes down: a guess may land anywhere.
    """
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
    if standing is not None:
        believed = np.array([standing[start:stop].mean() > 0.5 for start, stop in zip(starts, stops)])
        middles = (starts + stops) / 2
        nearest = np.abs(middles[:, None] - middles[believed]).argmin(1) if believed.any() else None
        own = np.maximum(own, 0 if nearest is None else np.minimum(own[believed][nearest], 0))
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
