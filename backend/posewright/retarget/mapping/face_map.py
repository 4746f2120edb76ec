"""A face map: for each shape key, which of ARKit's 52 weights, or which expression made of them, it follows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from posewright.motion.arkit import FACE_SHAPES
from posewright.retarget.mapping.profiles import plain

FaceMap = dict[str, str]  # from shape keys' names to names in SOURCES

# VRM's expressions as sums of ARKit's weights, where one without a side is the mean of both; and their other names,
# in VRoid, MMD, VRChat and plain English.
_EXPRESSIONS: dict[str, tuple[dict[str, float], str]] = {
    "blink": ({"eyeBlink": 1}, "Fcl_EYE_Close まばたき eyeBlink eyesClosed eyeClose eyesClose blinkBoth"),
    "lookUp": ({"eyeLookUp": 1}, "eyesLookUp"),
    "lookDown": ({"eyeLookDown": 1}, "eyesLookDown"),
    "lookLeft": ({"eyeLookOutLeft": 0.5, "eyeLookInRight": 0.5}, ""),
    "lookRight": ({"eyeLookInLeft": 0.5, "eyeLookOutRight": 0.5}, ""),
    "aa": ({"jawOpen": 1.3, "mouthFunnel": -0.6}, "ah a Fcl_MTH_A あ mouth_a mouthOpen"),
    "ih": ({"mouthStretch": 0.8}, "i Fcl_MTH_I い mouth_i"),
    "ou": ({"mouthPucker": 1, "mouthFunnel": -0.5}, "oo u Fcl_MTH_U う mouth_u"),
    "ee": ({"mouthLowerDown": 0.5}, "eh e Fcl_MTH_E え mouth_e"),
    "oh": ({"mouthFunnel": 1}, "o Fcl_MTH_O お mouth_o"),
    "happy": ({"mouthSmile": 1}, "Fcl_MTH_Fun Mouth.Fun にやり mouthSmile smile joy"),
    "angry": ({"browDown": 1}, "Fcl_BRW_Angry Brows.Angry 怒り browsDown"),
    "surprised": ({"browOuterUp": 1}, "Fcl_BRW_Surprised Brows.Surprised 上 browsUp"),
    "sad": ({"mouthFrown": 1}, "Fcl_MTH_Down Mouth.Down mouthFrown frown sorrow"),
}
_OTHER_NAMES = {
    "eyeBlinkLeft": "blink_l blinkLeft leftBlink Fcl_EYE_Close_L eyeClose_L wink_l winkLeft ウィンク2",
    "eyeBlinkRight": "blink_r blinkRight rightBlink Fcl_EYE_Close_R eyeClose_R wink_r winkRight ウィンク2右",
    "mouthSmileLeft": "smile_l smileLeft",
    "mouthSmileRight": "smile_r smileRight",
}
SOURCES = (*FACE_SHAPES, *_EXPRESSIONS)
_VOWELS = ("aa", "ih", "ou", "ee", "oh")
_VISEME_PREFIXES = ("vrc.v_", "viseme_", "v_")
_SHORTEST_SUFFIX = 7  # a shorter name is too easily the end of another


def find_face_map(names: Sequence[str]) -> FaceMap:
    """Map one mesh's shape keys. An expression is used only for what the mesh has no finer shape for."""
    spelt = {plain(name): name for name in reversed(names)}
    spelt = {plain(name.rpartition(".")[2]): name for name in names if re.search(r"\.\w{2,}$", name)} | spelt
    found: FaceMap = {}
    for source in SOURCES:
        taken = any((shares_of(other)[shares_of(source) > 0] > 0).any() for other in found.values())
        if not taken and (key := _find(spelt, _spellings(source))):
            found.setdefault(key, source)
    letters = [key for key in found if len(plain(key)) == 1 and plain(key).isascii()]
    return {key: source for key, source in found.items() if key not in letters or len(letters) > 2}  # a lone "A"


def joined_face_map(meshes: Iterable[Sequence[str]]) -> FaceMap:
    """One map for several meshes. A name that one of them must leave alone is left out."""
    maps = [(names, find_face_map(names)) for names in meshes]
    idle = {name for names, found in maps for name in names if name not in found}
    return {name: source for _, found in maps for name, source in found.items() if name not in idle}


def shares_of(source: str) -> np.ndarray:
    """The source's share (52,) of every weight. Clamp the sum to 0..1."""
    shares = np.zeros(len(FACE_SHAPES))
    for shape, share in (_EXPRESSIONS[source][0] if source in _EXPRESSIONS else {source: 1}).items():
        sides = [shape] if shape in FACE_SHAPES else [f"{shape}Left", f"{shape}Right"]
        shares[[FACE_SHAPES.index(side) for side in sides]] = share / len(sides)
    return shares


def _spellings(source: str) -> list[str]:
    if source in FACE_SHAPES:
        return [source, re.sub("(L)eft$|(R)ight$", r"\1\2", source), *_OTHER_NAMES.get(source, "").split()]
    others = _EXPRESSIONS[source][1].split()
    if source not in _VOWELS:
        return [*others, source]  # "happy" may shut the eyes too, so the finer shapes come first
    return [prefix + name for prefix in ("", *_VISEME_PREFIXES) for name in (source, *others)]


def _find(spelt: dict[str, str], spellings: list[str]) -> str | None:
    for wanted in map(plain, spellings):
        if wanted in spelt:
            return spelt[wanted]
        prefixed = [name for name in spelt if name.endswith(wanted)] if len(wanted) >= _SHORTEST_SUFFIX else []
        if prefixed:
            return spelt[min(prefixed, key=len)]
    return None
