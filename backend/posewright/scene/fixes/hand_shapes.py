"""The fix that gives a hand a shape."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.fixes import Fix
from posewright.motion import hand_anatomy
from posewright.motion.clip import Clip
from posewright.motion.rotations import axis_angle_to_matrix, blend, matrix_to_axis_angle
from posewright.motion.skeleton import FINGERS
from posewright.scene.fixes.limbs import side_of
from posewright.scene.fixes.timing import eased, frames_of, of_kind, within_shots

_EASE = 6  # frames

# Degrees, as `anatomy` orders them.
_STRAIGHT, _CURLED, _ROUND = [0, 0, 0, 0], [85, 0, 100, 65], [45, 0, 55, 35]
_THUMB_IN, _THUMB_OUT = [25, 25, 40, 35, -8, 45], [-10, -20, 0, -5, 0, -10]
_SHAPES = {
    "relaxed": np.degrees(hand_anatomy.RELAXED).tolist(),
    "flat": _STRAIGHT * 4 + [0, 15, 10, 0, 0, 0],
    "spread": [0, 15, 0, 0, 0, 2, 0, 0, 0, -28, 0, 0, 0, -12, 0, 0, *_THUMB_OUT],
    "fist": _CURLED * 4 + _THUMB_IN,
    "grip": _ROUND * 4 + [25, 10, 55, 15, -8, 25],
    "point": _STRAIGHT + _CURLED * 3 + _THUMB_IN,
    "thumb_up": _CURLED * 4 + _THUMB_OUT,
}


def with_hand_shapes(clip: Clip, fixes: Sequence[Fix]) -> Clip:
    poses = clip.poses.copy()
    for fix in of_kind(fixes, "hand"):
        side = side_of(fix.part)
        both = hand_anatomy.to_poses(np.tile(np.radians(_SHAPES[fix.shape]), (1, 2, 1))).reshape(2, -1, 3)
        for start, stop in within_shots(clip, *frames_of(clip, fix)):
            shares = eased(clip, start, stop, _EASE)
            frames = shares > 0
            own, shape = axis_angle_to_matrix(poses[frames, FINGERS[side]]), axis_angle_to_matrix(both[side])
            poses[frames, FINGERS[side]] = matrix_to_axis_angle(blend(own, shape, shares[frames, None]))
    return replace(clip, poses=poses)
