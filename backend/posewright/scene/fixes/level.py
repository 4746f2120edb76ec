"""The fix that says the floor is flat and level. The take, with its camera, is moved onto the world's floor."""

from dataclasses import replace

import numpy as np

from posewright.fixes import Fix
from posewright.motion.body_joints import body_joints
from posewright.motion.clip import Clip
from posewright.motion.filters import averaged
from posewright.motion.floors import Z, lowest_heights
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, swing
from posewright.motion.skeleton import CONTACT_JOINTS
from posewright.scene.fixes.timing import eased, frames_of, shot_of, within_shots

_TELLING_SPREAD = 0.25  # metres: footfalls that are closer together say little of a slope
_CALM, _EASE = 6.0, 15  # frames


def levelled(clip: Clip, fix: Fix) -> Clip:
    """Each shot in the range is turned until its footfalls there are level, and these are then brought to height 0."""
    for start, stop in within_shots(clip, *frames_of(clip, fix)):
        shot, joints = slice(*shot_of(clip, start)), body_joints(clip)
        standing = start + np.flatnonzero(clip.channels["contacts"][start:stop].max(1) > 0.5)
        standing = standing if len(standing) else np.arange(start, stop)
        places = joints[standing][:, CONTACT_JOINTS].mean(1)
        places[:, 2] = lowest_heights(joints[standing], clip.rest_joints)
        tilt = axis_angle_to_matrix(np.radians([*(fix.tilt or (0, 0)), 0]))
        turn, middle = tilt @ swing(_up_of(places), Z), places.mean(0)
        clip = _moved(clip, shot, turn, middle * [1, 1, 0] - turn @ middle)

        heights = lowest_heights(body_joints(clip)[standing], clip.rest_joints)
        left = averaged(np.interp(np.arange(len(clip)), standing, heights), _CALM) * eased(clip, start, stop, _EASE)
        clip = _moved(clip, shot, np.eye(3), -left[shot, None] * Z)
    return clip


def _up_of(places: np.ndarray) -> np.ndarray:
    centred = places - places.mean(0)
    across = centred[:, :2]
    spread = across.T @ across + len(places) * _TELLING_SPREAD**2 * np.eye(2)
    return np.append(-np.linalg.solve(spread, across.T @ centred[:, 2]), 1.0)


def _moved(clip: Clip, frames: slice, turn: np.ndarray, shift: np.ndarray) -> Clip:
    """The camera goes along, so the body stays where the picture has it."""
    poses, trans, pelvis = clip.poses.copy(), clip.trans.copy(), clip.rest_joints[0]
    poses[frames, 0] = matrix_to_axis_angle(turn @ axis_angle_to_matrix(poses[frames, 0]))
    trans[frames] = (trans[frames] + pelvis) @ turn.T + shift - pelvis
    rotations, translations = (clip.channels[f"camera_{name}"].copy() for name in ("rotations", "translations"))
    rotations[frames] = rotations[frames] @ turn.T
    translations[frames] -= rotate(rotations[frames], shift)
    opens = clip.source_start + clip.times[frames]
    others = tuple(view.moved(turn, np.broadcast_to(shift, (len(opens), 3)), opens) for view in clip.other_views)
    moved = replace(clip, poses=poses, trans=trans, other_views=others)
    return moved.with_channels(camera_rotations=rotations, camera_translations=translations)
