"""Key reduction: the few Bezier keys that stay within a tolerance of every frame."""

from collections.abc import Sequence

import numpy as np

_LONG = 48  # frames: a longer span is split near its middle, which keeps the work linear in the clip's length


def slopes_of(values: np.ndarray, shots: Sequence[tuple[int, int]]) -> np.ndarray:
    """The change a frame of `values` (T, ...), which a key's handles follow."""
    slopes = np.zeros_like(values)
    for start, stop in shots:
        if stop - start > 1:
            slopes[start:stop] = np.gradient(values[start:stop], axis=0)
    return slopes


def reduce_keys(
    values: np.ndarray, slopes: np.ndarray, tolerances: np.ndarray, shots: Sequence[tuple[int, int]]
) -> np.ndarray:
    """Which frames (T, G) to key, for G vectors (T, G, C) that may each stray by `tolerances` (T, G).

    A vector's components share their keys, so an animator can move a key without tearing a rotation apart. Every
    span of every vector is split at its worst frame at once, until none is over its tolerance.
    """
    frames, groups, width = values.shape
    values, slopes = (array.transpose(2, 1, 0).reshape(width, -1).astype(np.float32) for array in (values, slopes))
    limits = tolerances.T.ravel() ** 2
    starts, stops = (np.add.outer(np.arange(groups) * frames, edges).ravel() for edges in (np.array(shots) - [0, 1]).T)
    keyed = np.zeros(groups * frames, bool)
    while len(starts):
        keyed[starts] = keyed[stops] = True
        starts, stops = starts[stops - starts > 1], stops[stops - starts > 1]
        if not len(starts):
            break
        spans = stops - starts
        first = np.cumsum(spans) - spans
        step = np.arange(spans.sum()) - np.repeat(first, spans)
        frame, share = np.repeat(starts, spans) + step, (step / np.repeat(spans, spans)).astype(np.float32)

        rise, leaving, arriving = (
            values[:, stops] - values[:, starts],
            slopes[:, starts] * spans,
            slopes[:, stops] * spans,
        )
        curve = np.zeros((width, len(frame)), np.float32)
        for coefficient in (
            leaving + arriving - 2 * rise,
            3 * rise - 2 * leaving - arriving,
            leaving,
            values[:, starts],
        ):
            curve *= share
            curve += np.repeat(coefficient.astype(np.float32), spans, axis=1)
        excess = ((curve - values[:, frame]) ** 2).sum(0) / limits[frame]

        worst = np.maximum.reduceat(excess, first)
        splits = np.maximum.reduceat(np.where(excess == np.repeat(worst, spans), frame, 0), first)
        margin = np.where(spans > _LONG, spans // 4, 1)
        splits = np.clip(splits, starts + margin, stops - margin)[worst > 1]
        starts, stops = np.concatenate([starts[worst > 1], splits]), np.concatenate([splits, stops[worst > 1]])
    return keyed.reshape(groups, frames).T
