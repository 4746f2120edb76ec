"""A skeleton as the solver sees it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from posewright.motion.kinematics import lineage

ROOT_UNKNOWNS = 3  # a frame's unknowns are the root's position, then an axis-angle for each free joint


@dataclass(frozen=True, eq=False)
class KinematicTree:
    """Any tree of joints. At rest each joint has the world's axes."""

    parents: tuple[int, ...]  # the root comes first, with -1, and each joint after its parent
    rest_joints: np.ndarray  # (J, 3)
    free: tuple[int, ...]  # the joints that the solver may turn

    def __post_init__(self) -> None:
        ordered = all(0 <= parent < joint for joint, parent in enumerate(self.parents) if joint)
        if self.parents[0] != -1 or not ordered:
            raise ValueError("a tree needs one root, first, and each joint after its parent")

    @property
    def unknown_count(self) -> int:
        return ROOT_UNKNOWNS + 3 * len(self.free)

    @property
    def turned_by(self) -> np.ndarray:
        """(J, free): 1 where the free joint is that joint or one of its ancestors."""
        return _turned_by(self.parents, self.free)

    def angle_columns(self, joints: tuple[int, ...]) -> np.ndarray:
        """Where the three angles of each of these free joints stand among a frame's unknowns."""
        return _angle_columns(self.free, joints)


@cache
def _turned_by(parents: tuple[int, ...], free: tuple[int, ...]) -> np.ndarray:
    return lineage(parents)[:, list(free)]


@cache
def _angle_columns(free: tuple[int, ...], joints: tuple[int, ...]) -> np.ndarray:
    starts = [ROOT_UNKNOWNS + 3 * free.index(joint) for joint in joints]
    return np.add.outer(starts, np.arange(3)).ravel()
