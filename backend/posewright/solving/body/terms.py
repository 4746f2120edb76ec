"""What the fit is asked for, as weighted targets, and the cost of a motion against them.

A weight is 1 / sigma^2, in metres, radians and frames. Robust terms are reweighted at each iteration.
"""

from dataclasses import dataclass

import numpy as np

from posewright.motion.skeleton import BODY_JOINT_COUNT
from posewright.solving.body.articulation import HIGHEST, LOWEST
from posewright.solving.body.figure import FITTED, HIPS, POINTS

_JOINTS = slice(BODY_JOINT_COUNT)
LOWEST_UNKNOWN = np.concatenate([np.full(3, -np.inf), LOWEST[FITTED].ravel()])
HIGHEST_UNKNOWN = np.concatenate([np.full(3, np.inf), HIGHEST[FITTED].ravel()])
_LIMIT_WEIGHT = 0.02**-2
_SINKING_WEIGHT = 0.01**-2
_SINKING_SCALE = 5.0  # sigmas: far under the floor means another level, such as stairs


@dataclass(frozen=True, eq=False)
class Targets:
    """Arrays over frames. A velocity belongs to the frame that it ends on, and so does an acceleration."""

    rays: np.ndarray  # (T, 22, 2)
    ray_weights: np.ndarray  # (T, 22), for metres across the ray
    shape: np.ndarray  # (T, 22, 3) from the hips
    shape_weights: np.ndarray  # (T, 22)
    depths: np.ndarray  # (T, POINTS)
    depth_weights: np.ndarray
    unknowns: np.ndarray  # (T, UNKNOWNS)
    unknown_weights: np.ndarray
    steps: np.ndarray  # (T, POINTS, 3)
    step_weights: np.ndarray  # (T, POINTS)
    accelerations: np.ndarray  # (T, POINTS, 3)
    acceleration_weights: np.ndarray  # (T, POINTS)
    up: np.ndarray  # (T, 3)
    levels: np.ndarray  # (T, POINTS): how far along `up` each point lies when it rests on the floor
    level_weights: np.ndarray  # (T, POINTS)

    def __getitem__(self, frames: slice) -> "Targets":
        return Targets(*(values[frames] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Cost:
    """Half the weighted squares, with its gradient and Gauss-Newton curvature in terms of the points and unknowns."""

    value: float
    point_gradient: np.ndarray  # (T, POINTS, 3)
    point_curvature: np.ndarray  # (T, POINTS, 3, 3)
    shape_weights: np.ndarray  # (T, 22)
    step_weights: np.ndarray  # (T - 1, POINTS)
    acceleration_weights: np.ndarray  # (T - 2, POINTS)
    unknown_gradient: np.ndarray  # (T, UNKNOWNS)
    unknown_curvature: np.ndarray


def evaluate(targets: Targets, unknowns: np.ndarray, points: np.ndarray) -> Cost:
    values = []
    gradient, curvature = np.zeros(points.shape), np.zeros((len(points), POINTS, 3, 3))

    def robust(errors: np.ndarray, weights: np.ndarray, scale: float, *, redescending: bool = False) -> np.ndarray:
        """Count a term, and give its weights: past `scale` sigmas the pull levels off, or fades if `redescending`."""
        ratio = 1 + weights * (errors * errors).sum(-1) / scale**2
        values.append(scale**2 * (np.log(ratio) / 2 if redescending else np.sqrt(ratio) - 1).sum())
        return weights / (ratio if redescending else np.sqrt(ratio))

    def along(direction: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> None:
        gradient[:] += (weights * errors)[..., None] * direction[:, None]
        curvature[:] += weights[..., None, None] * (direction[:, :, None] * direction[:, None])[:, None]

    # Reprojection is measured at the expected distance, so that it gains nothing by moving the body.
    depth, distance = np.maximum(points[:, _JOINTS, 2:], 0.1), targets.depths[:, HIPS, None, None]
    image = points[:, _JOINTS, :2] / depth
    errors = (image - targets.rays) * distance
    weights = robust(errors, targets.ray_weights, 2.5, redescending=True)
    slopes = np.concatenate([np.broadcast_to(np.eye(2), (*image.shape, 2)), -image[..., None]], -1)
    slopes *= (distance / depth)[..., None]
    weighted = slopes.swapaxes(-1, -2) * weights[..., None, None]
    gradient[:, _JOINTS] += (weighted @ errors[..., None])[..., 0]
    curvature[:, _JOINTS] += weighted @ slopes

    errors = points[:, _JOINTS] - points[:, HIPS, None] - targets.shape
    shape_weights = robust(errors, targets.shape_weights, 3.0)
    gradient[:, _JOINTS] += shape_weights[..., None] * errors
    gradient[:, HIPS] -= (shape_weights[..., None] * errors).sum(1)

    errors = points[..., 2] - targets.depths
    along(np.array([[0.0, 0.0, 1.0]]), errors, robust(errors[..., None], targets.depth_weights, 2.0))

    heights = (points @ targets.up[..., None])[..., 0] - targets.levels
    resting = robust(heights[..., None], targets.level_weights, 3.0, redescending=True)
    sinking = robust(heights[..., None], _SINKING_WEIGHT * (heights < 0), _SINKING_SCALE, redescending=True)
    along(targets.up, heights, resting + sinking)

    errors = np.diff(points, axis=0) - targets.steps[1:]
    step_weights = robust(errors, targets.step_weights[1:], 3.0)
    _spread(gradient, step_weights[..., None] * errors, (-1, 1))

    errors = np.diff(points, 2, axis=0) - targets.accelerations[2:]
    acceleration_weights = robust(errors, targets.acceleration_weights[2:], 1.5)
    _spread(gradient, acceleration_weights[..., None] * errors, (1, -2, 1))

    errors, excess = unknowns - targets.unknowns, unknowns - unknowns.clip(LOWEST_UNKNOWN, HIGHEST_UNKNOWN)
    values.append((targets.unknown_weights * errors**2 + _LIMIT_WEIGHT * excess**2).sum() / 2)
    return Cost(
        float(sum(values)),
        gradient,
        curvature,
        shape_weights,
        step_weights,
        acceleration_weights,
        targets.unknown_weights * errors + _LIMIT_WEIGHT * excess,
        targets.unknown_weights + _LIMIT_WEIGHT * (excess != 0),
    )


def _spread(gradient: np.ndarray, pulls: np.ndarray, stencil: tuple[int, ...]) -> None:
    for shift, factor in enumerate(stencil):
        gradient[shift : shift + len(pulls)] += factor * pulls
