"""Rotations as the values of animation curves, in any of Blender's rotation modes and with no flip between frames."""

import numpy as np

from posewright.motion.rotations import continuous, matrix_to_quaternion


def rotation_values(matrices: np.ndarray, mode: str) -> np.ndarray:
    """Values (T, ..., 3 or 4) for rotations (T, ..., 3, 3); `mode` is "QUATERNION", "AXIS_ANGLE" or an Euler order."""
    if mode not in ("QUATERNION", "AXIS_ANGLE"):
        return _eulers(matrices, mode)
    quaternions = matrix_to_quaternion(matrices)
    quaternions[0] *= np.where(quaternions[0, ..., :1] < 0, -1, 1)
    quaternions = continuous(quaternions)
    return quaternions if mode == "QUATERNION" else _angles_and_axes(quaternions)


def _eulers(matrices: np.ndarray, order: str) -> np.ndarray:
    i, j, k = ("XYZ".index(axis) for axis in order)
    sign = 1 if (j - i) % 3 == 1 else -1
    upright = np.hypot(matrices[..., k, j], matrices[..., k, k])
    first = np.arctan2(sign * matrices[..., k, j], matrices[..., k, k]) * (upright > 1e-7)
    second = np.arctan2(-sign * matrices[..., k, i], upright)
    # Taking the third angle from what the first leaves keeps the pair right in gimbal lock too.
    rest = matrices[..., j] * np.cos(first)[..., None] - sign * matrices[..., k] * np.sin(first)[..., None]
    one = np.stack([first, second, np.arctan2(-sign * rest[..., i], rest[..., j])], -1)
    other = one * [1, -1, 1] + np.pi  # the same rotation

    def distance(angles: np.ndarray) -> np.ndarray:
        return abs(_wrap(angles)).sum(-1, keepdims=True)

    before = np.concatenate([np.zeros_like(one[:1]), one[:-1]])
    swapped = np.cumsum(distance(other - before) < distance(one - before), axis=0) % 2
    return np.unwrap(_wrap(np.where(swapped, other, one)), axis=0)[..., np.argsort([i, j, k])]


def _wrap(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _angles_and_axes(quaternions: np.ndarray) -> np.ndarray:
    vectors = quaternions[..., 1:]
    sines = np.linalg.norm(vectors, axis=-1, keepdims=True)
    axes = continuous(np.where(sines > 1e-9, vectors / np.maximum(sines, 1e-9), [0.0, 1.0, 0.0]))
    halves = np.arctan2((vectors * axes).sum(-1, keepdims=True), quaternions[..., :1])
    return np.concatenate([2 * np.unwrap(halves, axis=0), axes], -1)


def values_per_radian(mode: str) -> float:
    """How far a rotation's values may stray, as a vector, for the rotation to stay within one radian."""
    return {"QUATERNION": 0.5, "AXIS_ANGLE": 0.44}.get(mode, 0.57)
