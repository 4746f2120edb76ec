"""A knee that is dragged nearer to the hips than its thigh allows, or further, shows that the thighs were misjudged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.fixes import Fix
from posewright.motion.clip import Clip
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, length, matrix_to_axis_angle, transpose, unit
from posewright.motion.skeleton import ANKLE_JOINTS, HIP_JOINTS, KNEE_JOINTS, TOE_JOINTS
from posewright.motion.two_bones import reach_for
from posewright.scene.fixes.drags import place_of
from posewright.scene.fixes.timing import of_kind

_INWARDS, _OUTWARDS = 0.5, 0.9  # of half the hips' width: beyond these a knee would wrench the pelvis round
_MOST = 0.15  # of the thigh
_STEP = 0.01  # metres


def with_thighs_for(clip: Clip, fixes: Sequence[Fix]) -> Clip:
    """The shins make up the difference, so hips and feet stay where they are in every frame."""
    spans = [float(np.linalg.norm(place_of(fix, clip))) for fix in of_kind(fixes, "place") if "knee" in fix.joint]
    rest = clip.rest_joints
    thighs = rest[KNEE_JOINTS] - rest[HIP_JOINTS]
    thigh, half_width = float(length(thighs).mean()), float(np.linalg.norm(np.diff(rest[HIP_JOINTS], axis=0))) / 2
    if not spans:
        return clip
    wanted = min(max(thigh, max(spans) - _OUTWARDS * half_width), min(spans) + _INWARDS * half_width)
    change = _STEP * round(float(np.clip(wanted - thigh, -_MOST * thigh, _MOST * thigh)) / _STEP)
    if not change:
        return clip
    longer = rest.copy()
    longer[KNEE_JOINTS] += change * unit(thighs)
    return _on(clip, longer)


def _on(clip: Clip, rest: np.ndarray) -> Clip:
    local, root = axis_angle_to_matrix(clip.poses[:, : TOE_JOINTS.stop]), clip.trans + rest[0]
    (turns, before), (_, now) = forward(local, root, clip.rest_joints), forward(local, root, rest)
    hips, knees, ankles = (now[:, joints] for joints in (HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS))
    _, _, upper, lower = reach_for(hips, knees, ankles, before[:, ANKLE_JOINTS], turns[:, HIP_JOINTS, :, 2])
    thigh, shin = upper @ turns[:, HIP_JOINTS], lower @ turns[:, KNEE_JOINTS]
    poses = clip.poses.copy()
    poses[:, HIP_JOINTS] = matrix_to_axis_angle(transpose(turns[:, :1]) @ thigh)
    poses[:, KNEE_JOINTS] = matrix_to_axis_angle(transpose(thigh) @ shin)
    poses[:, ANKLE_JOINTS] = matrix_to_axis_angle(transpose(shin) @ turns[:, ANKLE_JOINTS])
    return replace(clip, poses=poses, rest_joints=rest)
