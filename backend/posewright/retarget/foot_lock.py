"""Holding planted feet still and on the floor, on the target's own proportions.

A held foot is not pinned to a point: the motion of whichever of heel and ball is planted is taken out of it, frame
by frame, so it still rolls from one to the other. The correction is centred on each stance, and fades during the
swing with the distance that the foot travels, so a foot that stands still never drifts for the fade's sake.
"""

import numpy as np

from posewright.motion.filters import gaussian, runs
from posewright.retarget.body import ANKLES, Pose
from posewright.retarget.easing import bridge, envelope, soft_limit
from posewright.retarget.feet import MOST_SLIP, Feet
from posewright.retarget.limbs import length

_FADE = 0.6  # leg lengths of travel over which a correction fades
_SAME_STANCE = 0.03  # leg lengths: a foot that moves less between two contacts has not stepped
_STEP_HEIGHT = 0.14  # leg lengths: a foot planted higher than this is on something
_MOST_YAW = np.radians(25)
_EASE = 0.06  # seconds


def lock_feet(feet: Feet, pose: Pose, held: np.ndarray, rate: float) -> None:
    """Lock one shot. `held` (T, 2 points, 2 feet) says which heels and balls have stayed put since the last frame."""
    leg, sigma = feet.body.leg_length, _EASE * rate
    times = np.arange(len(held)) / rate
    travel = np.cumsum(length(_steps(pose.heads[:, ANKLES]))[..., 0], axis=0) / leg
    progress = travel + 0.2 * times[:, None]
    stances = [(span, foot) for foot in range(2) for span in _stances(held[..., foot].any(1), travel[:, foot])]
    planted = np.zeros((len(held), 2), bool)
    for stance in stances:
        planted[stance] = True

    def faded(values: np.ndarray) -> np.ndarray:
        return np.stack([bridge(values[:, foot], planted[:, foot], progress[:, foot], _FADE) for foot in range(2)], 1)

    flat = held.all(1)
    spin = _steps(np.unwrap(feet.headings(pose), axis=0)) * flat
    yaw = faded(_undo(spin[..., None], stances, _MOST_YAW))[..., 0]
    feet.flatten(pose, np.clip(1.5 * gaussian(flat, sigma) - 0.25, 0, 1), yaw)

    heel, ball = np.moveaxis(_steps(feet.pivots(pose)), 1, 0)
    slip = np.where(held[:, 0, :, None], heel, ball * held[:, 1, :, None])
    clearance = feet.clearance(pose)
    offsets = np.concatenate([_undo(slip, stances, MOST_SLIP * leg), -clearance[..., None]], -1)
    for span, foot in stances:
        if (level := np.median(clearance[span, foot])) > _STEP_HEIGHT * leg:
            offsets[span, foot, 2] += level

    rise, most = feet.hip_shift(pose, pose.heads[:, ANKLES] + offsets, planted)
    rise = gaussian(bridge(rise[:, None], planted.any(1), times, 0.4)[:, 0], sigma)
    rise += envelope(np.maximum(feet.sinking(pose) - rise, 0), sigma)
    rise -= envelope(np.maximum(rise - most, 0), sigma)
    pose.heads[..., 2] += rise[:, None]
    offsets[..., 2] -= rise[:, None]
    feet.move(pose, faded(offsets))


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
