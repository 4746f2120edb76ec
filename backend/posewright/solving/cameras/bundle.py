"""Bundle adjustment: Levenberg-Marquardt over keyframes and scenery, with the points eliminated from each step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.motion.rotations import rotate, transpose
from posewright.solving.cameras.expectations import Expectations
from posewright.solving.cameras.keyframes import CAMERA_UNKNOWNS, UNKNOWNS, Keyframes
from posewright.solving.cameras.scenery import Linearised, Scenery

_FIRST_DAMPING, _LEAST_DAMPING, _AFTER_A_MISS, _AFTER_A_GAIN = 1e-6, 1e-9, 30.0, 0.2
_IDLE_CURVATURE = 1e-4
_TRIES = 4
_SETTLED = 0.05  # a step that gains less is the last. No share of the cost will do: the corners have nearly all of it
_GROUP = 96  # points that are eliminated at once; they appear together, and so span few keyframes


def adjust(
    keys: Keyframes, scenery: Scenery, expectations: Expectations, schedule: Sequence[tuple[float, int]]
) -> tuple[Keyframes, Scenery]:
    """`schedule` has a tolerance, in sigmas of a corner, and a number of steps for each round.

    Early rounds are tolerant, or the robust loss would let go of all that the first guess does not fit.
    """
    sigma = scenery.sigma
    for tolerance, steps in schedule:
        keys, scenery = _minimised(keys, replace(scenery, sigma=tolerance * sigma), expectations, steps)
    return keys, replace(scenery, sigma=sigma)


def _minimised(keys: Keyframes, scenery: Scenery, expectations: Expectations, steps: int) -> tuple[Keyframes, Scenery]:
    cost, damping = scenery.cost(keys) + expectations.cost(keys), _FIRST_DAMPING
    for _ in range(steps):
        equations = _Equations(scenery, scenery.linearised(keys), *expectations.equations(keys))
        for _ in range(_TRIES):
            key_step, point_step = equations.step(damping)
            trial_keys, trial_scenery = keys.moved(key_step), scenery.moved(point_step)
            if (trial := trial_scenery.cost(trial_keys) + expectations.cost(trial_keys)) < cost:
                break
            damping *= _AFTER_A_MISS
        else:
            break
        settled = cost - trial < _SETTLED
        keys, scenery, cost = trial_keys, trial_scenery, trial
        damping = max(damping * _AFTER_A_GAIN, _LEAST_DAMPING)
        if settled:
            break
    return keys, scenery


class _Equations:
    def __init__(self, scenery: Scenery, linear: Linearised, matrix: np.ndarray, gradient: np.ndarray) -> None:
        self._points, self._keys = scenery.points, scenery.keys
        count, cameras = len(gradient) // UNKNOWNS, slice(CAMERA_UNKNOWNS)
        self._matrix, self._gradient = matrix.reshape(count, UNKNOWNS, count, UNKNOWNS), gradient.reshape(count, -1)
        for key in range(count):
            rows = np.flatnonzero(scenery.keys == key)
            jacobian = linear.by_camera[rows].reshape(-1, CAMERA_UNKNOWNS)
            self._matrix[key, cameras, key, cameras] += jacobian.T @ jacobian
            self._gradient[key, cameras] += linear.errors[rows].ravel() @ jacobian

        by_point = transpose(linear.by_point)
        self._starts = np.searchsorted(scenery.points, np.arange(len(scenery.unknowns) + 1))
        self._coupling = by_point @ linear.by_camera
        self._point_matrices = self._by_point(by_point @ linear.by_point) + linear.point_matrices
        self._point_gradients = self._by_point(rotate(by_point, linear.errors)) + linear.point_gradients

    def step(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """For the keyframes (K, UNKNOWNS) and for the points (P, 3)."""
        matrix, gradient = self._matrix.copy(), self._gradient.copy()
        square = matrix.reshape(gradient.size, -1)
        square[np.diag_indices(gradient.size)] += damping * square.diagonal() + _IDLE_CURVATURE
        damped = self._point_matrices * (1 + damping * np.eye(3)) + _IDLE_CURVATURE * np.eye(3)
        roots = np.linalg.inv(np.linalg.cholesky(damped))
        coupling, pulls = roots[self._points] @ self._coupling, rotate(roots, self._point_gradients)
        for first in range(0, len(pulls), _GROUP):
            self._eliminate(first, pulls[first : first + _GROUP], coupling, matrix, gradient)
        key_step = -np.linalg.solve(square, gradient.ravel()).reshape(gradient.shape)
        pulls += self._by_point(rotate(coupling, key_step[self._keys, :CAMERA_UNKNOWNS]))
        return key_step, -rotate(transpose(roots), pulls)

    def _eliminate(
        self, first: int, pulls: np.ndarray, coupling: np.ndarray, matrix: np.ndarray, gradient: np.ndarray
    ) -> None:
        rows, cameras = slice(self._starts[first], self._starts[first + len(pulls)]), slice(CAMERA_UNKNOWNS)
        keys = self._keys[rows]
        span, shape = slice(keys.min(), keys.max() + 1), (np.ptp(keys) + 1, CAMERA_UNKNOWNS)
        dense = np.zeros((len(pulls), 3, *shape))
        dense[self._points[rows] - first, :, keys - span.start] = coupling[rows]
        dense = dense.reshape(pulls.size, -1)
        matrix[span, cameras, span, cameras] -= (dense.T @ dense).reshape(*shape, *shape)
        gradient[span, cameras] -= (pulls.ravel() @ dense).reshape(shape)

    def _by_point(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts[:-1]) if len(values) else values
