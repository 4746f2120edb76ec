"""A rig's edited maps. Each is one text on the object, since a library override loses a group of properties."""

from typing import Any

import bpy

from posewright.errors import PosewrightError
from posewright.retarget.mapping.bone_map import JOINTS, BoneMap, label
from posewright.retarget.mapping.face_map import FaceMap
from posewright.retarget.mapping.map_file import face_map_from_text, face_map_to_text, map_from_text, map_to_text

from ...target import target_rig


def stored_map(rig: bpy.types.Object) -> BoneMap | None:
    return map_from_text(rig.posewright_map, f"The map stored on {rig.name}") if rig.posewright_map else None


def store_map(rig: bpy.types.Object, bone_map: BoneMap | None) -> None:
    """Keep `bone_map` on the rig; None makes the map automatic again."""
    rig.posewright_map = map_to_text(bone_map) if bone_map else ""


def stored_face_map(rig: bpy.types.Object) -> FaceMap | None:
    text = rig.posewright_face_map
    return face_map_from_text(text, f"The face map stored on {rig.name}") if text else None


def store_face_map(rig: bpy.types.Object, face_map: FaceMap | None) -> None:
    rig.posewright_face_map = "" if face_map is None else face_map_to_text(face_map)


def _target_bones() -> dict[str, str]:
    try:
        bone_map = stored_map(rig) if (rig := target_rig(bpy.context)) else None
    except PosewrightError:  # the panel shows it
        return {}
    return bone_map.bones if bone_map else {}


def _field(joint: str) -> Any:
    def choose(_fields: bpy.types.PropertyGroup, bone: str) -> None:
        if rig := target_rig(bpy.context):
            store_map(rig, BoneMap(_target_bones() | {joint: bone}))

    return bpy.props.StringProperty(name=label(joint).title(), get=lambda _: _target_bones().get(joint, ""), set=choose)


class MapFields(bpy.types.PropertyGroup):
    """The panel's fields: views of the stored map of the rig that it shows."""

    __annotations__ = {joint: _field(joint) for joint in JOINTS}
