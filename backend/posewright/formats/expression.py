"""How ARKit's face weights move the 51 inner landmarks that an SMPL-X model carries (numbers 17 to 67 of the usual 68).

The distances are anatomical estimates. The jaw and the gaze are not here, because they are joints.
"""

import numpy as np

from posewright.motion.arkit import FACE_SHAPES

_FIRST = 17
# Each landmark on the subject's left, and its twin. One on the midline is its own.
_TWINS = {
    22: 21,
    23: 20,
    24: 19,
    25: 18,
    26: 17,
    33: 33,
    34: 32,
    35: 31,
    42: 39,
    43: 38,
    44: 37,
    45: 36,
    46: 41,
    47: 40,
}
_TWINS |= {51: 51, 52: 50, 53: 49, 54: 48, 55: 59, 56: 58, 57: 57, 62: 62, 63: 61, 64: 60, 65: 67, 66: 66}

# How much of a motion each landmark of the left half takes.
_BROW, _INNER_BROW, _OUTER_BROW = (
    {22: 1, 23: 1, 24: 0.8, 25: 0.6, 26: 0.4},
    {22: 1, 23: 0.8, 24: 0.4},
    {24: 0.7, 25: 1, 26: 1},
)
_UPPER_LID, _LOWER_LID, _NOSTRIL = {43: 1, 44: 1}, {46: 1, 47: 1}, {34: 0.5, 35: 1}
_CORNER = {54: 1, 64: 1, 53: 0.55, 55: 0.55, 52: 0.2, 63: 0.3, 65: 0.3, 56: 0.25}
_UPPER_LIP, _LOWER_LIP = {51: 1, 52: 1, 53: 0.7, 62: 1, 63: 1}, {55: 0.7, 56: 1, 57: 1, 65: 1, 66: 1}

# Millimetres outwards, up and forwards, at weight 1.
_MOTIONS: dict[str, list[tuple[dict, tuple[float, float, float]]]] = {
    "browDown": [(_BROW, (-2, -6, 1))],
    "browInnerUp": [(_INNER_BROW, (0, 8, 0))],
    "browOuterUp": [(_OUTER_BROW, (0, 8, 0))],
    "cheekSquint": [(_LOWER_LID, (0, 2, 0)), (_NOSTRIL, (0, 1, 0))],
    "eyeBlink": [(_UPPER_LID, (0, -8, 1)), (_LOWER_LID, (0, 1, 0))],
    "eyeSquint": [(_UPPER_LID, (0, -1, 0)), (_LOWER_LID, (0, 2.5, 0))],
    "eyeWide": [(_UPPER_LID, (0, 2.5, 0))],
    "mouthClose": [(_LOWER_LIP, (0, 12, 2)), (_UPPER_LIP, (0, -4, 0))],
    "mouthDimple": [(_CORNER, (4, 0, -4))],
    "mouthFrown": [(_CORNER, (1, -6, 0))],
    "mouthFunnel": [(_CORNER, (-5, 0, 4)), (_UPPER_LIP, (0, 3, 5)), (_LOWER_LIP, (0, -4, 5))],
    "mouthLowerDown": [(_LOWER_LIP, (0, -6, 1))],
    "mouthPress": [(_UPPER_LIP, (0, -1, -1)), (_LOWER_LIP, (0, 2, -1))],
    "mouthPucker": [(_CORNER, (-10, 0, 6)), (_UPPER_LIP, (0, 0, 6)), (_LOWER_LIP, (0, 0, 6))],
    "mouthRollLower": [(_LOWER_LIP, (0, 2, -5))],
    "mouthRollUpper": [(_UPPER_LIP, (0, -2, -5))],
    "mouthShrugLower": [(_LOWER_LIP, (0, 4, 3))],
    "mouthShrugUpper": [(_UPPER_LIP, (0, 3, 1))],
    "mouthSmile": [(_CORNER, (8, 8, -6)), (_NOSTRIL, (1, 1, 0))],
    "mouthStretch": [(_CORNER, (7, -4, -3))],
    "mouthUpperUp": [(_UPPER_LIP, (0, 5, 1))],
    "noseSneer": [(_NOSTRIL, (0, 4, 0)), (_INNER_BROW, (0, -2, 0))],
}
_SIDEWAYS = 0.008  # metres that mouthLeft and mouthRight move the whole mouth


def landmark_motions() -> np.ndarray:
    """Metres (52, 51, 3) in the rest frame, in the order of FACE_SHAPES."""
    motions = np.zeros((len(FACE_SHAPES), 51, 3))
    for shape, name in zip(motions, FACE_SHAPES):
        signs = [1] if name.endswith("Left") else [-1] if name.endswith("Right") else [1, -1]
        base = name.removesuffix("Left").removesuffix("Right")
        if base == "mouth":
            shape[48 - _FIRST :, 0] = signs[0] * _SIDEWAYS
        for region, millimetres in _MOTIONS.get(base, []):
            for landmark, share in region.items():
                share /= 2000 if _TWINS[landmark] == landmark else 1000
                for sign in signs:
                    at = landmark if sign > 0 else _TWINS[landmark]
                    shape[at - _FIRST] += share * np.multiply(millimetres, [sign, 1, 1])
    return motions
