"""The bone map: which of the rig's bones each joint moves."""

import bpy

from posewright.errors import PosewrightError
from posewright.retarget.mapping.bone_map import JOINTS, REQUIRED, BoneMap, best_guess, label

from ..rigging.character.armature import read_rig
from ..rigging.character.stored_map import stored_map
from ..target import target_rig
from .widgets import SubPanel, paragraph

_FINGERS = [f"{finger}{number}" for finger in ("thumb", "index", "middle", "ring", "pinky") for number in (1, 2, 3)]
_SECTIONS = {
    "Trunk": ["root", "pelvis", "spine1", "spine2", "spine3", "neck", "head"],
    "Arms": [f"{side}_{joint}" for side in ("left", "right") for joint in ("collar", "shoulder", "elbow", "wrist")],
    "Legs": [f"{side}_{joint}" for side in ("left", "right") for joint in ("hip", "knee", "ankle", "foot")],
    "Left Fingers": [f"left_{joint}" for joint in _FINGERS],
    "Right Fingers": [f"right_{joint}" for joint in _FINGERS],
    "Face": [joint for joint in JOINTS if joint == "jaw" or "eye" in joint],
}
_last_shown: dict[tuple, tuple[BoneMap, str | None]] = {}


class RigPanel(SubPanel):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return target_rig(context) is not None


class MapPanel(RigPanel, bpy.types.Panel):
    bl_idname = "POSEWRIGHT_PT_bone_map"
    bl_label = "Bone Map"
    bl_order = 30

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        if (rig := target_rig(context)) is None:
            return
        bone_map, fault = _shown_map(rig)
        edited = bool(rig.posewright_map)
        if fault:
            paragraph(layout, context, f"{fault[0].upper()}{fault[1:]}.", "ERROR")
        else:
            paragraph(layout, context, f"{bone_map.source}: {len(bone_map.bones)} bones", "CHECKMARK")
        row = layout.row(align=True)
        row.operator("posewright.reset_map" if edited else "posewright.edit_map", text="Reset" if edited else "Edit")
        row.operator("posewright.load_map", text="Load")
        row.operator("posewright.save_map", text="Save")

        for title, joints in _SECTIONS.items():
            header, section = layout.panel(f"POSEWRIGHT_map_{title}", default_closed=title != "Trunk")
            header.alert = any(joint in REQUIRED and joint not in bone_map.bones for joint in joints)
            header.label(text=f"{title}  {len(bone_map.bones.keys() & joints)}/{len(joints)}")
            if not section:
                continue
            column = section.column(align=True)
            for joint in joints:
                row = column.split(factor=0.4, align=True)
                row.alert = joint in REQUIRED and joint not in bone_map.bones
                row.label(text=label(joint).title().replace("Left", "L").replace("Right", "R"))
                if edited:
                    row.prop_search(context.scene.posewright_map_fields, joint, rig.data, "bones", text="")
                else:
                    row.label(text=bone_map.bones.get(joint, "-"), translate=False)


def _shown_map(rig: bpy.types.Object) -> tuple[BoneMap, str | None]:
    """The map and its fault. Panels redraw all the time, so the search runs only when the rig or its map changes."""
    try:
        edited = stored_map(rig)
    except PosewrightError as error:
        return BoneMap({}), str(error)
    state = (rig.session_uid, rig.mode, *rig.data.bones.keys(), rig.posewright_map)
    if state not in _last_shown:
        _last_shown.clear()
        _last_shown[state] = (edited, edited.fault(read_rig(rig))) if edited else best_guess(read_rig(rig))
    return _last_shown[state]


CLASSES = [MapPanel]
