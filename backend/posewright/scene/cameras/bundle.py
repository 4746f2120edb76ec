"""Bundle adjustment: Levenberg-Marquardt over keyframes and map points, with the points eliminated from each step."""

import numpy as np

from posewright.motion.rotations import rotate, transpose
from posewright.scene.cameras.keyframes import CAMERA_UNKNOWNS, TURN, UNKNOWNS, ZOOM, Keyframes
from posewright.scene.cameras.map_points import Linearised, MapPoints
from posewright.scene.cameras.priors import Priors

_FIRST_DAMPING, _LEAST_DAMPING, _AFTER_A_MISS, _AFTER_A_GAIN = 1.0, 0.1, 10.0, 0.3
# A step is damped by its size in these units. Shares of the curvature, as is usual, would stall the scale and the tilt.
_KEY_UNITS = np.full(UNKNOWNS, 3.0)  # metres
_KEY_UNITS[TURN] = _KEY_UNITS[ZOOM] = 0.3
_TRIES = 4
_SETTLED = 0.05  # a step that gains less is the last. No share of the cost will do: the corners have nearly all of it
_GROUP = 96  # points that are eliminated at once; they appear together, and so span few keyframes


def adjust(keys: Keyframes, map_points: MapPoints, priors: Priors, steps: int) -> tuple[Keyframes, MapPoints]:
    cost, damping = map_points.cost(keys) + priors.cost(keys), _FIRST_DAMPING
    for _ in range(steps):
        equations = _Equations(map_points, map_points.linearised(keys), *priors.equations(keys))
        for _ in range(_TRIES):
            key_step, point_step = equations.step(damping)
            trial_keys = keys.moved(key_step)
            trial_map_points = _settled(map_points.moved(point_step), trial_keys)
            if (trial := trial_map_points.cost(trial_keys) + priors.cost(trial_keys)) < cost:
                break
            damping *= _AFTER_A_MISS
        else:
            break
        settled = cost - trial < _SETTLED
        keys, map_points, cost = trial_keys, trial_map_points, trial
        damping = max(damping * _AFTER_A_GAIN, _LEAST_DAMPING)
        if settled:
            break
    return keys, map_points


def _settled(map_points: MapPoints, keys: Keyframes) -> MapPoints:
    """The points fitted to these cameras. Scale and tilt lie along curved valleys, which a straight step leaves."""
    matrices, gradients = _point_equations(map_points, map_points.linearised(keys))
    return map_points.moved(-np.linalg.solve(matrices + np.eye(3), gradients[..., None])[..., 0])


def _point_equations(map_points: MapPoints, linear: Linearised) -> tuple[np.ndarray, np.ndarray]:
    by_point = transpose(linear.by_point)
    matrices = map_points.summed(by_point @ linear.by_point) + linear.point_matrices
    return matrices, map_points.summed(rotate(by_point, linear.errors)) + linear.point_gradients


class _Equations:
    def __init__(self, map_points: MapPoints, linear: Linearised, matrix: np.ndarray, gradient: np.ndarray) -> None:
        self._map_points, self._points, self._keys = map_points, map_points.points, map_points.keys
        count, cameras = len(gradient) // UNKNOWNS, slice(CAMERA_UNKNOWNS)
        self._matrix, self._gradient = matrix.reshape(count, UNKNOWNS, count, UNKNOWNS), gradient.reshape(count, -1)
        for key in range(count):
            rows = np.flatnonzero(map_points.keys == key)
            jacobian = linear.by_camera[rows].reshape(-1, CAMERA_UNKNOWNS)
            self._matrix[key, cameras, key, cameras] += jacobian.T @ jacobian
            self._gradient[key, cameras] += linear.errors[rows].ravel() @ jacobian

        self._starts = np.searchsorted(map_points.points, np.arange(len(map_points.unknowns) + 1))
        self._coupling = transpose(linear.by_point) @ linear.by_camera
        self._point_matrices, self._point_gradients = _point_equations(map_points, linear)

    def step(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """For the keyframes (K, UNKNOWNS) and for the points (P, 3)."""
        matrix, gradient = self._matrix.copy(), self._gradient.copy()
        square = matrix.reshape(gradient.size, -1)
        square[np.diag_indices(gradient.size)] += damping / np.tile(_KEY_UNITS**2, len(gradient))
        damped = self._point_matrices + damping * np.eye(3)
        roots = np.linalg.inv(np.linalg.cholesky(damped))
        coupling, pulls = roots[self._points] @ self._coupling, rotate(roots, self._point_gradients)
        for first in range(0, len(pulls), _GROUP):
            self._eliminate(first, pulls[first : first + _GROUP], coupling, matrix, gradient)
        key_step = -np.linalg.solve(square, gradient.ravel()).reshape(gradient.shape)
        pulls += self._map_points.summed(rotate(coupling, key_step[self._keys, :CAMERA_UNKNOWNS]))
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
