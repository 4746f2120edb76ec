"""Touches to single limbs: reaching for a point, bending on a hinge, and sharing out the hand's twist."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import (
    axis_angle_to_matrix,
    cross,
    dot,
    length,
    rotate,
    swing,
    transpose,
    twist_angle,
    unit,
)
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    KNEE_JOINTS,
    SHOULDER_JOINTS,
    TOE_JOINTS,
    WRIST_JOINTS,
)
from posewright.motion.two_bones import reach_for
from posewright.retarget.body import Pose, RigBody
from posewright.retarget.easing import soft_limit

STRETCH = 0.8  # of the reach that a bent leg has left: using all of it would snap the knee straight
_FOREARM_SHARE = 0.5  # without twist bones, elbow and wrist each take half
_MOST_HINGE_ROLL = np.radians(50)


def reach(body: RigBody, pose: Pose, targets: np.ndarray) -> None:
    """Bend the legs so that the ankles come to `targets` (T, 2, 3). Knees near straight give way softly."""
    hips, knees, ankles = (pose.heads[:, pair] for pair in (HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS))
    was, wanted = length(ankles - hips), length(targets - hips)
    slack = np.maximum(length(knees - hips) + length(ankles - knees) - was, 0)
    span = np.where(wanted > was, was + soft_limit(wanted - was, STRETCH * slack), wanted)
    front = rotate(pose.turns[:, HIP_JOINTS], body.frame[2])
    knees, ankles, thighs, shins = reach_for(hips, knees, ankles, hips + unit(targets - hips) * span, front)
    pose.turns[:, HIP_JOINTS] = thighs @ pose.turns[:, HIP_JOINTS]
    pose.turns[:, KNEE_JOINTS] = shins @ pose.turns[:, KNEE_JOINTS]
    pose.heads[:, KNEE_JOINTS], pose.heads[:, ANKLE_JOINTS] = knees, ankles
    feet = body.rest[TOE_JOINTS] - body.rest[ANKLE_JOINTS]
    pose.heads[:, TOE_JOINTS] = ankles + rotate(pose.turns[:, ANKLE_JOINTS], feet)


def bend_on_hinges(body: RigBody, pose: Pose, limbs: np.ndarray) -> None:
    """Roll the upper halves of `limbs` (L, 3 nodes) until they bend as an IK solver will: in their rest plane."""
    top, middle, end = limbs.T
    upper, lower = unit(body.rest[middle] - body.rest[top]), unit(body.rest[end] - body.rest[middle])
    hinge = cross(upper, lower)
    hinge = unit(hinge) * (length(hinge) > 0.005)
    now = rotate(transpose(pose.turns[:, top]) @ pose.turns[:, middle], lower)
    ahead, aside = dot(now, cross(hinge, upper)), dot(now, hinge)
    roll = np.arctan2(aside, np.hypot(np.maximum(ahead, 0), 0.05))
    rolled = axis_angle_to_matrix(upper * np.sign(roll) * soft_limit(abs(roll), _MOST_HINGE_ROLL))
    pose.turns[:, top] = pose.turns[:, top] @ rolled
    pose.turns[:, middle] = pose.turns[:, top] @ swing(lower, rotate(transpose(rolled), now))


def spread_twist(body: RigBody, pose: Pose) -> None:
    """Give the hand's twist to the twist bones by their place along the forearm, or else half to the forearm."""
    axes = unit(body.rest[WRIST_JOINTS] - body.rest[ELBOW_JOINTS])
    forearms = pose.turns[:, ELBOW_JOINTS].copy()
    joints = np.stack(
        [transpose(pose.turns[:, SHOULDER_JOINTS]) @ forearms, transpose(forearms) @ pose.turns[:, WRIST_JOINTS]]
    )
    at_elbow, at_wrist = twist_angle(joints, axes)
    whole = (at_elbow + at_wrist + np.pi) % (2 * np.pi) - np.pi
    whole *= 1 - smoothstep(abs(whole), 2.4, np.pi)  # at half a turn the way round flips, so let go before

    twisted = {twist.side for twist in body.twists}
    shares = [0.0 if body.twists_itself or side in twisted else _FOREARM_SHARE for side in range(2)]
    nodes = [*np.r_[ELBOW_JOINTS], *(twist.node for twist in body.twists)]
    sides = [0, 1, *(twist.side for twist in body.twists)]
    angles = whole[:, sides] * [*shares, *(twist.share for twist in body.twists)] - at_elbow[:, sides]
    about = np.array([*axes, *(twist.axis for twist in body.twists)])
    pose.turns[:, nodes] = forearms[:, sides] @ axis_angle_to_matrix(about * angles[..., None])
