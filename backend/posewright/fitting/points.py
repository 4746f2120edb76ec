"""The points that terms speak of: joints, places fixed to bones, and weighted sums of those."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Points:
    """N points, each a weighted sum of M markers that joints carry.

    A sum may be a mean, such as the centre of mass, or a difference: `hand - head` couples two points.
    """

    joints: np.ndarray  # (M,) the joint that carries each marker
    offsets: np.ndarray | None  # (M, 3) from that joint, in its axes; None if every marker is on its joint
    mix: np.ndarray | None  # (N, M); None if the points are the markers

    @classmethod
    def at(cls, joints: Sequence[int], offsets: np.ndarray | None = None) -> "Points":
        return cls(np.array(joints, int), offsets, None)

    def __len__(self) -> int:
        return len(self.joints if self.mix is None else self.mix)

    def mixed(self, shares: np.ndarray) -> "Points":
        """One point for each row of `shares` (K, N)."""
        return Points(self.joints, self.offsets, shares @ self._matrix())

    def mean(self) -> "Points":
        return self.mixed(np.full((1, len(self)), 1 / len(self)))

    def joined(self, other: "Points") -> "Points":
        """These points, then the others."""
        offsets = None
        if self.offsets is not None or other.offsets is not None:
            offsets = np.concatenate([self._offsets(), other._offsets()])
        mix = np.zeros((len(self) + len(other), len(self.joints) + len(other.joints)))
        mix[: len(self), : len(self.joints)] = self._matrix()
        mix[len(self) :, len(self.joints) :] = other._matrix()
        return Points(np.concatenate([self.joints, other.joints]), offsets, mix)

    def __sub__(self, other: "Points") -> "Points":
        """The vector to each of these from the matching one of `other`, or from its only one."""
        origins = np.broadcast_to(np.eye(len(other)), (len(self), len(other)))
        return self.joined(other).mixed(np.hstack([np.eye(len(self)), -origins]))

    @cached_property
    def mix_of_joints(self) -> np.ndarray:
        """Each point's share of joints 0, 1 and so on, which spares a Jacobian the copy for each marker."""
        return self._matrix() @ np.eye(self.joints.max() + 1)[self.joints]

    def _matrix(self) -> np.ndarray:
        return np.eye(len(self.joints)) if self.mix is None else self.mix

    def _offsets(self) -> np.ndarray:
        return np.zeros((len(self.joints), 3)) if self.offsets is None else self.offsets
