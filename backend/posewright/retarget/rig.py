"""An armature at rest, described without Blender."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from posewright.motion.rotations import nearest_rotation, rotate, transpose


class Link(NamedTuple):
    """A constraint that ties a bone to another of the same rig."""

    kind: Literal["parent", "copy", "rotation", "aim", "ik", "other"]
    target: int
    influence: float = 1.0
    pole: int = -1


@dataclass(frozen=True, eq=False)
class Rig:
    """B bones, parents first, in the armature's own space and unit."""

    names: tuple[str, ...]
    parents: tuple[int, ...]  # -1 for none
    heads: np.ndarray  # (B, 3)
    tails: np.ndarray  # (B, 3); only a hint, since importers invent them
    axes: np.ndarray  # (B, 3, 3): each bone's frame, which its rotation channels use
    location_axes: np.ndarray  # (B, 3, 3): the frame that its location channels use
    to_world: np.ndarray = field(default_factory=lambda: np.eye(4))  # into a world with Z up
    connected: frozenset[int] = frozenset()  # these ignore their location
    hinged: frozenset[int] = frozenset()  # these do not inherit rotation
    helpers: frozenset[int] = frozenset()  # these deform no mesh
    links: dict[int, tuple[Link, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if any(parent >= bone for bone, parent in enumerate(self.parents)):
            raise ValueError("every bone must come after its parent")

    @classmethod
    def from_joints(
        cls, names: Sequence[str], parents: Sequence[int], heads: np.ndarray, to_world: np.ndarray | None = None
    ) -> "Rig":
        """A rig whose bones have no length and no rest rotation, as in a BVH file."""
        heads, axes = np.asarray(heads, float).reshape(-1, 3), np.tile(np.eye(3), (len(names), 1, 1))
        return cls(tuple(names), tuple(parents), heads, heads, axes, axes, np.eye(4) if to_world is None else to_world)

    def __len__(self) -> int:
        return len(self.names)

    def rested_in(self, rotations: np.ndarray, positions: np.ndarray) -> "Rig":
        """This rig with the given pose of its bones, (B, 3, 3) and (B, 3), as its rest pose."""
        tails = positions + rotate(rotations @ transpose(self.axes), self.tails - self.heads)
        return replace(self, heads=positions, tails=tails, axes=rotations, location_axes=rotations)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: bone for bone, name in enumerate(self.names)}

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for bone, parent in enumerate(self.parents):
            if parent >= 0:
                children[parent].append(bone)
        return children

    @cached_property
    def lineage(self) -> list[tuple[int, ...]]:
        """For each bone, the path from its root down to itself."""
        paths: list[tuple[int, ...]] = []
        for bone, parent in enumerate(self.parents):
            paths.append((*paths[parent], bone) if parent >= 0 else (bone,))
        return paths

    @cached_property
    def descendants(self) -> list[list[int]]:
        below: list[list[int]] = [[] for _ in self.names]
        for *ancestors, bone in self.lineage:
            for ancestor in ancestors:
                below[ancestor].append(bone)
        return below

    def between(self, upper: int, lower: int) -> tuple[int, ...]:
        """The bones strictly between `upper` and its descendant `lower`; none if it is no descendant."""
        path = self.lineage[lower]
        return path[path.index(upper) + 1 : -1] if upper in path else ()

    def common_ancestor(self, bones: Iterable[int]) -> int:
        """The lowest bone that is, or holds, all of `bones`; -1 if there is none."""
        return max(set.intersection(*(set(self.lineage[bone]) for bone in bones)), default=-1)

    @cached_property
    def scale(self) -> float:
        return float(np.cbrt(abs(np.linalg.det(self.to_world[:3, :3]))))

    @cached_property
    def orientation(self) -> np.ndarray:
        """The rotation in `to_world`. A mirrored object is posed unmirrored, so it shows the motion's mirror image."""
        linear = self.to_world[:3, :3]
        return nearest_rotation(np.diag([np.sign(np.linalg.det(linear)), 1.0, 1.0]) @ linear)

    def in_world(self, points: np.ndarray) -> np.ndarray:
        return self.scale * points @ self.orientation.T + self.to_world[:3, 3]

    @cached_property
    def world_heads(self) -> np.ndarray:
        return self.in_world(self.heads)

    @cached_property
    def world_tails(self) -> np.ndarray:
        return self.in_world(self.tails)
