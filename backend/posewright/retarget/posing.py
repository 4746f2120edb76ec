"""Giving a body the rotations of a clip, and its path at the body's own size."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.floors import resting_heights
from posewright.motion.rotations import matrix_to_sixd, sixd_to_matrix
from posewright.motion.skeleton import ANKLE_JOINTS, COLLAR_JOINTS, HIP_JOINTS, JOINT_COUNT
from posewright.retarget.alignment import align
from posewright.retarget.body import CHEST, HEAD, NECK, SPINE, Pose, RigBody, leg_length
from posewright.retarget.collars import Collars

_TRUNK = [0, *SPINE, NECK, HEAD]


@dataclass(frozen=True, eq=False)
class Placement:
    """Takes the clip's world to the rig's."""

    scale: float
    turn: np.ndarray
    shift: np.ndarray

    @classmethod
    def of(cls, body: RigBody, rest_joints: np.ndarray, origin: np.ndarray) -> "Placement":
        """Scaled by leg length, with the clip's point `origin` on the ground where the rig stands."""
        scale = body.leg_length / leg_length(rest_joints)
        # Ankles meet ankles, so that high heels or thin soles raise or lower the whole body.
        heels = (
            (body.rest[ANKLE_JOINTS] @ body.frame[1]).mean()
            - body.sole
            - scale * resting_heights(rest_joints)[ANKLE_JOINTS].mean()
        )
        return cls(scale, body.facing, body.ground + np.array([0, 0, heels]) - scale * body.facing @ origin)

    def then(self, turn: np.ndarray, shift: np.ndarray) -> "Placement":
        """This placement, followed by a rigid motion."""
        return Placement(self.scale, turn @ self.turn, turn @ self.shift + shift)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.scale * points @ self.turn.T + self.shift


class Poser:
    """Poses `body` from the motion of one performer."""

    def __init__(self, body: RigBody, rest_joints: np.ndarray) -> None:
        self.body, self._collars = body, Collars(body)
        self._blended = [*body.spine, *body.upper_neck]
        self.fit(rest_joints)

    def fit(self, rest_joints: np.ndarray) -> None:
        self.rest_joints = rest_joints
        self._alignment = align(self.body, rest_joints) @ self.body.frame
        self._shares = np.concatenate([self._spine_shares(), self._neck_shares()])

    def pose(self, world: np.ndarray, joints: np.ndarray, placement: Placement, step: float | None = None) -> Pose:
        """From the performer's world rotations and joints. Live, `step` is the time since the last frame."""
        body = self.body
        turns = np.empty((len(world), len(body.bones), 3, 3))
        turns[:, :JOINT_COUNT] = placement.turn @ world @ self._alignment
        collars = self._collars.turns(world, joints, self.rest_joints, step)
        turns[:, COLLAR_JOINTS] = placement.turn @ world[:, CHEST, None] @ collars @ self._alignment[COLLAR_JOINTS]
        turns[:, self._blended] = sixd_to_matrix(self._shares @ matrix_to_sixd(turns[:, _TRUNK]))
        for twist in body.twists:
            turns[:, twist.node] = turns[:, body.parents[twist.node]]
        return body.posed(turns, placement(joints[:, HIP_JOINTS].mean(1)))

    def _spine_shares(self) -> np.ndarray:
        """How much of each _TRUNK joint every spine bone takes: that of the performer's spine at the same height."""
        body = self.body
        shares = np.zeros((len(body.spine), len(_TRUNK)))
        if body.spine:
            theirs = _middles(self.rest_joints, [0, *SPINE, NECK], np.array([0.0, 1.0, 0.0]))
            ours = _middles(body.rest, [0, *body.spine, NECK if body.bones[NECK] >= 0 else HEAD], body.frame[1])[1:]
            ours[-1] = 1  # the chest carries the arms and the head, so it turns as the performer's does
            holds_legs = [body.bones[node] in body.rig.lineage[body.bones[HIP_JOINTS.start]] for node in body.spine]
            ours[holds_legs] = 0
            for joint, peak in enumerate(np.eye(4)):
                shares[:, joint] = np.interp(ours, theirs, peak)
        return shares

    def _neck_shares(self) -> np.ndarray:
        towards_head = np.linspace(0, 1, len(self.body.upper_neck) + 2)[1:-1, None]
        return (1 - towards_head) * np.eye(len(_TRUNK))[-2] + towards_head * np.eye(len(_TRUNK))[-1]


def _middles(joints: np.ndarray, chain: list[int], up: np.ndarray) -> np.ndarray:
    """How high the middle of each segment of `chain` is, from 0 at the hips to 1 at its end."""
    heights = np.concatenate([[0], (joints[chain[1:]] - joints[HIP_JOINTS].mean(0)) @ up])
    heights = np.maximum.accumulate(heights) / max(heights.max(), 1e-9)
    return (heights[:-1] + heights[1:]) / 2 + 1e-6 * np.arange(len(chain) - 1)
