"""Holding planted feet still and on the floor, on the target's own proportions.

A held foot is not pinned to a point: the motion of whichever of heel and ball is planted is taken out of it, frame
by frame, so it still rolls from one to the other. The correction is centred on each stance, and fades during the
swing with the distance that the foot travels, so a foot that stands still never drifts for the fade's sake.
"""

import numpy as np

from posewright.motion.filters import gaussian, runs
from posewright.motion.gaps import eased_through_zero
from posewright.motion.rotations import length
from posewright.motion.skeleton import ANKLE_JOINTS, HIP_JOINTS, KNEE_JOINTS
from posewright.motion.two_bones import bend_for, span_for
from posewright.retarget.body import Pose
from posewright.retarget.contacts import Contacts
from posewright.retarget.easing import envelope, soft_limit
from posewright.retarget.feet import MOST_SLIP, Feet

_FADE = 0.6  # leg lengths of travel over which a correction fades
_SAME_STANCE = 0.03  # leg lengths: a foot that moves less between two contacts has not stepped
_MOST_YAW = np.radians(25)
_MOST_GIVE = 0.005  # leg lengths
_EASE = 0.06  # seconds


def lock_feet(feet: Feet, pose: Pose, contacts: Contacts, rate: float) -> None:
    """Lock one shot."""
    held, leg, sigma = contacts.held, feet.body.leg_length, _EASE * rate
    times = np.arange(len(held)) / rate
    travel = np.cumsum(length(_steps(pose.heads[:, ANKLE_JOINTS]))[..., 0], axis=0) / leg
    progress = travel + 0.2 * times[:, None]
    stances = [(span, foot) for foot in range(2) for span in _stances(held[..., foot].max(1), travel[:, foot])]
    planted = np.zeros((len(held), 2), bool)
    for stance in stances:
        planted[stance] = True

    def faded(values: np.ndarray) -> np.ndarray:
        return np.stack(
            [eased_through_zero(values[:, foot], planted[:, foot], progress[:, foot], _FADE) for foot in range(2)], 1
        )

    flat = held.min(1)[..., None]
    # Only the slow part of a sole's tilt is error: levelling it frame by frame would turn a tapping heel into jerks.
    turns = gaussian(feet.levelling(pose) * flat, 1.5 * sigma) / np.maximum(gaussian(flat, 1.5 * sigma), 0.7)
    spin = (
        _steps(np.unwrap(feet.headings(pose), axis=0))[..., None] * flat * ~(contacts.glide != 0).max((1, 3))[..., None]
    )
    turns[..., 2:] = faded(_undo(spin, stances, _MOST_YAW))
    feet.turn(pose, turns)

    heel, ball = np.moveaxis(_steps(feet.pivots(pose)) - leg * contacts.glide[..., :2], 1, 0)
    slip = np.where(held[:, 0, :, None], heel, ball * held[:, 1, :, None])
    drop = leg * contacts.lift - feet.clearance(pose)
    offsets = np.concatenate([_undo(slip, stances, MOST_SLIP * leg), drop[..., None]], -1)

    rise, most = feet.hip_shift(pose, pose.heads[:, ANKLE_JOINTS] + offsets, planted)
    usual = np.median(rise[planted.any(1)]) if stances else 0.0
    rise = usual + gaussian(eased_through_zero(rise[:, None] - usual, planted.max(1), times, 0.4)[:, 0], sigma)
    rise += envelope(np.maximum(feet.sinking(pose) - rise, 0), sigma)
    rise -= envelope(np.maximum(rise - most, 0), sigma)
    pose.heads[..., 2] += rise[:, None]
    offsets[..., 2] -= rise[:, None]
    offsets = faded(offsets)
    for foot, depth in enumerate(np.maximum(-feet.clearance(pose) - offsets[..., 2], 0).T):
        offsets[:, foot, 2] += envelope(depth, sigma / 2) * (
            1 - np.minimum(2 * gaussian(planted[:, foot], sigma / 2), 1)
        )
    _calm_knees(pose, offsets, planted, 0.8 * sigma, _MOST_GIVE * leg)
    feet.move(pose, offsets)


def _calm_knees(pose: Pose, offsets: np.ndarray, planted: np.ndarray, sigma: float, most: float) -> None:
    """Smooth what the lock does to the knees' bend, and let the hips and the feet's height take up the difference.

    Near straight, a millimetre of reach is degrees of knee: where a kink in the one is never seen, the other pops.
    """
    hips, knees, ankles = (pose.heads[:, pair] for pair in (HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS))
    upper, lower, free, wanted = (
        length(vectors)[..., 0] for vectors in (knees - hips, ankles - knees, ankles - hips, ankles + offsets - hips)
    )
    was, now = bend_for(upper, lower, free), bend_for(upper, lower, wanted)
    bend = np.maximum(was + gaussian(now - was, sigma), 0)
    excess = wanted - span_for(upper, lower, bend)
    steepness = (hips - ankles - offsets)[..., 2] / (wanted + 1e-6 * most)
    lift = np.clip(excess * steepness / np.maximum(steepness**2, 0.25), -most, most)
    # A planted foot can only give upwards; for a straighter knee, the hips rise a little instead.
    rise = np.minimum((-lift * gaussian(planted, sigma)).max(1, keepdims=True, initial=0), most / 3)
    pose.heads[..., 2] += rise
    offsets[..., 2] += lift


def _steps(values: np.ndarray) -> np.ndarray:
    return np.diff(values, axis=0, prepend=values[:1])


def _stances(held: np.ndarray, travel: np.ndarray) -> list[slice]:
    stances: list[slice] = []
    for start, stop in runs(held):
        start = max(start - 1, 0)
        if stances and travel[start] - travel[stances[-1].stop - 1] < _SAME_STANCE:
            start = stances.pop().start
        stances.append(slice(start, stop))
    return stances


def _undo(steps: np.ndarray, stances: list[tuple[slice, int]], limit: float) -> np.ndarray:
    """The smallest offsets (T, 2, C) that cancel `steps` within each foot's stances."""
    offsets = -np.cumsum(steps, axis=0)
    for stance in stances:
        offsets[stance] -= offsets[stance].mean(0)
    size = length(offsets)
    return offsets * soft_limit(size, limit) / (size + 1e-12 * limit)
