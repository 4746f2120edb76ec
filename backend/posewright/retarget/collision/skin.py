"""Points on a body's skin, and the parts that they belong to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posewright.motion.rotations import length, unit
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    FINGERS,
    HIP_JOINTS,
    INDEX,
    JOINT_COUNT,
    KNEE_JOINTS,
    NAMES,
    REST_JOINTS,
    SHOULDER_JOINTS,
    SIDES,
    WRIST_JOINTS,
)
from posewright.retarget.body import HEAD, NECK

_LIMBS = {  # the joints at a part's two ends
    "thigh": ("hip", "knee"),
    "shin": ("knee", "ankle"),
    "foot": ("ankle", None),
    "upper_arm": ("shoulder", "elbow"),
    "forearm": ("elbow", "wrist"),
    "hand": ("wrist", None),
}
TRUNK = ("hips", "belly", "chest")
PARTS = (*TRUNK, "neck", "head", *(f"{side}_{limb}" for limb in _LIMBS for side in SIDES))
PART = {name: number for number, name in enumerate(PARTS)}
ROOTS = {f"{side}_{limb}": INDEX[f"{side}_{ends[0]}"] for limb, ends in _LIMBS.items() for side in SIDES}
TIPS = {f"{side}_{limb}": INDEX[f"{side}_{ends[1]}"] for limb, ends in _LIMBS.items() for side in SIDES if ends[1]}
WAISTS = (0.25, 0.6)  # where hips, belly and chest meet, from 0 at the hip joints to 1 at the shoulders
UP = np.array([0.0, 1.0, 0.0])


def size_of(joints: np.ndarray) -> float:
    """How many times larger than an average person a body is, by its legs, trunk and arms."""
    return _stretch(joints) / _stretch(REST_JOINTS)


def _stretch(joints: np.ndarray) -> float:
    chain = (ANKLE_JOINTS, KNEE_JOINTS, HIP_JOINTS, SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS)
    return float(length(np.diff([joints[pair] for pair in chain], axis=0)).sum())


def spread_directions(count: int) -> np.ndarray:
    """Unit vectors (count, 3): the six along the axes, and the rest evenly over the sphere."""
    steps = np.arange(count - 6) + 0.5
    heights, angles = 1 - 2 * steps / len(steps), np.pi * (1 + np.sqrt(5)) * steps
    across = np.sqrt(1 - heights**2)
    spiral = np.column_stack([across * np.cos(angles), heights, across * np.sin(angles)])
    return np.concatenate([np.eye(3), -np.eye(3), spiral])


@dataclass(frozen=True, eq=False)
class Skin:
    """P points, each moved by K of a body's N nodes, the weightiest first."""

    joints: np.ndarray  # (N, 3) at rest
    nodes: np.ndarray  # (P, K)
    weights: np.ndarray  # (P, K)
    offsets: np.ndarray  # (P, K, 3) from each of those nodes
    parts: np.ndarray  # (P,) in PARTS

    @cached_property
    def points(self) -> np.ndarray:
        return self.joints[self.nodes[:, 0]] + self.offsets[:, 0]

    def of(self, part: str) -> np.ndarray:
        """The numbers of a part's points."""
        return np.flatnonzero(self.parts == PART[part])

    def axis(self, part: str) -> np.ndarray:
        """The way that a part runs."""
        if part in TIPS:
            return unit(self.joints[TIPS[part]] - self.joints[ROOTS[part]])
        if part.endswith("hand"):
            return np.array([1.0 if part.startswith("left") else -1.0, 0.0, 0.0])
        return np.array([0.0, 0.0, 1.0]) if part.endswith("foot") else UP

    def resized(self, sizes: dict[str, float]) -> "Skin":
        """With those parts so many times as thick. The head grows all round."""
        offsets = self.offsets.copy()
        for part, size in sizes.items():
            if size != 1 and len(own := self.of(part)):
                points, axis = self.points[own], self.axis(part) * (part != "head")
                outwards = points - (points.min(0) + points.max(0)) / 2
                offsets[own] += (size - 1) * (outwards - np.outer(outwards @ axis, axis))[:, None]
        return replace(self, offsets=offsets)

    def only(self, chosen: np.ndarray) -> "Skin":
        return Skin(self.joints, self.nodes[chosen], self.weights[chosen], self.offsets[chosen], self.parts[chosen])

    def joined(self, other: "Skin") -> "Skin":
        """With the points of a skin in which one node moves each point."""
        count = self.nodes.shape[1]
        return Skin(
            self.joints,
            np.concatenate([self.nodes, other.nodes.repeat(count, 1)]),
            np.concatenate([self.weights, other.weights * np.eye(count)[0]]),
            np.concatenate([self.offsets, other.offsets.repeat(count, 1)]),
            np.concatenate([self.parts, other.parts]),
        )


def parts_of_nodes(parents: list[int]) -> np.ndarray:
    """The part (N,) that each node moves. For all of the trunk it is the hips: height tells those three apart."""
    parts = np.zeros(len(parents), int)
    parts[NECK] = PART["neck"]
    parts[[HEAD, *range(INDEX["jaw"], FINGERS[0].start)]] = PART["head"]
    for part, joint in ROOTS.items():
        parts[joint] = PART[part]
    for side, fingers in zip(SIDES, FINGERS):
        parts[fingers], parts[NAMES.index(f"{side}_foot")] = PART[f"{side}_hand"], PART[f"{side}_foot"]
    for node in range(JOINT_COUNT, len(parents)):
        parts[node] = parts[parents[node]]
    return parts


def trunk_heights(joints: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From 0 at the hip joints to 1 at the shoulders."""
    hips, shoulders = joints[HIP_JOINTS, 1].mean(), joints[SHOULDER_JOINTS, 1].mean()
    return (points[..., 1] - hips) / max(shoulders - hips, 1e-3)


def skin_of(
    joints: np.ndarray, parents: list[int], nodes: np.ndarray, weights: np.ndarray, offsets: np.ndarray
) -> Skin:
    parts = parts_of_nodes(parents)[nodes[:, 0]]
    slices = np.searchsorted(WAISTS, trunk_heights(joints, joints[nodes[:, 0]] + offsets[:, 0]))
    return Skin(joints, nodes, weights, offsets, np.where(parts == PART["hips"], slices, parts))
