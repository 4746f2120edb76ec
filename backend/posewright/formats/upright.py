"""Standing another tool's motion upright on our floor."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import grey_opening

from posewright.formats.choices import AXES
from posewright.motion.body_joints import body_joints
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.motion.floors import Gravity, Z, fit_ground, lowest_heights, resting_level
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, swing, unit
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    CONTACT_JOINTS,
    HIP_JOINTS,
    INDEX,
    KNEE_JOINTS,
    MASS_SHARES,
    Y_UP_TO_Z_UP,
)

DIRECTIONS = dict(zip(AXES, np.vstack([np.eye(3), -np.eye(3)])))

_FEET = list(CONTACT_JOINTS)
_STAIR = 0.13  # a floor that moves more than this in a second is no drift
_SAMPLES = 3000  # frames are enough to judge a clip by
_PLANTED = 0.25  # metres a second
_CAMERA_TILT, _LEAN = 17.0, 2.3  # degrees: how far a camera, and a standing body on average, are off level


def sampled_joints(clip: Clip) -> np.ndarray:
    """The body's joints (N, 22, 3) at frames spread over the clip."""
    return body_joints(clip, slice(None, None, 1 + len(clip) // _SAMPLES))


def stand(clip: Clip, up: str | None, usual: str, *, camera: bool = False) -> Clip:
    """Turn `up` to Z and put the floor at 0. Without `up` the motion decides, and `usual` breaks a tie.

    Motion in a `camera`'s space is also levelled, and starts over the origin.
    """
    clip = _turned(clip, turn_to_z(up or find_up(sampled_joints(clip), usual)))
    if camera:
        clip = _turned(clip, swing(_true_vertical(clip), Z))
        clip = replace(clip, trans=clip.trans - (clip.trans[0] + clip.rest_joints[0]) * [1, 1, 0])
    floor = resting_level(_lowest(clip))
    return clip if abs(floor) < 0.01 else replace(clip, trans=clip.trans - floor * Z)


def turn_to_z(up: str) -> np.ndarray:
    """About X where the axis allows it, so that a performer who faces +Z with Y up comes to face -Y."""
    return np.diag([1.0, -1.0, -1.0]) if up == "-z" else swing(DIRECTIONS[up], Z)


def _penalty(axis: str, usual: str) -> float:
    """How much evidence it takes to believe that `axis` is up."""
    if axis == usual:
        return 0.0
    return 0.25 if axis in ("y", "z") else 0.5 if (axis, usual) == ("-y", "y") else 1.25


def y_up_root(clip: Clip) -> tuple[np.ndarray, np.ndarray]:
    """The pelvis's rotations (T, 3, 3) and positions (T, 3) in a world with Y up."""
    return Y_UP_TO_Z_UP.T @ axis_angle_to_matrix(clip.poses[:, 0]), (clip.trans + clip.rest_joints[0]) @ Y_UP_TO_Z_UP


def find_up(joints: np.ndarray, usual: str) -> str:
    """The axis along which the body stands, stays on one level, is held up by its lowest joints and meets 0.

    The weights are a logistic fit to the training motion.
    """
    trunk = unit(joints[:, INDEX["neck"]] - joints[:, 0]).mean(0)
    shins = unit(joints[:, KNEE_JOINTS] - joints[:, ANKLE_JOINTS]).mean((0, 1))
    centre = MASS_SHARES @ joints

    def cost(axis: str) -> float:
        direction = DIRECTIONS[axis]
        heights = joints @ direction
        lowest = heights.min(1)
        support = np.exp((lowest[:, None] - heights) / 0.1)
        lean = centre - (joints * support[..., None]).sum(1) / support.sum(1, keepdims=True)
        return (
            -(1.8 * trunk + 0.3 * shins) @ direction
            + 0.6 * np.ptp(heights, axis=1).mean()
            + 2 * min(lowest.std(), 0.3)
            + 1.1 * np.linalg.norm(np.cross(lean, direction), axis=-1).mean()
            + 1.8 * min(abs(np.median(lowest) - 0.03), 0.15)
            + _penalty(axis, usual)
        )

    return min(AXES, key=cost)


def without_drift(clip: Clip) -> Clip:
    """Hold the floor at 0 under a path that was summed from velocities, unless the performer climbs or descends."""
    frames = np.arange(0, len(clip), max(round(clip.rate / 30), 1))
    second = max(round(min(clip.rate, 30)), 2)
    floor = grey_opening(_lowest(clip, frames), size=second)  # no jump lasts that long
    if len(floor) <= second or np.abs(floor[second:] - floor[:-second]).max() > _STAIR:
        return clip
    floor = np.interp(np.arange(len(clip)), frames, gaussian(floor, 0.25 * second))
    return replace(clip, trans=clip.trans - floor[:, None] * Z)


def with_fitted_size(clip: Clip) -> Clip:
    """Scale the skeleton to the size at which its planted feet slide least.

    An SMPL file's root motion belongs to a body whose size only the licensed model can tell.
    """
    step = max(round(clip.rate / 10), 1)
    frames = np.arange(0, len(clip) - step, max(step, len(clip) // _SAMPLES))
    if len(frames) < 5:
        return clip
    travel = body_joints(clip, frames + step) - body_joints(clip, frames)
    sizes = np.arange(70, 126) / 100
    feet = travel[:, :1] + sizes[:, None, None, None] * (travel[:, _FEET] - travel[:, :1])
    slide = np.minimum(np.linalg.norm(feet, axis=-1).min(-1), 0.03).mean(-1)
    best = slide.argmin()
    if slide[best] > 0.8 * slide[sizes == 1].item() - 2e-4 or best in (0, len(sizes) - 1):  # no clear evidence
        return clip
    pelvis = clip.rest_joints[0]
    return replace(clip, rest_joints=pelvis + sizes[best] * (clip.rest_joints - pelvis))


def _lowest(clip: Clip, frames: np.ndarray | None = None) -> np.ndarray:
    return lowest_heights(sampled_joints(clip) if frames is None else body_joints(clip, frames), clip.rest_joints)


def _true_vertical(clip: Clip) -> np.ndarray:
    """Up, for a tilted camera: planted feet lie in one plane, and a standing body balances over them."""
    joints = body_joints(clip, np.arange(min(len(clip), 10 * _SAMPLES)))
    ankles = joints[:, ANKLE_JOINTS]
    still = np.linalg.norm(np.diff(ankles, axis=0, append=ankles[-1:]), axis=-1) * clip.rate < _PLANTED
    legs = joints[:, HIP_JOINTS] - ankles
    rest_legs = np.linalg.norm(clip.rest_joints[HIP_JOINTS] - clip.rest_joints[ANKLE_JOINTS], axis=-1)
    standing = (legs[..., 2] > 0.75 * rest_legs).any(1)
    gravity = Gravity.within(Z, _CAMERA_TILT)
    if standing.any():
        over_feet = MASS_SHARES @ joints[standing] - joints[standing][:, _FEET].mean(1)
        gravity = gravity.joined(Gravity.within(unit(over_feet).mean(0), _LEAN).information)
    contacts = np.hstack([still, np.zeros_like(still)])  # trackers know little of the toes
    return fit_ground(gravity, joints, contacts, clip.rest_joints).up


def _turned(clip: Clip, rotation: np.ndarray) -> Clip:
    poses, pelvis = clip.poses.copy(), clip.rest_joints[0]
    poses[:, 0] = matrix_to_axis_angle(rotation @ axis_angle_to_matrix(poses[:, 0]))
    return replace(clip, poses=poses, trans=(clip.trans + pelvis) @ rotation.T - pelvis)
