"""Levenberg-Marquardt over a list of terms. It knows nothing of any one of them."""

from collections.abc import Sequence

import numpy as np

from posewright.fitting.banded import solve_banded
from posewright.fitting.equations import Cost
from posewright.fitting.posing import Posing
from posewright.fitting.term import Term

WINDOW = 270  # frames that are settled at a time
_LOOK_AHEAD = 45  # frames past a window that are solved with it, and again with the next

_FIRST_DAMPING, _LEAST_DAMPING = 1e-5, 1e-6  # shares of each unknown's own curvature
_AFTER_A_MISS, _AFTER_A_GAIN = 30.0, 0.1
_MOST_MISSES = 6  # in a row; by then the step is too short to matter
_IDLE_CURVATURE = 1e-6  # holds an unknown that no term speaks of
_SETTLED = 0.997  # a step that leaves this share of the cost is the last


def fit(posing: Posing, terms: Sequence[Term], iterations: int) -> Posing:
    """The posing that costs least, as far as `iterations` steps find it. Its past is kept still, and left off.

    A long one is fitted a window at a time, so that time and memory grow linearly.
    """
    if len(posing) <= WINDOW + _LOOK_AHEAD:
        return _fit_window(posing, terms, iterations).after(())
    unknowns, past = posing.unknowns.copy(), posing.past
    reach = max((term.reach for term in terms), default=0)
    for start in range(0, len(posing) - _LOOK_AHEAD, WINDOW):
        frames = slice(start, start + WINDOW + _LOOK_AHEAD)
        window = Posing(posing.tree, posing.neutral[frames], unknowns[frames], past)
        window = _fit_window(window, [term[frames] for term in terms], iterations)
        unknowns[frames] = window.unknowns
        past = (window[WINDOW - reach : WINDOW],) if reach else ()
    return Posing(posing.tree, posing.neutral, unknowns)


def _fit_window(posing: Posing, terms: Sequence[Term], iterations: int) -> Posing:
    terms = [term for term in terms if term.weights.any()]
    cost, damping, equations = Cost(terms, posing), _FIRST_DAMPING, None
    if not np.isfinite(cost.value):
        raise ValueError("a term's cost is not finite")
    if not cost.value:
        return posing
    start, trials = cost, 0
    while trials < iterations or (cost is start and 0 < trials < _MOST_MISSES):  # never give up at the first guess
        trials += 1
        equations = equations or cost.equations()
        trial = Cost(terms, cost.posing.with_unknowns(cost.posing.unknowns - _step(*equations, damping)))
        if not trial.value < cost.value:
            damping *= _AFTER_A_MISS
            continue
        settled = trial.value > _SETTLED * cost.value
        cost, damping, equations = trial, max(damping * _AFTER_A_GAIN, _LEAST_DAMPING), None
        if settled:
            break
    return cost.posing


def _step(blocks: np.ndarray, gradient: np.ndarray, damping: float) -> np.ndarray:
    diagonal = np.einsum("tii->ti", blocks[:, 0])  # a view: copying the blocks would cost a third of the solve
    undamped = diagonal.copy()
    diagonal += damping * undamped + _IDLE_CURVATURE
    step = solve_banded(blocks, gradient)
    diagonal[:] = undamped
    return step
