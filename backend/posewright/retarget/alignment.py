"""Rest alignment: the turn that takes each of a rig's joints from its own rest pose to a clip's.

All is in SMPL-X's rest frame (X left, Y up, Z forward), and from bones' heads: axes, rolls and tails mean nothing.
"""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, rotate, swing, transpose, unit
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    FINGERS,
    HIP_JOINTS,
    INDEX,
    JOINT_COUNT,
    KNEE_JOINTS,
    PARENTS,
    SHOULDER_JOINTS,
    SIDES,
    TOE_JOINTS,
    WRIST_JOINTS,
)
from posewright.retarget.body import CHEST, RigBody

X, Y, Z = np.eye(3)
_UPPER, _LOWER = np.r_[HIP_JOINTS, SHOULDER_JOINTS], np.r_[KNEE_JOINTS, ELBOW_JOINTS]
_ENDS = np.r_[ANKLE_JOINTS, WRIST_JOINTS]
_FLEXION = np.array([-Z, -Z, Z, Z])  # where shins and forearms go when they bend
_KNUCKLES = np.arange(FINGERS[0].start, FINGERS[1].stop, 3)
_UPRIGHT = np.radians([-13, 7])  # upright trunks lean within this, as riggers place hips and shoulders differently


def align(body: RigBody, target: np.ndarray) -> np.ndarray:
    """Rotations (55, 3, 3) that give the body the limb directions and palms of the rest joints `target`."""
    rest = body.rest[:JOINT_COUNT] @ body.frame.T
    turns = np.tile(trunk_alignment(body), (JOINT_COUNT, 1, 1))
    turns[0] = axis_angle_to_matrix(Z * (_pelvis_roll(target) - _pelvis_roll(rest))) @ turns[0]

    def aim(joints: np.ndarray, own: np.ndarray, wanted: np.ndarray) -> None:
        inherited = turns[[PARENTS[joint] for joint in joints]]
        turns[joints] = swing(rotate(inherited, own), wanted) @ inherited

    aim(_UPPER, rest[_LOWER] - rest[_UPPER], target[_LOWER] - target[_UPPER])
    turns[_UPPER] = _hinge_roll(turns[_UPPER], rest, target) @ turns[_UPPER]
    aim(_LOWER, rest[_ENDS] - rest[_LOWER], target[_ENDS] - target[_LOWER])

    # Both rest poses stand flat, so feet only need to point the same way.
    own, wanted = foot_vectors(body) @ body.frame.T, target[TOE_JOINTS] - target[ANKLE_JOINTS]
    yaw = np.arctan2(wanted[:, 0], wanted[:, 2]) - np.arctan2(own[:, 0], own[:, 2])
    turns[ANKLE_JOINTS] = turns[TOE_JOINTS] = axis_angle_to_matrix(yaw[:, None] * Y)

    for side, wrist, elbow in zip(SIDES, np.r_[WRIST_JOINTS], np.r_[ELBOW_JOINTS]):
        knuckles = [INDEX[f"{side}_{finger}1"] for finger in ("index", "middle", "ring", "pinky")]
        knuckles = [joint for joint in knuckles if body.bones[joint] >= 0]
        thumb = [joint for joint in (INDEX[f"{side}_thumb2"],) if body.bones[joint] >= 0]
        if len(knuckles) > 1 or (knuckles and thumb):
            across = (knuckles[0], knuckles[-1]) if len(knuckles) > 1 else (thumb[0], knuckles[0])
            palms = [_palm(joints, wrist, knuckles[:2][-1], across) for joints in (target, rest)]
            turns[wrist] = palms[0] @ palms[1].T
        else:
            turns[wrist] = turns[elbow]
    for step in range(3):
        joints, start = _KNUCKLES + step, _KNUCKLES + min(step, 1)
        own = np.array([_finger_direction(body, joint, last=step == 2) for joint in joints.tolist()]) @ body.frame.T
        aim(joints, own, target[start + 1] - target[start])
    return turns


def trunk_alignment(body: RigBody) -> np.ndarray:
    """Stands a leaning trunk up. An upright one keeps the curve that its rigger gave it."""
    _, up, forward = body.frame @ (body.rest[SHOULDER_JOINTS].mean(0) - body.rest[HIP_JOINTS].mean(0))
    lean = np.arctan2(forward, up)
    return np.eye(3) if _UPRIGHT[0] < lean < _UPRIGHT[1] else axis_angle_to_matrix(X * (_UPRIGHT.mean() - lean))


def foot_vectors(body: RigBody) -> np.ndarray:
    """From each ankle to the ball of its foot, (2, 3) in the world; a guess where no toes lie ahead."""
    _, up, forward = body.frame
    vectors = body.rest[TOE_JOINTS] - body.rest[ANKLE_JOINTS]
    guess = 0.15 * body.leg_length * forward + np.outer(body.sole - body.rest[ANKLE_JOINTS] @ up, up)
    return np.where((vectors @ forward > 0.05 * body.leg_length)[:, None], vectors, guess)


def _pelvis_roll(joints: np.ndarray) -> float:
    """SMPL-X's own hips are not level, and clips differ in how much of that their poses make up for."""
    across, up = joints[HIP_JOINTS][0] - joints[HIP_JOINTS][1], joints[CHEST] - joints[HIP_JOINTS].mean(0)
    tilt = np.arctan2(across[1], across[0])
    return float((tilt + np.arctan2(-up[0], up[1])) / 2 if up[1] > np.linalg.norm(across) / 2 else tilt)


def _hinge_roll(turns: np.ndarray, rest: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A limb that is bent at rest shows its hinge: roll its upper half so that it bends the way SMPL-X's does."""
    axis = unit(target[_LOWER] - target[_UPPER])
    lower = rotate(turns, unit(rest[_ENDS] - rest[_LOWER]))
    sideways = unit(np.cross(axis, _FLEXION))
    ahead, aside = (lower * np.cross(sideways, axis)).sum(1), (lower * sideways).sum(1)
    roll = np.arctan2(aside, ahead)
    trust = smoothstep(np.hypot(ahead, aside), 0.17, 0.4) * (1 - smoothstep(abs(roll), 0.8, 1.1))
    return axis_angle_to_matrix(-axis * (roll * trust)[:, None])


def _palm(joints: np.ndarray, wrist: int, middle: int, across: tuple[int, int]) -> np.ndarray:
    along = unit(joints[middle] - joints[wrist])
    normal = unit(np.cross(along, joints[across[0]] - joints[across[1]]))
    return transpose(np.stack([along, normal, np.cross(along, normal)]))


def _finger_direction(body: RigBody, joint: int, last: bool) -> np.ndarray:
    """Where a finger bone points; zero if nothing tells, and it is then taken to be in line with its parent."""
    rig, bone = body.rig, body.bones[joint]
    if bone < 0:
        return np.zeros(3)
    if not last and body.bones[joint + 1] >= 0:
        return body.rest[joint + 1] - body.rest[joint]
    heads, tails, parent = rig.world_heads, rig.world_tails, body.bones[body.parents[joint]]
    reached_by = unit(heads[bone] - heads[parent])
    hints = [heads[child] for child in rig.children[bone]]
    if unit(tails[parent] - heads[parent]) @ reached_by > 0.99:
        hints.append(tails[bone])
    return next((hint - heads[bone] for hint in hints if unit(hint - heads[bone]) @ reached_by > 0.5), np.zeros(3))
