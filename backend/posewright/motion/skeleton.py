"""The SMPL-X skeleton. Its rest frame is in metres with Y up, +Z forward and +X to the subject's left."""

import json
from importlib.resources import files

import numpy as np

_DATA = json.loads((files(__package__) / "skeleton.json").read_text(encoding="utf-8"))

NAMES: tuple[str, ...] = tuple(joint["name"] for joint in _DATA["joints"])
PARENTS: tuple[int, ...] = tuple(joint["parent"] for joint in _DATA["joints"])
INDEX = {name: index for index, name in enumerate(NAMES)}
REST_JOINTS = np.array([joint["rest"] for joint in _DATA["joints"]])
REST_JOINTS.flags.writeable = False

JOINT_COUNT = len(NAMES)
BODY_JOINT_COUNT = 22
SIDES = ("left", "right")
FINGERS = (slice(25, 40), slice(40, 55))  # left, right
CONTACT_JOINTS = tuple(INDEX[name] for name in ("left_ankle", "right_ankle", "left_foot", "right_foot"))


def _both(joint: str) -> slice:
    return slice(INDEX[f"left_{joint}"], INDEX[f"right_{joint}"] + 1)


def indices(*pairs: slice) -> tuple[int, ...]:
    """The joints that these pairs select, in order."""
    return tuple(joint for pair in pairs for joint in range(pair.start, pair.stop))


# Each selects the (left, right) pair.
HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS, TOE_JOINTS = map(_both, ("hip", "knee", "ankle", "foot"))
COLLAR_JOINTS, SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS = map(_both, ("collar", "shoulder", "elbow", "wrist"))

# Each body joint's share of the mass, with a segment's split between its ends.
_MASS_PERCENT = np.array([8, 7, 7, 10, 7, 7, 9, 3, 3, 9, 0.5, 0.5, 3, 1, 1, 7, 4, 4, 2.5, 2.5, 2, 2])
MASS_SHARES = _MASS_PERCENT / _MASS_PERCENT.sum()

_OTHER_SIDE = {"left": "right", "right": "left"}
MIRROR = tuple(INDEX["_".join(_OTHER_SIDE.get(word, word) for word in name.split("_"))] for name in NAMES)
MIRROR_AXIS_ANGLE = np.array([1.0, -1.0, -1.0])

# (2, 15, 3) axis-angle: SMPL-X's mean hands, a natural half-open pose.
MEAN_HANDS = np.array([_DATA["mean_left_hand"], _DATA["mean_left_hand"] * MIRROR_AXIS_ANGLE])

# Takes the rest frame to the world, where the subject stands along Z and faces -Y.
Y_UP_TO_Z_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
