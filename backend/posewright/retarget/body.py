"""A mapped rig's anatomy: its joints at rest, which way it stands, and where its floor is."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from posewright.motion.rotations import rotate, transpose, unit
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    INDEX,
    JOINT_COUNT,
    KNEE_JOINTS,
    NAMES,
    PARENTS,
    SHOULDER_JOINTS,
    SIDES,
    TOE_JOINTS,
    WRIST_JOINTS,
    Y_UP_TO_Z_UP,
)
from posewright.retarget import rigify
from posewright.retarget.mapping.bone_map import BoneMap
from posewright.retarget.rig import Rig

SPINE = [INDEX[f"spine{number}"] for number in (1, 2, 3)]
CHEST, NECK, HEAD = SPINE[-1], INDEX["neck"], INDEX["head"]
Motion = tuple[np.ndarray, np.ndarray]  # turns (T, ..., 3, 3) and shifts (T, ..., 3)


def _part(joint: str) -> str:
    side, _, name = joint.rpartition("_")
    if joint == "jaw" or "eye" in joint:
        return "face"
    if name in ("hip", "knee", "ankle", "foot"):
        return "legs"
    if side:
        return f"{side}_fingers" if name[-1].isdigit() else f"{side}_arm"
    return {"pelvis": "hips", "neck": "head", "head": "head"}.get(joint, "spine")


def leg_length(joints: np.ndarray) -> float:
    segments = np.concatenate([joints[KNEE_JOINTS] - joints[HIP_JOINTS], joints[ANKLE_JOINTS] - joints[KNEE_JOINTS]])
    return float(np.linalg.norm(segments, axis=1).sum() / 2)


@dataclass(eq=False)
class Pose:
    """The nodes of a `RigBody` in the world, over T frames."""

    turns: np.ndarray  # (T, N, 3, 3): from each node's rest orientation
    heads: np.ndarray  # (T, N, 3)

    def at(self, frames: slice | list[int] | np.ndarray) -> "Pose":
        return Pose(self.turns[frames], self.heads[frames])


class Twist(NamedTuple):
    node: int
    side: int
    share: float  # of the hand's twist
    axis: np.ndarray


class RigBody:
    """N nodes: SMPL-X's 55 joints, then the rig's further spine, neck and twist bones.

    Nodes hang together as a body does, whatever the rig's own hierarchy. A joint that the rig lacks has bone -1 and
    sits on its parent.
    """

    def __init__(self, rig: Rig, bone_map: BoneMap) -> None:
        self.rig, self.joints = rig, bone_map.indices(rig)
        self.map_source = bone_map.source
        self.bones = [self.joints.get(name, -1) for name in NAMES]
        self.parts = [_part(name) for name in NAMES]
        self.parents = [0] * JOINT_COUNT
        for joint, parent in list(enumerate(PARENTS))[1:]:
            self.parents[joint] = parent if self.bones[parent] >= 0 else self.parents[parent]
        self.spine = self._add_spine()
        self.upper_neck = self._add_upper_neck()
        self.twists_itself = False  # the rig's own constraints spread the hand's twist
        self.twists = [twist for side in range(2) for twist in self._add_twists(side)]

        self._nearest = [bone if bone >= 0 else self.bones[parent] for bone, parent in zip(self.bones, self.parents)]
        self.rest = rig.world_heads[self._nearest]
        self.leg_length = leg_length(self.rest)
        self._offsets = self.rest - self.rest[self.parents]
        self._offsets[0] = self.rest[0] - self.rest[HIP_JOINTS].mean(0)
        self._ancestry = np.eye(len(self.bones))
        for node in range(len(self.bones)):
            ancestor = node
            while ancestor:
                ancestor = self.parents[ancestor]
                self._ancestry[node, ancestor] = 1

        self.frame = self._find_frame()  # rows: the rig's left, up and forward
        left = self.frame[0] * [1, 1, 0]
        left = unit(left) if np.linalg.norm(left) > 0.1 else np.array([1.0, 0.0, 0.0])
        self.facing = np.stack([left, np.cross([0, 0, 1.0], left), [0, 0, 1.0]], 1)  # turns a clip's world into ours
        self.standing = self.facing @ Y_UP_TO_Z_UP @ self.frame  # stands the rest pose up; no turn if it is upright
        self.sole = self._find_sole()  # the floor's level along frame[1]
        under_hips = self.rest[HIP_JOINTS].mean(0)
        under_hips = under_hips + self.frame[1] * (self.sole - under_hips @ self.frame[1])
        self.ground = rig.to_world[:3, 3] + self.standing @ (under_hips - rig.to_world[:3, 3])

    def posed(self, turns: np.ndarray, hip_centre: np.ndarray) -> Pose:
        """Forward kinematics from the point (T, 3) between the hip joints."""
        return Pose(turns, self._ancestry @ rotate(turns[:, self.parents], self._offsets) + hip_centre[:, None])

    def local_turns(self, pose: Pose) -> np.ndarray:
        """Each node's turn on its parent."""
        turns = transpose(pose.turns[:, self.parents]) @ pose.turns
        turns[:, 0] = pose.turns[:, 0]
        return turns

    def world_turns(self, local: np.ndarray) -> np.ndarray:
        turns = local.copy()
        for node in np.argsort(self._ancestry.sum(1))[1:]:
            turns[:, node] = turns[:, self.parents[node]] @ turns[:, node]
        return turns

    def masked(self, pose: Pose, parts: frozenset[str], others: Pose | None = None) -> Pose:
        """The pose with all but `parts` as in `others`, or at rest. Every node keeps its rotation on its parent."""
        if others is None and parts >= {"hips", "spine", "head", "left_arm", "right_arm"}:
            return pose
        turns, left_out = self.local_turns(pose), [part not in parts for part in self.parts]
        turns[:, left_out] = self.local_turns(others)[:, left_out] if others else np.eye(3)
        hips = pose.heads if "hips" in parts else others.heads if others else self.rest[None]
        return self.posed(self.world_turns(turns), hips[:, HIP_JOINTS].mean(1))

    def motion_of(self, bones: int | list[int], rotations: np.ndarray, heads: np.ndarray) -> Motion:
        """How `bones` have moved in the world, from all bones' rotations and heads (T, B, ...) in the rig's space."""
        rig = self.rig
        turns = rig.orientation @ rotations[:, bones] @ transpose(rig.orientation @ rig.axes[bones])
        return turns, rig.in_world(heads[:, bones]) - rotate(turns, rig.world_heads[bones])

    def pose_of(self, rotations: np.ndarray, heads: np.ndarray) -> Pose:
        """The pose that the rig's bones are in, from the same."""
        turners = list(self._nearest)
        for node in self.spine if rigify.is_generated(self.rig) else ():
            turners[node] = rigify.spine_control(self.rig, turners[node])
        return Pose(self.motion_of(turners, rotations, heads)[0], self.rig.in_world(heads[:, self._nearest]))

    def _add(self, bone: int, parent: int, part: str) -> int:
        if bone not in self.bones:
            self.bones.append(bone)
            self.parents.append(parent)
            self.parts.append(part)
        node = self.bones.index(bone)
        self.parents[node] = parent
        return node

    def _add_spine(self) -> list[int]:
        mapped = [self.bones[joint] for joint in SPINE if self.bones[joint] >= 0]
        if rigify.is_generated(self.rig) and set(mapped) <= set(whole := rigify.spine(self.rig, self.joints)):
            chain = whole
        else:
            chain = mapped[:1]
            for lower, upper in pairwise(mapped):
                chain += [*(bone for bone in self.rig.between(lower, upper) if bone not in self.bones), upper]
        nodes = [0]
        for bone in chain:
            nodes.append(self._add(bone, nodes[-1], "spine"))
        return nodes[1:]

    def _add_upper_neck(self) -> list[int]:
        if min(self.bones[NECK], self.bones[HEAD]) < 0 or rigify.is_generated(self.rig):
            return []
        nodes = [NECK]
        for bone in self.rig.between(self.bones[NECK], self.bones[HEAD]):
            if bone not in self.bones:
                nodes.append(self._add(bone, nodes[-1], "head"))
        self.parents[HEAD] = nodes[-1]
        return nodes[1:]

    def _add_twists(self, side: int) -> list[Twist]:
        """The free bones that lie along the forearm, beside the hand or above it."""
        rig, heads = self.rig, self.rig.world_heads
        elbow, wrist = self.bones[ELBOW_JOINTS][side], self.bones[WRIST_JOINTS][side]
        forearm = heads[wrist] - heads[elbow]
        along = (heads - heads[elbow]) @ forearm / (forearm @ forearm)
        aside = np.linalg.norm(heads - heads[elbow] - along[:, None] * forearm, axis=1) / np.linalg.norm(forearm)
        excluded = {*self.bones, *rig.descendants[wrist], *rig.helpers}
        found = [b for b in rig.descendants[elbow] if b not in excluded and 0.1 < along[b] < 0.97 and aside[b] < 0.06]
        driven = found if rigify.is_generated(rig) else [bone for bone in found if bone in rig.links]
        self.twists_itself |= bool(driven) or rigify.is_generated(rig)
        twists = []
        for bone in (bone for bone in found if bone not in driven):
            next_along = min((along[other] for other in found if along[other] > along[bone] + 0.05), default=1.0)
            node = self._add(bone, ELBOW_JOINTS.start + side, f"{SIDES[side]}_arm")
            leads = driven and bone in rig.lineage[wrist]  # as in MMD, where the others take shares of this one
            share = 1.0 if leads else (2 * along[bone] + next_along) / 3
            twists.append(Twist(node, side, share, unit(heads[wrist] - heads[bone])))
        return twists

    def _find_frame(self) -> np.ndarray:
        ankles, hips, shoulders = (self.rest[pair].mean(0) for pair in (ANKLE_JOINTS, HIP_JOINTS, SHOULDER_JOINTS))
        legs, whole = unit(hips - ankles), unit(shoulders - ankles)
        up = max([np.array([0.0, 0.0, 1.0]), *self.rig.orientation.T, *-self.rig.orientation.T], key=whole.dot)
        if max(legs @ up, whole @ up) < np.cos(np.radians(10)):  # the whole body leans, so its floor does too
            up = whole
        left = sum(self.rest[pair][0] - self.rest[pair][1] for pair in (HIP_JOINTS, SHOULDER_JOINTS))
        forward = unit(np.cross(left, up))
        return np.stack([np.cross(up, forward), up, forward])

    def _find_sole(self) -> float:
        """The object's origin or the world's floor, if the feet stand on it; otherwise a guess from the feet."""
        up = self.frame[1]
        lowest = float((self.rest[ANKLE_JOINTS.start : TOE_JOINTS.stop] @ up).min())
        toes_lower = (self.rest[ANKLE_JOINTS] @ up).min() - lowest > 0.02 * self.leg_length
        for level in (float(self.rig.to_world[:3, 3] @ up), 0.0):
            if -0.02 < (lowest - level) / self.leg_length < (0.1 if toes_lower else 0.4):
                return level
        return lowest - (0.025 if toes_lower else 0.09) * self.leg_length
