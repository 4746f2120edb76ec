"""A character as game engines take it: one tree of nodes, and a transform for each in every frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from posewright.motion.rotations import nearest_rotation, transpose
from posewright.motion.skeleton import Y_UP_TO_Z_UP

STILL = 1e-5  # values that differ by less are the same, but for rounding


@dataclass(frozen=True, eq=False)
class Skeleton:
    """N nodes, parents first. The first is the armature object, and the others are bones."""

    names: list[str]
    parents: list[int]  # -1 for the first
    rest: np.ndarray  # (N, 4, 4) in the world
    lengths: np.ndarray  # (N,) in the armature's own unit


@dataclass(frozen=True, eq=False)
class Animation:
    name: str
    poses: np.ndarray  # (T, N, 4, 4) in the world
    shapes: dict[str, dict[str, np.ndarray]]  # by mesh and shape key: its values (T,)


@dataclass(frozen=True, eq=False)
class GameCharacter:
    skeleton: Skeleton
    animations: list[Animation]
    rate: float
    metres: float  # in one unit


class Transforms(NamedTuple):
    """Each node's on its parent."""

    locations: np.ndarray  # (T, N, 3)
    rotations: np.ndarray  # (T, N, 3, 3)
    scales: np.ndarray  # (T, N, 3)
    shear: np.ndarray  # (N,): the most that each node's axes are off, as a share of their length


def on_parents(poses: np.ndarray, parents: Sequence[int]) -> Transforms:
    """Split world matrices (T, N, 4, 4).

    No file holds shear. So each node is measured against its parent as the file will give it: then its place is exact,
    and an error is not handed down.
    """
    reached, local = poses.astype(float), np.zeros(poses.shape)
    rotations, scales = np.empty_like(local[..., :3, :3]), np.empty_like(local[..., :3, 3])
    for node, parent in enumerate(parents):
        above = reached[:, parent] if parent >= 0 else np.eye(4)
        local[:, node] = np.linalg.pinv(above) @ poses[:, node]
        linear = local[:, node, :3, :3]
        mirrored = np.where(np.linalg.det(linear) < 0, -1.0, 1.0)[:, None, None]
        rotations[:, node] = nearest_rotation(linear * mirrored)
        scales[:, node] = np.einsum("tii->ti", transpose(rotations[:, node]) @ linear)
        local[:, node, :3, :3] = rotations[:, node] * scales[:, node, None]
        reached[:, node] = above @ local[:, node]
    axes = poses[..., :3, :3]
    sizes = np.maximum(abs(axes).max((2, 3)), STILL)
    shear = (abs(reached[..., :3, :3] - axes).max((2, 3)) / sizes).max(0)
    return Transforms(local[..., :3, 3], rotations, scales, shear)


def y_up(scale: float = 1.0) -> np.ndarray:
    """The matrix from Blender's world to one with Y up."""
    matrix = np.eye(4)
    matrix[:3, :3] = scale * Y_UP_TO_Z_UP.T
    return matrix


def varies(values: np.ndarray, usual: np.ndarray | float | None = None) -> bool:
    """Whether `values` (T, ...) ever leave `usual`, which is their first if not given."""
    size = max(float(abs(values).max()), 1.0)
    return bool(abs(values - (values[0] if usual is None else usual)).max() > STILL * size)
