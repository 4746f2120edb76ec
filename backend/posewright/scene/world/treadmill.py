"""Feet that travel while the hips do not: on a treadmill, or before a following camera that was taken as still."""

import numpy as np

from posewright.evidence.body import RATE, BodyEvidence
from posewright.motion.camera_path import CameraPath
from posewright.motion.filters import averaged, gaussian, runs
from posewright.motion.floors import resting_heights
from posewright.motion.rotations import length
from posewright.motion.skeleton import CONTACT_JOINTS

_FEET = list(CONTACT_JOINTS)
_AS_LOW, _UNCLEAR = 0.015, 0.1  # metres: between the feet, and the lifter's expected error of one
_STRIDES = 1.2 * RATE  # frames of smoothing, after which only travel is left
_SHORTEST = 4 * RATE  # frames; a dancer's feet may seem so for a moment
_UPRIGHT, _HARDLY_PLANTED = 0.7, 0.5  # metres from the hips down to a foot, and contact
_SLOWEST_WALK = 0.22 / RATE  # metres a frame


def on_the_spot(lifted: BodyEvidence, cameras: CameraPath) -> np.ndarray:
    """Which frames (T,) are such. The lowest foot counts as planted, since the lifter's contacts fail there."""
    if len(lifted) < _STRIDES:
        return np.zeros(len(lifted), bool)
    feet, low = lifted.joints[:, _FEET], lowest_feet(lifted)
    shares = (low * np.roll(low, 1, 0))[..., None]
    steps = (shares * _changes(feet @ cameras.rotations)).sum(1) / (shares.sum(1) + 1e-9)
    walked, shown = (length(averaged(each, _STRIDES)) for each in (steps, _changes(cameras.to_world(lifted.hips))))
    found = (walked > _SLOWEST_WALK + 2 * shown)[:, 0]
    for start, stop in runs(found):
        found[start:stop] = stop - start >= min(_SHORTEST, len(found) / 2)
    return found


def lowest_feet(lifted: BodyEvidence) -> np.ndarray:
    """(T, 4) 0..1, as the contacts: which points of the feet are lowest, and clearly seen."""
    ups = gaussian(lifted.up, RATE)[:, None]
    heights = gaussian((lifted.joints[:, _FEET] * ups).sum(-1) - resting_heights()[_FEET], 1)
    return np.exp((heights.min(1, keepdims=True) - heights) / _AS_LOW) * (lifted.ray_spread[:, _FEET] < _UNCLEAR)


def neither_stands_nor_travels(lifted: BodyEvidence) -> bool:
    """How the lifter reads a walk that gets nowhere when the legs are hard to tell apart: no foot is ever planted."""
    if len(lifted) < _SHORTEST:
        return False
    feet = lifted.joints[:, _FEET]
    upright = np.median(-(feet * lifted.up[:, None]).sum(-1).min(1)) > _UPRIGHT
    clear = np.median(lifted.ray_spread[:, _FEET]) < _UNCLEAR
    stays = np.median(length(averaged(_changes(lifted.hips), _STRIDES))) < _SLOWEST_WALK / 2
    return bool(upright and clear and stays and np.median(lifted.contacts.max(1)) < _HARDLY_PLANTED)


def _changes(values: np.ndarray) -> np.ndarray:
    return np.diff(values, axis=0, prepend=values[:1])
