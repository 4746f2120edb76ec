"""FrankMocap's integration by optimisation: shoulder, elbow and hand together, by Gauss-Newton on every frame at once.

The unknowns are the arm's change (as `Arms.moved` takes it) and a small turn of the hand. The wrist and knuckles should
project onto the seen hand, the palm should keep its seen orientation, the wrist should not be strained, and the elbow
and the wrist's depth should stay where the body has them.
"""

from dataclasses import replace

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, cross_matrix, rotate, transpose, unit
from posewright.solving.hands import anatomy
from posewright.solving.hands.arms import Arms
from posewright.solving.hands.evidence import Evidence

_ANCHORS = np.vstack([np.zeros(3), anatomy.OFFSETS[[0, 3, 9, 6]]])
# Standard deviations, in metres and radians.
_SEEN = np.array([0.008, 0.02, 0.02, 0.02, 0.02])
_ELBOW = np.array([0.025, 0.025, 0.04])
_WRIST = np.array([0.04, 0.04, 0.04])
_PALM = 0.15
_STRAIN = 0.25
_DAMPING = 0.4
_EASY_COCK = np.cos(np.radians(50))


class ArmFit:
    def __init__(self, arms: Arms, evidence: Evidence) -> None:
        self._arms, self._evidence = replace(arms, hand=evidence.palm), evidence
        self._elbow, self._wrist, self._hinge = arms.elbow, arms.wrist, arms.hinge

    def solve(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The arm's change (T, 2, 4) and the hand's rotation."""
        unknowns = np.zeros((*self._wrist.shape[:-1], 7))
        for _ in range(steps):
            residuals, jacobian = self.linearised(unknowns)
            normal = transpose(jacobian) @ jacobian + np.eye(7) / _DAMPING**2
            gradient = rotate(transpose(jacobian), residuals) + unknowns / _DAMPING**2
            unknowns = unknowns - np.linalg.solve(normal, gradient[..., None])[..., 0].clip(-0.4, 0.4)
        return unknowns[..., :4], axis_angle_to_matrix(unknowns[..., 4:]) @ self._evidence.palm

    def linearised(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals (T, 2, R) and their Jacobian (T, 2, R, 7), which is exact at zero and close nearby."""
        arms, evidence, lead = self._arms, self._evidence, unknowns.shape[:-1]
        turns = np.stack([unknowns[..., :3], self._hinge * unknowns[..., 3:4], unknowns[..., 4:]])
        shoulder, flexion, turn = axis_angle_to_matrix(turns)
        upper = rotate(shoulder, self._elbow - arms.shoulder)
        fore = rotate(shoulder @ flexion, self._wrist - self._elbow)
        levers = _ANCHORS @ transpose(turn @ evidence.palm)

        d_upper, d_fore = np.zeros((2, *lead, 3, 7))
        d_upper[..., :3], d_fore[..., :3] = -cross_matrix(np.stack([upper, fore]))
        d_fore[..., 3] = rotate(d_fore[..., :3], rotate(shoulder, self._hinge))
        d_levers = np.zeros((*lead, 5, 3, 7))
        d_levers[..., 4:] = -cross_matrix(levers)
        wrist, d_wrist = arms.shoulder + upper + fore, d_upper + d_fore

        # Misses are taken in metres across the ray, which is linear in the point.
        points, d_points = wrist[..., None, :] + levers, d_wrist[..., None, :, :] + d_levers
        weight = np.sqrt(evidence.trust[..., 2, None, None]) / _SEEN[:, None]
        miss = weight * (points[..., :2] - evidence.anchors * points[..., 2:])
        d_miss = weight[..., None] * (d_points[..., :2, :] - evidence.anchors[..., None] * d_points[..., 2:, :])

        along, pointing, length = unit(fore), levers[..., 2, :], np.linalg.norm(_ANCHORS[2])
        slack = (along * pointing).sum(-1, keepdims=True) / length - _EASY_COCK
        d_along = d_fore / np.maximum(np.linalg.norm(fore, axis=-1), 1e-6)[..., None, None]
        d_slack = (pointing[..., None, :] @ d_along + along[..., None, :] @ d_levers[..., 2, :, :]) / length
        strained = (slack < 0) * np.sqrt(evidence.trust[..., 1:2]) / _STRAIN

        terms = [
            (miss.reshape(*lead, 10), d_miss.reshape(*lead, 10, 7)),
            ((arms.shoulder + upper - self._elbow) / _ELBOW, d_upper / _ELBOW[:, None]),
            ((wrist - self._wrist) / _WRIST, d_wrist / _WRIST[:, None]),
            (unknowns[..., 4:] / _PALM, np.broadcast_to(np.eye(3, 7, 4) / _PALM, (*lead, 3, 7))),
            (strained * slack, strained[..., None] * d_slack),
        ]
        return np.concatenate([term[0] for term in terms], -1), np.concatenate([term[1] for term in terms], -2)
