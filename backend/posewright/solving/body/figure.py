"""The fit's unknowns, and the points of the body as functions of them, with analytic Jacobians."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, cross_matrix, matrix_to_axis_angle
from posewright.motion.skeleton import BODY_JOINT_COUNT, MASS_SHARES, PARENTS

FITTED = sorted(set(PARENTS[1:BODY_JOINT_COUNT]))  # the joints that move another; toes, head and wrists do not
UNKNOWNS = 3 + 3 * len(FITTED)  # the pelvis's position, then an axis-angle for each of FITTED

# The points are the 22 joints and two mixtures of them.
HIPS, MASS = BODY_JOINT_COUNT, BODY_JOINT_COUNT + 1
POINTS = BODY_JOINT_COUNT + 2
_MIX = np.vstack([np.eye(BODY_JOINT_COUNT), np.eye(BODY_JOINT_COUNT)[1:3].mean(0), MASS_SHARES])


def _moved_by() -> np.ndarray:
    below = np.zeros((BODY_JOINT_COUNT, BODY_JOINT_COUNT))
    for joint in range(1, BODY_JOINT_COUNT):
        below[joint] = below[PARENTS[joint]]
        below[joint, PARENTS[joint]] = 1
    return below[:, FITTED]


_MOVED_BY = _moved_by()  # (22, fitted): whether each fitted joint is an ancestor


@dataclass(frozen=True, eq=False)
class Figure:
    """A skeleton and its first guess. The pelvis's unknown is a turn from the guess, so it never nears 180 degrees."""

    rest_joints: np.ndarray
    guess: np.ndarray  # (T, 22, 3, 3) local rotations

    def __getitem__(self, frames: slice) -> "Figure":
        return Figure(self.rest_joints, self.guess[frames])

    def guessed(self, hips: np.ndarray) -> np.ndarray:
        """The unknowns (T, UNKNOWNS) of the guess, with the middle of the hips at `hips`."""
        angles = matrix_to_axis_angle(self.guess[:, FITTED])
        angles[:, 0] = 0
        pelvis = hips - self.guess[:, 0] @ (self.rest_joints[1:3].mean(0) - self.rest_joints[0])
        return np.hstack([pelvis, angles.reshape(len(hips), -1)])

    def local(self, unknowns: np.ndarray) -> np.ndarray:
        local = self.guess.copy()
        local[:, FITTED] = axis_angle_to_matrix(unknowns[:, 3:].reshape(len(unknowns), -1, 3))
        local[:, 0] = self.guess[:, 0] @ local[:, 0]
        return local

    def pose(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The joints' rotations (T, 22, 3, 3) and the points (T, POINTS, 3), in the camera's axes."""
        world, joints = forward(self.local(unknowns), unknowns[:, :3], self.rest_joints)
        return world, _MIX @ joints

    def jacobian(self, unknowns: np.ndarray, world: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(T, POINTS, 3, UNKNOWNS), from what `pose` gave."""
        frames = len(unknowns)
        axes = world[:, FITTED] @ _right_jacobian(unknowns[:, 3:].reshape(frames, -1, 3))
        levers = (points[:, None, :BODY_JOINT_COUNT] - points[:, FITTED, None]) * _MOVED_BY.T[..., None]
        turned = cross_matrix(-(_MIX @ levers)).reshape(frames, len(FITTED), -1, 3) @ axes
        jacobian = np.empty((frames, POINTS, 3, UNKNOWNS))
        jacobian[..., :3] = np.eye(3)
        jacobian[..., 3:] = turned.transpose(0, 2, 1, 3).reshape(frames, POINTS, 3, -1)
        return jacobian


def _right_jacobian(vectors: np.ndarray) -> np.ndarray:
    """J with exp(v + d) = exp(v) exp(J d) for small d."""
    angle = np.maximum(np.linalg.norm(vectors, axis=-1), 1e-4)[..., None, None]
    cross = cross_matrix(vectors)
    return np.eye(3) - (1 - np.cos(angle)) / angle**2 * cross + (angle - np.sin(angle)) / angle**3 * cross @ cross
