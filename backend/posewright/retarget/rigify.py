"""A generated Rigify rig is measured on its ORG bones and keyed on its controls."""

import re

import numpy as np

from posewright.motion.rotations import unit
from posewright.motion.skeleton import SIDES
from posewright.retarget.rig import Rig

MECHANISM = ("ORG-", "MCH-", "DEF-", "VIS_")

# Blender's solver lets Rigify's stretchy IK limbs shrink as they bend. These scales undo that; they were measured
# on the human metarig, and its arms and legs agree within 0.3 %.
_BENDS = np.radians([0, 5, 10, 15, 20, 30, 45, 60, 80, 100, 140])
_SCALES = [0.995, 0.997, 1.0004, 1.004, 1.007, 1.0114, 1.017, 1.0255, 1.033, 1.036, 1.0385]


def is_generated(rig: Rig) -> bool:
    return {"root", "torso"} <= rig.index.keys() and any(name.startswith("ORG-") for name in rig.names)


def neck_and_head(rig: Rig) -> dict[str, int]:
    """The ORG bones under those two controls. Their numbers change with the length of the spine."""
    bones = [bone for bone, name in enumerate(rig.names) if re.match("ORG-(spine|neck|head)", name)]
    return {
        joint: min(bones, key=lambda bone: float(np.linalg.norm(rig.heads[bone] - rig.heads[rig.index[joint]])))
        for joint in ("neck", "head")
        if bones and joint in rig.index
    }


def spine(rig: Rig, joints: dict[str, int]) -> list[int]:
    """The ORG bones between pelvis and neck, by height: they hang from controls, and may be numbered in any order."""
    start = rig.heads[joints["pelvis"]]
    trunk = rig.heads[joints.get("neck", joints.get("head", joints["left_shoulder"]))] - start
    heights = (rig.heads - start) @ trunk / (trunk @ trunk)
    bones = [bone for bone, name in enumerate(rig.names) if re.fullmatch(r"ORG-(spine|chest)(\.\d+)?", name)]
    return sorted((bone for bone in bones if 0.001 < heights[bone] < 0.999), key=heights.__getitem__)


def controls(rig: Rig, joints: dict[str, int], trunk: list[int]) -> dict[int, int]:
    """For each FK and IK control, the ORG bone that it moves with. `trunk` is the pelvis and the spine."""
    followed: dict[str, int] = {}
    for joint, bone in joints.items():
        name = rig.names[bone].removeprefix("ORG-")
        if joint in ("neck", "head"):
            followed[joint] = bone
        elif joint != "root" and bone not in trunk:
            followed[variant(name, "fk") if variant(name, "fk") in rig.index else name] = bone
            if joint.endswith(("wrist", "ankle", "foot")):
                followed[variant(name, "ik")] = bone
    for bone in trunk:
        name = rig.names[bone].removeprefix("ORG-")
        followed[variant(name, "fk") if variant(name, "fk") in rig.index else f"tweak_{name}"] = bone
    followed["torso"] = trunk[min(1, len(trunk) - 1)]
    return {rig.index[name]: bone for name, bone in followed.items() if name in rig.index}


def spine_control(rig: Rig, bone: int) -> int:
    """The FK control that turns this stretch of the spine. Its ORG bone turns with the stretch before it."""
    return rig.index.get(variant(rig.names[bone].removeprefix("ORG-"), "fk"), bone)


def limb_controls(rig: Rig, joints: dict[str, int]) -> dict[int, str]:
    """The controls that say where an IK limb's knee or elbow points, each with the limb's top joint."""
    tops = [f"{side}_{joint}" for side in SIDES for joint in ("hip", "shoulder")]
    names = {
        variant(rig.names[joints[top]].removeprefix("ORG-"), kind): top for top in tops for kind in ("ik", "ik_target")
    }
    return {rig.index[name]: top for name, top in names.items() if name in rig.index}


def ik_scales(rest: np.ndarray, posed: np.ndarray) -> np.ndarray:
    """The scales (T, L) at which IK limbs keep their lengths, from their joints at rest (L, 3, 3) and posed."""
    bones = unit(np.diff(np.concatenate([rest[None], posed]), axis=2))
    scales = np.interp(np.arccos(np.clip((bones[:, :, 0] * bones[:, :, 1]).sum(-1), -1, 1)), _BENDS, _SCALES)
    return scales[1:] / scales[0]


def variant(name: str, kind: str) -> str:
    """Rigify's name for a bone's control: "thigh.L" and "fk" give "thigh_fk.L"."""
    stem, dot, suffix = name.partition(".")
    return f"{stem}_{kind}{dot}{suffix}"
