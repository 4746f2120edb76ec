"""The layout of the lifter's output, shared with its training. It works on numpy arrays and torch tensors alike."""

import math
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body import GRIP_JOINTS, SUPPORT_JOINTS
from posewright.motion import proportions
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, SIDES
from posewright.perception.lifting.features import LANDMARKS

# Lengths are metres on a body of average stature, and directions are in the aimed camera's axes.
SHAPES = {
    "joints": (BODY_JOINT_COUNT, 3),  # from the middle of the hips
    "joint_spread": (BODY_JOINT_COUNT,),  # log of the expected error
    "image": (BODY_JOINT_COUNT, 2),  # where the joints truly lie in the picture, in the units of `Features.points`
    "image_spread": (BODY_JOINT_COUNT,),
    "trust": (BODY_JOINT_COUNT, 1),  # how much of each joint's own landmark to start from
    "rotations": (BODY_JOINT_COUNT, 6),
    "distance": (),  # log of the hips' depth times `Features.scale`
    "velocity": (3,),  # of the hips since the last frame, m/s
    "up": (3,),
    "contacts": (4,),  # logits
    "supports": (len(SUPPORT_JOINTS),),  # logits: it rests on the floor
    "grips": (len(GRIP_JOINTS),),  # logits: the hand is still in the world, at any height
    "proportions": (len(proportions.PARTS),),  # log of each part over the average body's
}
_SIZES = [math.prod(shape) for shape in SHAPES.values()]
_SPANS = [slice(*ends) for ends in pairwise(accumulate(_SIZES, initial=0))]
WIDTH = sum(_SIZES)


def _landmark_of_each_joint() -> np.ndarray:
    mix = np.zeros((BODY_JOINT_COUNT, len(LANDMARKS)), np.float32)
    pairs = {"shoulder": marks.SHOULDERS, "elbow": marks.ELBOWS, "wrist": marks.WRISTS, "hip": marks.HIPS}
    for name, pair in (pairs | {"knee": marks.KNEES, "ankle": marks.ANKLES, "foot": marks.TOES}).items():
        for side, mark in zip(SIDES, pair):
            mix[INDEX[f"{side}_{name}"], LANDMARKS.index(mark)] = 1
    mix[INDEX["head"], [LANDMARKS.index(mark) for mark in marks.EARS]] = 0.5
    hips, shoulders = mix[1:3].mean(0), mix[16:18].mean(0)
    heights = {"pelvis": 0.17, "spine1": 0.4, "spine2": 0.65, "spine3": 0.75, "neck": 1.05}
    for name, height in (heights | {"left_collar": 0.9, "right_collar": 0.9}).items():
        mix[INDEX[name]] = hips + height * (shoulders - hips)
    return mix


LANDMARK_OF_JOINT = _landmark_of_each_joint()


def decode(raw: Any, anchors: Any) -> dict[str, Any]:
    """The named parts of `raw` (..., WIDTH). `anchors` is LANDMARK_OF_JOINT @ Features.points."""
    pieces = [raw[..., span] for span in _SPANS] if isinstance(raw, np.ndarray) else raw.split(_SIZES, -1)
    parts = {name: piece.reshape((*raw.shape[:-1], *shape)) for (name, shape), piece in zip(SHAPES.items(), pieces)}
    # The network learns corrections to the landmarks, so that it need not carry their detail through every layer.
    trusted = anchors * (1 + 0.3 * parts.pop("trust"))
    parts["image"] = trusted + 0.1 * parts["image"]
    parts["joints"] = 0.2 * parts["joints"]
    parts["joints"][..., :2] += parts["image"] - (parts["image"][..., 1:2, :] + parts["image"][..., 2:3, :]) / 2
    for name in ("joint_spread", "image_spread"):
        parts[name] = parts[name] - 3
    for name in ("distance", "proportions"):
        parts[name] = 0.1 * parts[name]
    return parts
