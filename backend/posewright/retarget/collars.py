"""Collar bones move about their own relaxed pose.

No two skeletons put the collar in the same place: in one clip a relaxed collar is turned by 45 degrees, in another
by none. So neither its rotation nor its direction is copied, only how far it strays from its usual ones.
"""

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, rotate, transpose, unit
from posewright.motion.skeleton import COLLAR_JOINTS, ELBOW_JOINTS, SHOULDER_JOINTS
from posewright.retarget.alignment import Y, Z, trunk_alignment
from posewright.retarget.body import CHEST, RigBody

_OUTWARDS = np.array([1.0, -1.0])
_STEEPEST_RELAXED = np.radians(8)
_LIVE_SECONDS = 8.0


def _rhythm(arms: np.ndarray) -> np.ndarray:
    """The lift that a collar takes by itself as its arm, given by unit vectors, rises."""
    return np.interp(arms[..., 1], [-1.0, 0.0, 1.0], np.radians([-7.0, 0.0, 25.0]))


class Collars:
    def __init__(self, body: RigBody) -> None:
        rest = body.rest @ (trunk_alignment(body) @ body.frame).T
        slope = np.arcsin(unit(rest[SHOULDER_JOINTS] - rest[COLLAR_JOINTS])[:, 1])
        self._rest_lift = _rhythm(unit(rest[ELBOW_JOINTS] - rest[SHOULDER_JOINTS])) + np.maximum(
            slope - _STEEPEST_RELAXED, 0
        )
        self._usual = np.zeros((2, 2))
        self._seconds = 0.0

    def turns(self, world: np.ndarray, joints: np.ndarray, rest_joints: np.ndarray, step: float | None) -> np.ndarray:
        """The collars' rotations (T, 2, 3, 3) on the chest. Live, `step` is the time since the last frame."""
        to_chest = transpose(world[:, CHEST, None])
        collar = unit(rotate(to_chest, joints[:, SHOULDER_JOINTS] - joints[:, COLLAR_JOINTS]))
        rhythm = _rhythm(unit(rotate(to_chest, joints[:, ELBOW_JOINTS] - joints[:, SHOULDER_JOINTS])))
        strays = np.arcsin(collar[..., 1:] * 0.9999)  # up and forward
        # A clip that never moves its collars leaves all to the rhythm.
        if abs(collar - unit(rest_joints[SHOULDER_JOINTS] - rest_joints[COLLAR_JOINTS])).max() > 1e-3:
            strays[..., 0] -= rhythm
        if step is None:
            self._usual = np.median(strays, axis=0)
        else:
            self._seconds = min(self._seconds + step, _LIVE_SECONDS)
            self._usual += step / self._seconds * (strays[0] - self._usual)
        strays -= self._usual
        lift = strays[..., 0] + rhythm - self._rest_lift
        return axis_angle_to_matrix((lift[..., None] * Z - strays[..., 1:] * Y) * _OUTWARDS[:, None])
