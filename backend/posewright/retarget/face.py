"""Which of a mesh's shape keys follow which of ARKit's 52 face weights."""

import re
from collections.abc import Sequence

import numpy as np

from posewright.motion.arkit import FACE_SHAPES
from posewright.retarget.profiles import plain

# VRM's expressions, also as VRoid and MMD spell them, as sums of ARKit's. A shape without a side is the mean of both.
_EXPRESSIONS: tuple[tuple[str, dict[str, float]], ...] = (
    ("blink_l blinkLeft Fcl_EYE_Close_L ウィンク2", {"eyeBlinkLeft": 1}),
    ("blink_r blinkRight Fcl_EYE_Close_R ウィンク2右", {"eyeBlinkRight": 1}),
    ("blink Fcl_EYE_Close まばたき", {"eyeBlink": 1}),
    ("lookUp", {"eyeLookUp": 1}),
    ("lookDown", {"eyeLookDown": 1}),
    ("lookLeft", {"eyeLookOutLeft": 0.5, "eyeLookInRight": 0.5}),
    ("lookRight", {"eyeLookInLeft": 0.5, "eyeLookOutRight": 0.5}),
    ("aa a Fcl_MTH_A あ", {"jawOpen": 1.3, "mouthFunnel": -0.6}),
    ("ih i Fcl_MTH_I い", {"mouthStretch": 0.8}),
    ("ou u Fcl_MTH_U う", {"mouthPucker": 1, "mouthFunnel": -0.5}),
    ("ee e Fcl_MTH_E え", {"mouthLowerDown": 0.5}),
    ("oh o Fcl_MTH_O お", {"mouthFunnel": 1}),
    ("Fcl_MTH_Fun Mouth.Fun にやり happy joy", {"mouthSmile": 1}),
    ("Fcl_BRW_Angry Brows.Angry 怒り angry", {"browDown": 1}),
    ("Fcl_BRW_Surprised Brows.Surprised 上 surprised", {"browOuterUp": 1}),
    ("Fcl_MTH_Down Mouth.Down sad sorrow", {"mouthFrown": 1}),
)
_SHORTEST_SUFFIX = 7  # a shorter name is too easily the end of another


def shape_key_mix(names: Sequence[str]) -> dict[str, np.ndarray]:
    """For each shape key that the face drives, its share (52,) of every weight. Clamp the sum to 0..1.

    ARKit's own shapes come first: an expression is used only for what the mesh has no finer shape for.
    """
    spelt = {plain(name): name for name in reversed(names)}
    mix: dict[str, np.ndarray] = {}
    for shape in FACE_SHAPES:
        if key := _find(spelt, [shape, re.sub("(L)eft$|(R)ight$", r"\1\2", shape)]):
            mix.setdefault(key, _shares({shape: 1}))
    for spellings, shapes in _EXPRESSIONS:
        shares = _shares(shapes)
        taken = any((other[shares > 0] > 0).any() for other in mix.values())
        if not taken and (key := _find(spelt, spellings.split())):
            mix.setdefault(key, shares)
    vowels = [key for key in mix if len(plain(key)) == 1 and plain(key).isascii()]
    return {
        key: shares for key, shares in mix.items() if key not in vowels or len(vowels) > 2
    }  # a lone "A" is no vowel


def _find(spelt: dict[str, str], spellings: list[str]) -> str | None:
    for wanted in map(plain, spellings):
        if wanted in spelt:
            return spelt[wanted]
        prefixed = [name for name in spelt if name.endswith(wanted)] if len(wanted) >= _SHORTEST_SUFFIX else []
        if prefixed:
            return spelt[min(prefixed, key=len)]
    return None


def _shares(shapes: dict[str, float]) -> np.ndarray:
    shares = np.zeros(len(FACE_SHAPES))
    for shape, share in shapes.items():
        sides = [shape] if shape in FACE_SHAPES else [f"{shape}Left", f"{shape}Right"]
        shares[[FACE_SHAPES.index(side) for side in sides]] = share / len(sides)
    return shares
