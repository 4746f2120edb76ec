"""Evidence of a body in SMPL-X's joints, each part with its expected error. It is all that the scene knows of one."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, MIRROR, SIDES

RATE = 30.0  # frames a second
LONGEST_BRIDGE = 0.45  # seconds without a body that its evidence fills in
FLIP = np.array([-1.0, 1.0, 1.0])
AS_REPORTED, ARMS, LEGS, TURNED = range(4)  # what has left and right exchanged in a frame; TURNED is both

# What may bear the body besides its feet, and how high each joint then lies.
_SUPPORT_HEIGHTS = {"pelvis": 0.11, "spine3": 0.11, "head": 0.1} | {
    f"{side}_{name}": height for name, height in (("knee", 0.055), ("elbow", 0.045), ("wrist", 0.04)) for side in SIDES
}
SUPPORT_JOINTS = [INDEX[name] for name in _SUPPORT_HEIGHTS]
SUPPORT_HEIGHTS = np.array(list(_SUPPORT_HEIGHTS.values()))
GRIP_JOINTS = SUPPORT_JOINTS[-2:]

# The joints that a depth sensor measures, and its error in metres at weight 1. At weight w it is 1 / sqrt(w) of that.
SENSED = [INDEX[f"{side}_{name}"] for name in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle") for side in SIDES]
SENSOR_SIGMA = 0.015

_SURELY_FREE_AND_PLANTED = (0.15, 0.55)
_OTHER_SUPPORT = [SUPPORT_JOINTS.index(MIRROR[joint]) for joint in SUPPORT_JOINTS]


@dataclass(frozen=True, eq=False)
class BodyEvidence:
    """Each frame's estimate in the camera's axes, in metres on a body of average stature."""

    joints: np.ndarray  # (T, 22, 3) from the middle of the hips
    joint_spread: np.ndarray  # (T, 22) expected error
    rays: np.ndarray  # (T, 22, 2): x / z and y / z of each joint
    ray_spread: np.ndarray  # (T, 22) expected error, in metres across the ray
    rotations: np.ndarray  # (T, 22, 3, 3)
    hips: np.ndarray  # (T, 3)
    velocity: np.ndarray  # (T, 3) of the hips since the last frame, m/s
    up: np.ndarray  # (T, 3)
    contacts: np.ndarray  # (T, 4) 0..1
    proportions: np.ndarray  # (T, 8) log of each part over the average body's
    supports: np.ndarray  # (T, 9) 0..1: each of SUPPORT_JOINTS rests on the floor
    grips: np.ndarray  # (T, 2) 0..1: each hand is still in the world

    def __len__(self) -> int:
        return len(self.hips)

    def __getitem__(self, frames: slice) -> "BodyEvidence":
        return BodyEvidence(*(values[frames] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Framing:
    """How much of the body each picture shows."""

    seen: np.ndarray  # (T,) 0..1; a bridged frame is 0
    in_frame: np.ndarray  # (T, 22): the joint lies in the picture, hidden or not
    cropped: np.ndarray  # (T, 4): nothing shows of the legs, the trunk, the left arm, the right arm

    def __getitem__(self, frames: slice | np.ndarray) -> "Framing":
        return Framing(*(values[frames] for values in vars(self).values()))


def planted(contacts: np.ndarray) -> np.ndarray:
    """How surely the feet are planted: `contacts`, with the doubt near either end taken away."""
    return np.interp(contacts, _SURELY_FREE_AND_PLANTED, [0, 1])


def mirror_image(lifted: BodyEvidence) -> BodyEvidence:
    other = MIRROR[:BODY_JOINT_COUNT]
    return BodyEvidence(
        joints=lifted.joints[:, other] * FLIP,
        joint_spread=lifted.joint_spread[:, other],
        rays=lifted.rays[:, other] * FLIP[:2],
        ray_spread=lifted.ray_spread[:, other],
        rotations=lifted.rotations[:, other] * np.outer(FLIP, FLIP),
        hips=lifted.hips * FLIP,
        velocity=lifted.velocity * FLIP,
        up=lifted.up * FLIP,
        contacts=lifted.contacts[:, [1, 0, 3, 2]],
        proportions=lifted.proportions,
        supports=lifted.supports[:, _OTHER_SUPPORT],
        grips=lifted.grips[:, ::-1],
    )
