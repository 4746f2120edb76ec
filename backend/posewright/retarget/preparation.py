"""What is done to a clip before it meets a rig: range, mirror and smoothing."""

from dataclasses import replace

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.motion.rotations import axis_angle_to_quaternion, continuous, quaternion_to_axis_angle
from posewright.motion.skeleton import BODY_JOINT_COUNT, FINGERS, MIRROR, MIRROR_AXIS_ANGLE, WRIST_JOINTS
from posewright.retarget.settings import Settings

_STRONGEST_SMOOTHING = 0.12  # seconds, the Gaussian's sigma
_HANDS = np.r_[WRIST_JOINTS, FINGERS[0], FINGERS[1]]
_BODY = np.arange(1, WRIST_JOINTS.start)
_FLIP = np.array([-1.0, 1.0, 1.0])
_OTHER_SIDE = {
    "contacts": [1, 0, 3, 2],
    "hand_confidence": [1, 0],
    "joint_confidence": list(MIRROR[:BODY_JOINT_COUNT]),
    "face_weights": [
        FACE_SHAPES.index(name.replace("Left", "Right") if "Left" in name else name.replace("Right", "Left"))
        for name in FACE_SHAPES
    ],
}


def in_range(clip: Clip, settings: Settings) -> Clip:
    """The frames from `settings.start` to `settings.end`; one frame if they are equal."""
    if len(clip) == 1:
        return clip
    first = round(settings.start * clip.rate)
    if first >= len(clip):
        raise PosewrightError(f"The range starts at {settings.start:g} s, but the clip lasts {clip.times[-1]:.2f} s")
    return clip.between(first, len(clip) if settings.end is None else round(settings.end * clip.rate) + 1)


def mirrored(clip: Clip) -> Clip:
    """Left for right, across the world's X axis."""
    channels = {name: values[:, _OTHER_SIDE[name]] for name, values in clip.channels.items() if name in _OTHER_SIDE}
    return replace(
        clip,
        poses=clip.poses[:, MIRROR] * MIRROR_AXIS_ANGLE,
        trans=clip.trans * _FLIP,
        rest_joints=clip.rest_joints[MIRROR, :] * _FLIP,
        channels=clip.channels | channels,
    )


def smoothed(clip: Clip, settings: Settings) -> Clip:
    """Zero-lag smoothing within each shot. Jaw and eyes are left crisp."""
    poses, trans = clip.poses.astype(float), clip.trans.astype(float)
    frames = _STRONGEST_SMOOTHING * clip.rate
    for start, stop in clip.shots:
        trans[start:stop] = gaussian(trans[start:stop], settings.smooth_root * frames)
        for joints, strength in (
            ([0], settings.smooth_root),
            (_BODY, settings.smooth_body),
            (_HANDS, settings.smooth_hands),
        ):
            if strength:
                quaternions = continuous(axis_angle_to_quaternion(poses[start:stop, joints]))
                poses[start:stop, joints] = quaternion_to_axis_angle(gaussian(quaternions, strength * frames))
    return replace(clip, poses=poses, trans=trans)
