"""Levenberg-Marquardt over a stretch of frames. Each frame couples to two neighbours, so the system is banded."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from posewright.motion.rotations import transpose
from posewright.motion.skeleton import BODY_JOINT_COUNT
from posewright.solving.banded import solve_banded
from posewright.solving.body.figure import HIPS, POINTS, UNKNOWNS, Figure
from posewright.solving.body.terms import Cost, Targets, evaluate

REACH = 2  # frames that an acceleration looks back
_WINDOW, _LOOK_AHEAD = 270, 45


def fit(figure: Figure, targets: Targets, unknowns: np.ndarray, iterations: int) -> np.ndarray:
    """Fit a clip of any length, a window at a time, so that time and memory grow linearly."""
    unknowns = unknowns.copy()
    for start in range(0, max(len(unknowns) - _LOOK_AHEAD, 1), _WINDOW):
        held = min(start, REACH)
        frames = slice(start - held, start + _WINDOW + _LOOK_AHEAD)
        unknowns[frames] = fit_window(figure[frames], targets[frames], unknowns[frames], iterations, held)
    return unknowns


def fit_window(figure: Figure, targets: Targets, unknowns: np.ndarray, iterations: int, held: int) -> np.ndarray:
    """Improve all frames but the first `held`."""
    world, points = figure.pose(unknowns)
    cost, damping = evaluate(targets, unknowns, points), 1e-5
    for _ in range(iterations):
        blocks, gradient = normal_equations(cost, figure.jacobian(unknowns, world, points))
        trial = unknowns.copy()
        trial[held:] -= _solve(blocks[held:], gradient[held:], damping)
        trial_world, trial_points = figure.pose(trial)
        trial_cost = evaluate(targets, trial, trial_points)
        if not trial_cost.value < cost.value:
            damping *= 30
            continue
        settled = trial_cost.value > 0.997 * cost.value
        unknowns, world, points, cost, damping = trial, trial_world, trial_points, trial_cost, max(damping / 10, 1e-6)
        if settled:
            break
    return unknowns


def normal_equations(cost: Cost, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient (T, U), and each frame's rows (T, U, 4 U) of the curvature from its own block rightwards."""
    frames = len(jacobian)
    couplings = np.zeros((REACH + 1, frames, POINTS))
    for weights, stencil in ((cost.step_weights, (-1, 1)), (cost.acceleration_weights, (1, -2, 1))):
        for first, factor in enumerate(stencil):
            for gap, other in enumerate(stencil[first:]):
                couplings[gap, first : first + len(weights)] += factor * other * weights

    def flat(values: np.ndarray) -> np.ndarray:
        return values.reshape(len(values), 3 * POINTS, UNKNOWNS)

    pulled = (cost.point_curvature + couplings[0, ..., None, None] * np.eye(3)) @ jacobian
    relative = (jacobian[:, :BODY_JOINT_COUNT] - jacobian[:, HIPS, None]) * cost.shape_weights[..., None, None]
    pulled[:, :BODY_JOINT_COUNT] += relative
    pulled[:, HIPS] -= relative.sum(1)

    blocks = np.zeros((frames, UNKNOWNS, REACH + 2, UNKNOWNS))  # the last is padding for `_solve`
    rows = transpose(flat(jacobian))
    blocks[:, :, 0] = rows @ flat(pulled)
    blocks[:, range(UNKNOWNS), 0, range(UNKNOWNS)] += cost.unknown_curvature
    for gap in range(1, min(REACH + 1, frames)):
        blocks[:-gap, :, gap] = rows[:-gap] @ flat(jacobian[gap:] * couplings[gap, :-gap, :, None, None])
    gradient = (rows @ cost.point_gradient.reshape(frames, -1, 1))[..., 0] + cost.unknown_gradient
    return blocks.reshape(frames, UNKNOWNS, -1), gradient


def _solve(blocks: np.ndarray, gradient: np.ndarray, damping: float) -> np.ndarray:
    if len(blocks) == 1:
        block = blocks[0, :, :UNKNOWNS]
        return np.linalg.solve(block + damping * np.diag(np.diag(block)), gradient[0])[None]

    # Reading each row from its own diagonal entry gives LAPACK's lower band.
    frame, row, column = blocks.strides
    width = (REACH + 1) * UNKNOWNS
    band = as_strided(blocks, (len(blocks), UNKNOWNS, width), (frame, row + column, column)).reshape(-1, width)
    band[:, 0] *= 1 + damping
    return solve_banded(band.T, gradient.ravel()).reshape(gradient.shape)
