"""Joining the lifter's joints, which come from landmarks over time, with the relief that each picture shows."""

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.motion.camera_path import CameraPath
from posewright.motion.filters import gaussian, interpolate
from posewright.motion.rotations import unit
from posewright.motion.skeleton import INDEX, SIDES
from posewright.perception.body.cues import JOINTS
from posewright.perception.lifting.features import LANDMARKS
from posewright.perception.lifting.lifter_outputs import LANDMARK_OF_JOINT
from posewright.perception.lifting.track import LandmarkTrack

_HIPS, _SHOULDERS = ([INDEX[f"{side}_{name}"] for side in SIDES] for name in ("hip", "shoulder"))
_UPPER = ~marks.IS_LOWER[JOINTS]
_READ_SHOULDERS = [JOINTS.index(mark) for mark in marks.SHOULDERS]
# The relief keeps the head at the nose's landmark. The trunk's inner joints go with the hips and shoulders.
_JOINT_FROM_READ = LANDMARK_OF_JOINT[:, [LANDMARKS.index(mark) for mark in JOINTS]]
_JOINT_FROM_READ[INDEX["head"], JOINTS.index(marks.NOSE)] = 1
_READ = (_JOINT_FROM_READ == 1).argmax(0)
_DEPTH_DOUBT, _OFFSET_DOUBT = 1.1, 1.0  # multiply the relief's own expected errors, which were learnt on renders
_KNEES_SHOW = (0.2, 0.6)  # visibility


def deepened(
    joints: np.ndarray, spreads: np.ndarray, hips: np.ndarray, track: LandmarkTrack, smoothing: float
) -> np.ndarray:
    """`joints` (T, 22, 3), moved along the ray through the trunk."""
    rays = unit(hips + joints[:, _HIPS + _SHOULDERS].mean(1))[:, None]
    read = track.relief[:, JOINTS]
    misses = read[..., marks.DEPTH] - (joints[:, _READ] * rays).sum(-1)
    # With no legs, a picture hardly tells a leaning trunk from a tilted camera. The lifter knows where up is.
    legless = np.interp(track.visibility[:, marks.KNEES].max(1, keepdims=True), _KNEES_SHOW, [1, 0])
    misses[:, _UPPER] -= legless * misses[:, _READ_SHOULDERS].mean(1, keepdims=True)
    shifts = _shifts(misses[..., None], spreads, read[..., marks.DEPTH_SURENESS] / _DEPTH_DOUBT, track, smoothing)
    return joints + (shifts - shifts[:, _HIPS].mean(1, keepdims=True)) * rays


def ray_shifts(
    rays: np.ndarray, spreads: np.ndarray, cameras: CameraPath, track: LandmarkTrack, smoothing: float
) -> np.ndarray:
    """What to add to `rays` (T, 22, 2)."""
    read = track.relief[:, JOINTS]
    centres = (track.pixels[:, JOINTS] + read[..., marks.OFFSET] - cameras.centre) / cameras.focals[:, None, None]
    sureness = read[..., marks.OFFSET_SURENESS] / _OFFSET_DOUBT
    return _shifts(centres - rays[:, _READ], spreads, sureness, track, smoothing)


def _shifts(
    misses: np.ndarray, spreads: np.ndarray, sureness: np.ndarray, track: LandmarkTrack, smoothing: float
) -> np.ndarray:
    """For all joints, from the `misses` (T, 15, D) of those read. Each opinion counts by its expected error."""
    odds = (spreads[:, _READ] * sureness)[..., None] ** 2
    return steadied(_JOINT_FROM_READ @ (misses * odds / (1 + odds)), track, smoothing)


def steadied(shifts: np.ndarray, track: LandmarkTrack, smoothing: float) -> np.ndarray:
    """Corrections, carried through the frames that were not seen, and smoothed over so many."""
    if not track.seen.all():  # or the limbs would twitch back for as long as the performer is lost
        known = np.flatnonzero(track.seen)
        shifts = interpolate(shifts[known], known, np.arange(len(track))) if len(known) else 0 * shifts
    return gaussian(shifts, smoothing) if smoothing else shifts
