"""A body's feet and the floor: what the whole-clip and the live foot lock share."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, length, rotate, unit
from posewright.retarget.alignment import foot_vectors
from posewright.retarget.body import ANKLES, ELBOWS, HEAD, HIPS, KNEES, SHOULDERS, TOES, WRISTS, Body, Pose
from posewright.retarget.easing import UNBENT
from posewright.retarget.limbs import STRETCH, reach

MOST_SLIP = 0.25  # leg lengths: a foot that would be held further from its free place slides instead
_FLAT = np.radians([7, 20])  # a planted foot tilted by less is meant to be flat; by more, to be on its toes or heel
_FLESH = np.r_[0, HEAD, KNEES, SHOULDERS, ELBOWS, WRISTS]
_FLESH_DEPTH = 0.03  # leg lengths between those joints and the skin
_LEVEL_AXES = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])  # v @ this is cross(v, Z)


class Feet:
    """Arrays are (T, 2, ...): the left foot, then the right."""

    def __init__(self, body: Body) -> None:
        self.body, self.floor = body, body.ground[2]
        up, self._ball = body.frame[1], foot_vectors(body)
        ahead = self._ball - np.outer(self._ball @ up, up)
        ankle_height = body.rest[ANKLES] @ up - body.sole
        self._heel = -0.3 * ahead - np.outer(ankle_height, up)
        self._ball_height = ankle_height + self._ball @ up
        self._toe = 0.45 * ahead
        self._toe_axis = unit(np.cross(ahead, up))
        self._has_toes = np.array(body.bones[TOES]) >= 0

    def pivots(self, pose: Pose) -> np.ndarray:
        """Where the ankles and the balls are on the floor, (T, 2 points, 2 feet, 2)."""
        return np.stack([pose.heads[:, ANKLES], self.balls(pose)], 1)[..., :2]

    def balls(self, pose: Pose) -> np.ndarray:
        return pose.heads[:, ANKLES] + rotate(pose.turns[:, ANKLES], self._ball)

    def headings(self, pose: Pose) -> np.ndarray:
        ahead = rotate(pose.turns[:, ANKLES], self._toe)
        return np.arctan2(ahead[..., 1], ahead[..., 0])

    def clearance(self, pose: Pose) -> np.ndarray:
        """The height of each sole's lowest point."""
        rise = pose.turns[:, ANKLES, 2]
        ball = (rise * self._ball).sum(-1) - self._ball_height
        tip = ball + (rise * self._toe).sum(-1) * ~self._has_toes
        return pose.heads[:, ANKLES, 2] - self.floor + np.minimum((rise * self._heel).sum(-1), np.minimum(ball, tip))

    def levelling(self, pose: Pose) -> np.ndarray:
        """The turns (axis-angle) that would lay nearly flat soles on the floor."""
        normals = rotate(pose.turns[:, ANKLES], self.body.frame[1])
        tilt = np.arccos(np.minimum(np.maximum(normals[..., 2:], -1), 1))
        return unit(normals @ _LEVEL_AXES) * tilt * (1 - smoothstep(tilt, *_FLAT))

    def turn(self, pose: Pose, turns: np.ndarray) -> None:
        matrices = axis_angle_to_matrix(turns)
        pose.turns[:, ANKLES] = matrices @ pose.turns[:, ANKLES]
        pose.turns[:, TOES] = matrices @ pose.turns[:, TOES]

    def hip_shift(self, pose: Pose, targets: np.ndarray, planted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rise (T,) of the hips at which planted knees keep their bend, and the most at which the legs still reach.

        A straight knee swings a long way for a millimetre of reach, so the straighter leg has the greater say.
        """
        hips, leg = pose.heads[:, HIPS], self.body.leg_length
        free, wanted = length(pose.heads[:, ANKLES] - hips)[..., 0], length(targets - hips)[..., 0]
        whole = (length(pose.heads[:, KNEES] - hips) + length(pose.heads[:, ANKLES] - pose.heads[:, KNEES]))[..., 0]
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
        reach(self.body, pose, pose.heads[:, ANKLES] + offsets)

        toes = rotate(pose.turns[:, TOES], self._toe)
        room = (
            pose.heads[:, ANKLES, 2] + (pose.turns[:, ANKLES, 2] * self._ball).sum(-1) - self._ball_height - self.floor
        )
        sines = np.stack([-np.maximum(room, 0), toes[..., 2]]) / length(self._toe)[:, 0]
        least, pitch = np.arcsin(np.minimum(np.maximum(sines, -1), 1))
        across = rotate(pose.turns[:, TOES], self._toe_axis)
        pose.turns[:, TOES] = (
            axis_angle_to_matrix(across * np.maximum(least - pitch, 0)[..., None]) @ pose.turns[:, TOES]
        )
