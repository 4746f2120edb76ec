"""What shows where up is, as a moving camera sees it: the lifter, the scene's upright edges, and a sensor's floor."""

from collections.abc import Mapping, Sequence

import numpy as np

from posewright.evidence.body import RATE, BodyEvidence
from posewright.evidence.observation import Observation
from posewright.motion.camera_path import CameraPath
from posewright.motion.floors import Gravity
from posewright.motion.rotations import rotate, transpose, unit
from posewright.scene.world.ground import LIFTER_DEGREES, SENSOR_DEGREES
from posewright.scene.world.vanishing import gravity_from_edges

_MEMORY = 3.0  # seconds over which the lifter's errors of gravity are alike


def lifted_ups(tracklets: Mapping[int, BodyEvidence], frames: int) -> np.ndarray:
    """(T, 3) in each frame's axes: the longer the surer, and zero where nobody is seen."""
    ups = np.zeros((frames, 3))
    for start, lifted in tracklets.items():
        ups[start : start + len(lifted)] = lifted.up / lifted.joint_spread.mean(1, keepdims=True)
    return ups


def up_near(ups: np.ndarray, path: CameraPath, frame: int) -> np.ndarray:
    """The lifter's up in this frame's axes, averaged over the frames around it."""
    nearby = 1 / (1 + ((np.arange(len(ups)) - frame) / (_MEMORY * RATE)) ** 4)
    return unit(path.rotations[frame] @ (nearby @ rotate(transpose(path.rotations), ups)))


def gravity_priors(
    observations: Sequence[Observation], ups: np.ndarray, path: CameraPath, times: np.ndarray
) -> np.ndarray:
    """For each of `times`, the matrix (3, 3) that takes the true up, in the camera's axes, to its error in sigmas."""
    frames = np.rint(times * RATE).astype(int).clip(0, len(path) - 1)
    directions, shares = unit(ups[frames]), np.diff(times, prepend=times[0]) / min(2 * _MEMORY, np.ptp(times) + 1e-9)
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    information = across * (shares * ups[frames].any(1))[:, None, None] / np.radians(LIFTER_DEGREES) ** 2
    for each in observations:
        if each.edges is not None:
            frame, key = min(round(each.time * RATE), len(path) - 1), np.abs(times - each.time).argmin()
            guess = Gravity.within(up_near(ups, path, frame), LIFTER_DEGREES)
            found = gravity_from_edges(each.edges, path.at(frame), guess).information - guess.information
            if each.floor is not None:
                found = found + Gravity.within(each.floor[:3], SENSOR_DEGREES).information
            turn = path.rotations[frames[key]] @ path.rotations[frame].T
            information[key] += turn @ found @ turn.T
    strengths, axes = np.linalg.eigh(information)
    return np.sqrt(np.maximum(strengths, 0))[..., None] * transpose(axes)
