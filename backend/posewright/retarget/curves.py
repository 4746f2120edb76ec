"""Rotations as the values of animation curves, in any of Blender's rotation modes and with no flip between frames."""

import numpy as np

from posewright.motion.eulers import continuous_eulers
from posewright.motion.rotations import continuous, matrix_to_quaternion


def rotation_values(matrices: np.ndarray, mode: str) -> np.ndarray:
    """Values (T, ..., 3 or 4) for rotations (T, ..., 3, 3); `mode` is "QUATERNION", "AXIS_ANGLE" or an Euler order."""
    if mode not in ("QUATERNION", "AXIS_ANGLE"):
        return continuous_eulers(matrices, mode)
    quaternions = matrix_to_quaternion(matrices)
    quaternions[0] *= np.where(quaternions[0, ..., :1] < 0, -1, 1)
    quaternions = continuous(quaternions)
    return quaternions if mode == "QUATERNION" else _angles_and_axes(quaternions)


def _angles_and_axes(quaternions: np.ndarray) -> np.ndarray:
    vectors = quaternions[..., 1:]
    sines = np.linalg.norm(vectors, axis=-1, keepdims=True)
    axes = continuous(np.where(sines > 1e-9, vectors / np.maximum(sines, 1e-9), [0.0, 1.0, 0.0]))
    halves = np.arctan2((vectors * axes).sum(-1, keepdims=True), quaternions[..., :1])
    return np.concatenate([2 * np.unwrap(halves, axis=0), axes], -1)


def values_per_radian(mode: str) -> float:
    """How far a rotation's values may stray, as a vector, for the rotation to stay within one radian."""
    return {"QUATERNION": 0.5, "AXIS_ANGLE": 0.44}.get(mode, 0.57)
