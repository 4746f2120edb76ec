"""Turning the neck and head to where the face points."""

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, nearest_rotation, transpose
from posewright.motion.skeleton import INDEX

NECK, HEAD = INDEX["neck"], INDEX["head"]
_CHAIN = [INDEX[name] for name in ("pelvis", "spine1", "spine2", "spine3", "neck", "head")]
_RANGE = np.radians([60.0, 80.0, 45.0])  # of the head on the chest: nod, turn, tilt
_NECK_SHARE = 0.4
_BELIEVED, _ABSURD = np.radians([100.0, 140.0])


class Neck:
    """The body's own guess at the neck and head, for poses (T, 55, 3)."""

    def __init__(self, poses: np.ndarray) -> None:
        pelvis, lower, middle, upper, self._neck, self._head = axis_angle_to_matrix(poses[:, _CHAIN]).swapaxes(0, 1)
        self._chest = pelvis @ lower @ middle @ upper

    def correction(self, heads: np.ndarray) -> np.ndarray:
        """The turns (T, 3), in the chest's axes, that bring the head as near to world rotations as a neck allows."""
        wanted = matrix_to_axis_angle(transpose(self._chest) @ nearest_rotation(heads))  # they may be averages
        allowed = wanted / np.maximum(np.linalg.norm(wanted / _RANGE, axis=-1, keepdims=True), 1.0)
        # A face that looks out of the body's back means that one of the two is wrong: leave the head alone.
        belief = np.interp(np.linalg.norm(wanted, axis=-1, keepdims=True), (_BELIEVED, _ABSURD), (1.0, 0.0))
        return belief * matrix_to_axis_angle(axis_angle_to_matrix(allowed) @ transpose(self._neck @ self._head))

    def turned(self, correction: np.ndarray) -> np.ndarray:
        """The poses (T, 2, 3) of NECK and HEAD, which share `correction`."""
        part, whole = axis_angle_to_matrix(np.array([_NECK_SHARE * correction, correction])) @ self._neck
        return matrix_to_axis_angle(np.array([part, transpose(part) @ whole @ self._head])).swapaxes(0, 1)
