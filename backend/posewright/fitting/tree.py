"""A skeleton as the solver sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np

from posewright.motion.kinematics import lineage

ROOT_UNKNOWNS = 3  # a frame's unknowns are each root's position, then an axis-angle for each free joint


@dataclass(frozen=True, eq=False)
class KinematicTree:
    """Any tree of joints, or several figures' side by side. At rest each joint has the world's axes."""

    parents: tuple[int, ...]  # a root has -1 and comes first, and each joint after its parent
    rest_joints: np.ndarray  # (J, 3)
    free: tuple[int, ...]  # the joints that the solver may turn

    def __post_init__(self) -> None:
        if not all(-1 <= parent < joint for joint, parent in enumerate(self.parents)):
            raise ValueError("a tree needs its root first, and each joint after its parent")

    @classmethod
    def together(cls, trees: Sequence["KinematicTree"]) -> "KinematicTree":
        """The joints are numbered on from one to the next."""
        starts = accumulate((len(tree.parents) for tree in trees), initial=0)
        parents, free = [], []
        for tree, start in zip(trees, starts):
            parents += [parent if parent < 0 else start + parent for parent in tree.parents]
            free += [start + joint for joint in tree.free]
        rest_joints = np.concatenate([tree.rest_joints[: len(tree.parents)] for tree in trees])
        return cls(tuple(parents), rest_joints, tuple(free))

    @property
    def root_unknowns(self) -> int:
        return ROOT_UNKNOWNS * self.parents.count(-1)

    @property
    def unknown_count(self) -> int:
        return self.root_unknowns + 3 * len(self.free)

    @property
    def turned_by(self) -> np.ndarray:
        """(J, free): 1 where the free joint is that joint or one of its ancestors."""
        return _turned_by(self.parents, self.free)

    @property
    def carried_by(self) -> np.ndarray:
        """(J, 3, root_unknowns): how each joint moves with the roots."""
        return _carried_by(self.parents)

    @property
    def columns_by_figure(self) -> np.ndarray:
        """The order of a frame's unknowns in which each root is followed by its own figure's angles."""
        roots = np.flatnonzero(np.equal(self.parents, -1))
        figures = np.searchsorted(roots, [*roots, *self.free], "right")
        return np.argsort(figures.repeat(3), kind="stable")

    def angle_columns(self, joints: tuple[int, ...]) -> np.ndarray:
        """Where the three angles of each of these free joints stand among a frame's unknowns."""
        return self.root_unknowns + _angle_columns(self.free, joints)


@cache
def _turned_by(parents: tuple[int, ...], free: tuple[int, ...]) -> np.ndarray:
    return lineage(parents)[:, list(free)]


@cache
def _carried_by(parents: tuple[int, ...]) -> np.ndarray:
    return np.kron(lineage(parents)[:, np.equal(parents, -1)], np.eye(3)).reshape(len(parents), 3, -1)


@cache
def _angle_columns(free: tuple[int, ...], joints: tuple[int, ...]) -> np.ndarray:
    starts = [3 * free.index(joint) for joint in joints]
    return np.add.outer(starts, np.arange(3)).ravel()
