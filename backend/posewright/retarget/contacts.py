"""When a clip's feet are planted, and how high its floor is. Feet are in the order of CONTACT_JOINTS."""

from typing import NamedTuple

import numpy as np

from posewright.motion import kinematics
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian, runs, smoothstep
from posewright.motion.floors import NOW_AND_THEN, resting_heights, resting_level
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import CONTACT_JOINTS, TOE_JOINTS
from posewright.retarget.body import leg_length

STILL = 0.17  # leg lengths a second
SURELY_STILL = 0.125  # planted, whatever the clip's own contacts say
NEAR_FLOOR = 0.12  # leg lengths
_MOST_FLOOR_ERROR = 0.2  # leg lengths
_RAISED, _STEP = (0.02, 0.07), (0.1, 0.2)  # leg lengths over which a height passes from error to intent
_SETTLED_STEP = (0.035, 0.055)  # likewise for the footfalls of our own capture, which has judged them already
_STEP_DOWN = 0.12  # metres


class Contacts(NamedTuple):
    """Over T frames, in leg lengths. Points are (heel and ball, left and right)."""

    held: np.ndarray  # (T, 2, 2): the point has stayed put since the last frame
    lift: np.ndarray  # (T, 2): how high a held foot's sole should be
    glide: np.ndarray  # (T, 2, 2, 3): the slow motion since the last frame that a held point should keep


def clearances(feet: np.ndarray, rest_joints: np.ndarray) -> np.ndarray:
    """How far the contact joints (..., 4, 3) are above standing."""
    return feet[..., 2] - resting_heights(rest_joints)[list(CONTACT_JOINTS)]


def pivoting(given: np.ndarray) -> np.ndarray:
    """The points (..., 2, 2) that a clip's own contacts leave free while they plant the other end of that foot."""
    return ~given & given[..., ::-1, :]


def lifts(soles: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the soles' heights (..., 2) in leg lengths: how high still feet should be, and how surely they hover.

    A little height is error. More is a step under the lower foot, or the other foot raised slowly; unless `given`
    (0..1) says that the clip's own contacts have that foot planted.
    """
    lower = soles.min(-1, keepdims=True)
    hovering = smoothstep(soles - lower, *_RAISED) * (1 - given)
    above = np.maximum(hovering, smoothstep(soles - lower, *_STEP))
    return lower * smoothstep(lower, *_STEP) + (soles - lower) * above, hovering


def find_contacts(clip: Clip) -> tuple[Contacts, float]:
    """The clip's own contacts and those that plainly show, and its floor's height."""
    local = axis_angle_to_matrix(clip.poses[:, : TOE_JOINTS.stop])
    feet = kinematics.forward(local, clip.trans + clip.rest_joints[0], clip.rest_joints)[1][:, CONTACT_JOINTS]
    leg = leg_length(clip.rest_joints)
    heights = clearances(feet, clip.rest_joints).reshape(-1, 2, 2) / leg
    feet = feet.reshape(-1, 2, 2, 3) / leg
    speeds = np.concatenate([_speeds(feet[start:stop], clip.rate) for start, stop in clip.shots])

    soles = heights.min(1)
    lower = soles.min(1)
    resting = lower[(speeds < STILL).any((1, 2)) & (lower < np.quantile(lower, NOW_AND_THEN) + NEAR_FLOOR)]
    floor = resting_level(resting * leg) / leg if len(resting) else min(float(lower.min()), 0.0)
    if floor > _MOST_FLOOR_ERROR:  # hanging, or sitting on something high
        floor = 0.0
    given = clip.channels.get("contacts", np.zeros((len(clip), 4))).reshape(-1, 2, 2) > 0.5
    ground = np.zeros(soles.shape)
    if clip.camera and given.any():  # our own capture has settled its levels
        floor = _settled_floor(soles * leg, given.max(1)) / leg
        ground = _ground(soles - floor, given.max(1))
    held = (heights < floor + NEAR_FLOOR) & (speeds < (SURELY_STILL if "contacts" in clip.channels else STILL))
    held &= ~pivoting(given)
    held |= np.concatenate([given[:1], given[1:] & given[:-1]])
    lift, hovering = lifts(soles - floor - ground, np.clip(2 * gaussian(given.max(1), 0.06 * clip.rate), 0, 1))
    glide = np.diff(feet, axis=0, prepend=feet[:1]) * hovering[:, None, :, None]
    return Contacts(held, ground + lift, glide), floor * leg


def _settled_floor(soles: np.ndarray, planted: np.ndarray) -> float:
    """A capture's floor is at 0, unless both feet have stood well under it. Less, or one foot alone, is an error."""
    levels = [resting_level(own[down], NOW_AND_THEN) for own, down in zip(soles.T, planted.T) if down.any()]
    return max(levels) if max(levels) < -_STEP_DOWN else 0.0


def _ground(soles: np.ndarray, planted: np.ndarray) -> np.ndarray:
    """The height (T, 2) of the step under each foot: level through a footfall, and never above the sole."""
    ground = np.zeros(soles.shape)
    for foot in np.flatnonzero(planted.any(0)):
        footfalls = np.array(runs(planted[:, foot]))
        levels = np.array([np.median(soles[start:stop, foot]) for start, stop in footfalls])
        levels *= smoothstep(levels, *_SETTLED_STEP)
        ground[:, foot] = np.interp(np.arange(len(soles)), (footfalls - [1, 0]).ravel(), levels.repeat(2))
    return np.minimum(ground, np.maximum(soles, 0))


def _speeds(feet: np.ndarray, rate: float) -> np.ndarray:
    """Smoothing tells jitter from travel, but blurs a landing, so the slower of both views counts."""
    if len(feet) < 2:
        return np.zeros(feet.shape[:-1])
    steps = np.minimum(
        *(np.linalg.norm(np.diff(path, axis=0), axis=-1) for path in (feet, gaussian(feet, 0.05 * rate)))
    )
    return np.concatenate([steps[:1], steps]) * rate
