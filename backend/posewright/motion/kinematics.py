"""Forward kinematics over the first J joints of a tree, by default SMPL-X's."""

from functools import cache

import numpy as np

from posewright.motion.rotations import rotate, transpose
from posewright.motion.skeleton import PARENTS


def forward(
    local: np.ndarray, pelvis: np.ndarray, rest_joints: np.ndarray, tree: tuple[int, ...] = PARENTS
) -> tuple[np.ndarray, np.ndarray]:
    """World rotations (..., J, 3, 3) and positions (..., J, 3), from local rotations and the pelvis's position.

    A tree with several roots takes the position of each: (..., roots, 3).
    """
    world = np.array(local, float)
    tree = tree[: world.shape[-3]]
    for joints, parents in _generations(tree):
        world[..., joints, :, :] = world.take(parents, -3) @ world.take(joints, -3)
    parents = np.maximum(tree, 0)
    bones = rotate(world.take(parents, -3), rest_joints[: len(tree)] - rest_joints[parents])
    bones[..., 0 if tree.count(-1) == 1 else np.flatnonzero(np.equal(tree, -1)), :] = pelvis
    return world, lineage(tree) @ bones


@cache
def lineage(tree: tuple[int, ...]) -> np.ndarray:
    """(J, J): 1 where the second joint is the first or one of its ancestors."""
    table = np.eye(len(tree))
    for joints, parents in _generations(tree):
        table[joints] += table[parents]
    return table


def to_local(world: np.ndarray) -> np.ndarray:
    """Each joint's rotation in its parent's frame, from world rotations (..., J, 3, 3)."""
    local = world.copy()
    local[..., 1:, :, :] = transpose(world[..., PARENTS[1 : world.shape[-3]], :, :]) @ world[..., 1:, :, :]
    return local


@cache
def _generations(tree: tuple[int, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The joints and their parents, grouped by depth in the tree, so that each group is one step."""
    parents, generations = np.array(tree), []
    joints = np.flatnonzero(parents < 0)
    while len(joints := np.flatnonzero(np.isin(parents, joints))):
        generations.append((joints, parents[joints]))
    return generations
