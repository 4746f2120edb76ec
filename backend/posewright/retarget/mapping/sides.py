"""Checking a map's left and right against the way that the rig's feet point."""

import numpy as np

from posewright.motion.rotations import unit
from posewright.motion.skeleton import MIRROR, NAMES, SIDES
from posewright.retarget.rig import Rig

_OTHER_SIDE = {name: NAMES[other] for name, other in zip(NAMES, MIRROR)}
_LEG = ("hip", "knee", "ankle", "foot")
_PLAINLY = 0.04  # leg lengths: a foot that reaches less far ahead or behind tells nothing
_BENT = 0.01  # leg lengths: a knee that stands out less tells nothing


def exchanged_joints(rig: Rig, joints: dict[str, int]) -> set[str]:
    """The joints whose bones lie on the other side of the body: those of the legs, the arms or the eyes."""
    heads = {joint: rig.world_heads[bone] for joint, bone in joints.items()}
    up = unit(heads["left_shoulder"] + heads["right_shoulder"] - heads["left_ankle"] - heads["right_ankle"])
    left = unit(heads["left_hip"] - heads["right_hip"])
    if _faces_away(rig, joints, unit(np.cross(left, up))):
        left = -left

    def is_exchanged(joint: str) -> bool:
        part = joint.partition("_")[2]
        pair = "hip" if part in _LEG else part if "eye" in part else "shoulder"
        ends = [heads[f"{side}_{pair}"] for side in SIDES if f"{side}_{pair}" in heads]
        return len(ends) == 2 and bool((ends[0] - ends[1]) @ left < 0)

    return {joint for joint in joints if joint.startswith(SIDES) and is_exchanged(joint)}


def with_true_sides(rig: Rig, joints: dict[str, int]) -> dict[str, int]:
    exchanged = exchanged_joints(rig, joints)
    return {_OTHER_SIDE[joint] if joint in exchanged else joint: bone for joint, bone in joints.items()}


def _faces_away(rig: Rig, joints: dict[str, int], forward: np.ndarray) -> bool:
    """Whether both feet point against `forward`; or, where they do not show, both knees."""
    heads, tails, feet, knees = rig.world_heads, rig.world_tails, [], []
    for side in SIDES:
        hip, knee, ankle = (joints[f"{side}_{joint}"] for joint in _LEG[:3])
        size = np.linalg.norm(heads[hip] - heads[ankle])
        toes = [joints[f"{side}_foot"]] if f"{side}_foot" in joints else rig.descendants[ankle]
        true_tails = np.linalg.norm(tails[knee] - heads[ankle]) < _BENT * size  # importers may invent them
        tip = heads[toes].mean(0) if toes else (tails if true_tails else heads)[ankle]
        feet.append((tip - heads[ankle]) @ forward / size)
        knees.append((heads[knee] - (heads[hip] + heads[ankle]) / 2) @ forward / size)
    return bool(max(feet) < -_PLAINLY or (max(feet) < _PLAINLY and max(knees) < -_BENT))
