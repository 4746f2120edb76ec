"""From an animated rig back to a clip."""

from dataclasses import replace

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.motion.kinematics import to_local
from posewright.motion.rotations import matrix_to_axis_angle, rotate, unit
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    CONTACT_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    JOINT_COUNT,
    KNEE_JOINTS,
    MIRROR,
    NAMES,
    PARENTS,
    REST_JOINTS,
    SHOULDER_JOINTS,
    TOE_JOINTS,
)
from posewright.retarget.alignment import align, foot_vectors
from posewright.retarget.body import CHEST, RigBody, leg_length
from posewright.retarget.contacts import clearances
from posewright.retarget.mapping.bone_map import BoneMap, best_guess
from posewright.retarget.rig import Rig

LEVEL_JOINTS = (REST_JOINTS + REST_JOINTS[MIRROR, :] * [-1, 1, 1]) / 2  # SMPL-X's neutral skeleton, made symmetric
_HUMAN_LEGS = (0.45, 1.2)  # metres
_FRAMES_TRIED = 12


def clip_from_poses(
    rig: Rig, rotations: np.ndarray, positions: np.ndarray, rate: float, bone_map: BoneMap | None = None
) -> Clip:
    """The motion of a rig whose bones have these rotations (T, B, 3, 3) and positions (T, B, 3) in its own space.

    The clip has the rig's proportions, at human size, and its feet come down to the floor.
    """
    body = _standing_body(rig, rotations, positions, bone_map)
    rig, alignment = body.rig, align(body, LEVEL_JOINTS) @ body.frame
    world = np.empty((len(rotations), JOINT_COUNT, 3, 3))
    for joint, bone in enumerate(body.bones[:JOINT_COUNT]):
        if bone < 0:
            world[:, joint] = world[:, PARENTS[joint]]
        else:
            rest = alignment[joint] @ rig.orientation @ rig.axes[bone]
            world[:, joint] = rig.orientation @ rotations[:, bone] @ rest.T

    size = 1.0 if _HUMAN_LEGS[0] < body.leg_length < _HUMAN_LEGS[1] else leg_length(LEVEL_JOINTS) / body.leg_length
    rest_joints = _rest_joints(body, alignment, size)
    hips = size * rig.in_world(positions[:, body.bones[HIP_JOINTS]]).mean(1)
    pelvis = hips - world[:, 0] @ (rest_joints[HIP_JOINTS].mean(0) - rest_joints[0])
    clip = Clip(matrix_to_axis_angle(to_local(world)), pelvis - rest_joints[0], rate, rest_joints)
    lowest = clearances(clip.forward()[1][:, CONTACT_JOINTS], rest_joints).min(1)
    return replace(clip, trans=clip.trans - [0, 0, np.quantile(lowest, 0.1)])


def _rest_joints(body: RigBody, alignment: np.ndarray, size: float) -> np.ndarray:
    """The rig's joints in SMPL-X's rest pose, with the neutral skeleton's for those it lacks."""
    turns = np.concatenate([alignment, np.tile(alignment[CHEST], (len(body.bones) - JOINT_COUNT, 1, 1))])
    joints = size * body.posed(turns[None], np.zeros((1, 3))).heads[0, :JOINT_COUNT]
    joints[TOE_JOINTS] = joints[ANKLE_JOINTS] + size * rotate(alignment[ANKLE_JOINTS], foot_vectors(body))
    neutral = LEVEL_JOINTS * size * body.leg_length / leg_length(LEVEL_JOINTS)
    for joint, parent in list(enumerate(PARENTS))[1:]:
        if body.bones[joint] < 0 and joint not in range(TOE_JOINTS.start, TOE_JOINTS.stop):
            joints[joint] = joints[parent] + neutral[joint] - neutral[parent]
    return joints - joints[0] + LEVEL_JOINTS[0]


def _standing_body(rig: Rig, rotations: np.ndarray, positions: np.ndarray, bone_map: BoneMap | None) -> RigBody:
    """The body at rest, or, where the rest pose is no way to stand (as in some BVH), in its most upright frame."""
    guess, fault = (bone_map, None) if bone_map else best_guess(rig)
    if not fault and _slouch((body := RigBody(rig, guess)).rest, body.frame[1]) < 1:
        return body
    frames = np.unique(np.linspace(0, len(positions) - 1, _FRAMES_TRIED).astype(int))
    for frame in frames if fault else ():
        guess, fault = best_guess(rig.rested_in(rotations[frame], positions[frame]))
        if not fault:
            break
    if fault:
        raise PosewrightError(f"The rig is not humanoid: {fault}")
    bones = [rig.index[guess.bones[name]] if name in guess.bones else 0 for name in NAMES]
    frame = int(np.argmin(_slouch(rig.in_world(positions[:, bones]), np.array([0.0, 0.0, 1.0]))))
    return RigBody(rig.rested_in(rotations[frame], positions[frame]), guess)


def _slouch(joints: np.ndarray, up: np.ndarray) -> np.ndarray:
    """0 for joints (..., J, 3) whose legs and trunk are straight up; over 1 for what is no standing pose."""
    pairs = ((ANKLE_JOINTS, KNEE_JOINTS), (KNEE_JOINTS, HIP_JOINTS), (HIP_JOINTS, SHOULDER_JOINTS))
    leaning = sum((1 - unit(joints[..., top, :] - joints[..., low, :]) @ up).sum(-1) for low, top in pairs)
    arms_up = unit(joints[..., ELBOW_JOINTS, :] - joints[..., SHOULDER_JOINTS, :]) @ up
    return leaning + 3 * np.maximum(arms_up - 0.5, 0).sum(-1)
