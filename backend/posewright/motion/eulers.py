"""Rotations as Euler angles that can be interpolated."""

import numpy as np


def continuous_eulers(matrices: np.ndarray, order: str) -> np.ndarray:
    """The angles (T, ..., 3) about X, Y and Z of rotations (T, ..., 3, 3), with no jump between frames.

    `order` is as Blender names it: the first axis is turned about first, and all three stay fixed.
    """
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
