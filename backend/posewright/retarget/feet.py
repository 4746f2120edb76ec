"""A body's feet and the floor: what the whole-clip and the live foot lock share."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, length, rotate, unit
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    KNEE_JOINTS,
    SHOULDER_JOINTS,
    TOE_JOINTS,
    WRIST_JOINTS,
)
from posewright.retarget.alignment import foot_vectors
from posewright.retarget.body import HEAD, Pose, RigBody
from posewright.retarget.easing import UNBENT
from posewright.retarget.limbs import STRETCH, reach

MOST_SLIP = 0.25  # leg lengths: a foot that would be held further from its free place slides instead
_FLAT = np.radians([7, 20])  # a planted foot tilted by less is meant to be flat; by more, to be on its toes or heel
_FLESH = np.r_[0, HEAD, KNEE_JOINTS, SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS]
_FLESH_DEPTH = 0.03  # leg lengths between those joints and the skin
_LEVEL_AXES = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])  # v @ this is cross(v, Z)


class Feet:
    """Arrays are (T, 2, ...): the left foot, then the right."""

    def __init__(self, body: RigBody) -> None:
        self.body, self.floor = body, body.ground[2]
        up, self._ball = body.frame[1], foot_vectors(body)
        ahead = self._ball - np.outer(self._ball @ up, up)
        ankle_height = body.rest[ANKLE_JOINTS] @ up - body.sole
        self._heel = -0.3 * ahead - np.outer(ankle_height, up)
        self._ball_height = ankle_height + self._ball @ up
        self._toe = 0.45 * ahead
        self._toe_axis = unit(np.cross(ahead, up))
        self._has_toes = np.array(body.bones[TOE_JOINTS]) >= 0

    def pivots(self, pose: Pose) -> np.ndarray:
        """Where the ankles and the balls are on the floor, (T, 2 points, 2 feet, 2)."""
        return np.stack([pose.heads[:, ANKLE_JOINTS], self.balls(pose)], 1)[..., :2]

    def balls(self, pose: Pose) -> np.ndarray:
        return pose.heads[:, ANKLE_JOINTS] + rotate(pose.turns[:, ANKLE_JOINTS], self._ball)

    def headings(self, pose: Pose) -> np.ndarray:
        ahead = rotate(pose.turns[:, ANKLE_JOINTS], self._toe)
        return np.arctan2(ahead[..., 1], ahead[..., 0])

    def clearance(self, pose: Pose) -> np.ndarray:
        """The height of each sole's lowest point."""
        rise = pose.turns[:, ANKLE_JOINTS, 2]
        ball = (rise * self._ball).sum(-1) - self._ball_height
        tip = ball + (rise * self._toe).sum(-1) * ~self._has_toes
        return (
            pose.heads[:, ANKLE_JOINTS, 2] - self.floor + np.minimum((rise * self._heel).sum(-1), np.minimum(ball, tip))
        )

    def levelling(self, pose: Pose) -> np.ndarray:
        """The turns (axis-angle) that would lay nearly flat soles on the floor."""
        normals = rotate(pose.turns[:, ANKLE_JOINTS], self.body.frame[1])
        tilt = np.arccos(np.minimum(np.maximum(normals[..., 2:], -1), 1))
        return unit(normals @ _LEVEL_AXES) * tilt * (1 - smoothstep(tilt, *_FLAT))

    def turn(self, pose: Pose, turns: np.ndarray) -> None:
        matrices = axis_angle_to_matrix(turns)
        pose.turns[:, ANKLE_JOINTS] = matrices @ pose.turns[:, ANKLE_JOINTS]
        pose.turns[:, TOE_JOINTS] = matrices @ pose.turns[:, TOE_JOINTS]

    def hip_shift(self, pose: Pose, targets: np.ndarray, planted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rise (T,) of the hips at which planted knees keep their bend, and the most at which the legs still reach.

        A straight knee swings a long way for a millimetre of reach, so the straighter leg has the greater say.
        """
        hips, leg = pose.heads[:, HIP_JOINTS], self.body.leg_length
        free, wanted = length(pose.heads[:, ANKLE_JOINTS] - hips)[..., 0], length(targets - hips)[..., 0]
        whole = (
            length(pose.heads[:, KNEE_JOINTS] - hips) + length(pose.heads[:, ANKLE_JOINTS] - pose.heads[:, KNEE_JOINTS])
        )[..., 0]
        steepness = np.maximum((hips - targets)[..., 2] / (wanted + 1e-9 * leg), 0)
        rise = (free - wanted) * steepness / np.maximum(steepness**2, 0.25)
        say = planted * (steepness**2 + 1e-3) / (1.01 - (free / whole) ** 2)
        most = (free + UNBENT * STRETCH * (whole - free) - wanted) / np.maximum(steepness, 0.5)
        most = np.where(planted & (steepness > 0.3), most, leg)
        return (say * rise).sum(1) / (say.sum(1) + 1e-9), most.min(1)

    def sinking(self, pose: Pose) -> np.ndarray:
        """How far (T,) the lowest of knees, hands, head and trunk is under the floor."""
        return self.floor + _FLESH_DEPTH * self.body.leg_length - pose.heads[:, _FLESH, 2].min(1)

    def move(self, pose: Pose, offsets: np.ndarray) -> None:
        """Move the feet by `offsets`, but not through the floor, and bend toes that would dip under it."""
        clearance = self.clearance(pose)
        offsets[..., 2] = np.maximum(offsets[..., 2], -clearance)
        reach(self.body, pose, pose.heads[:, ANKLE_JOINTS] + offsets)

        toes = rotate(pose.turns[:, TOE_JOINTS], self._toe)
        room = (
            pose.heads[:, ANKLE_JOINTS, 2]
            + (pose.turns[:, ANKLE_JOINTS, 2] * self._ball).sum(-1)
            - self._ball_height
            - self.floor
        )
        sines = np.stack([-np.maximum(room, 0), toes[..., 2]]) / length(self._toe)[:, 0]
        least, pitch = np.arcsin(np.minimum(np.maximum(sines, -1), 1))
        across = rotate(pose.turns[:, TOE_JOINTS], self._toe_axis)
        pose.turns[:, TOE_JOINTS] = (
            axis_angle_to_matrix(across * np.maximum(least - pitch, 0)[..., None]) @ pose.turns[:, TOE_JOINTS]
        )
