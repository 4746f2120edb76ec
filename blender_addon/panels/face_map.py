"""The face map: what each of the character's shape keys follows."""

import bpy

from posewright.errors import PosewrightError
from posewright.retarget.mapping.face_map import FaceMap

from ..rigging.character.face import current_face_map, shape_names
from ..target import target_rig
from .bone_map import RigPanel
from .widgets import paragraph

_last_shown: dict[tuple, FaceMap] = {}


class FaceMapPanel(RigPanel, bpy.types.Panel):
    bl_idname = "POSEWRIGHT_PT_face_map"
    bl_label = "Face Map"
    bl_order = 35

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        if (rig := target_rig(context)) is None:
            return
        if not (names := shape_names(rig)):
            paragraph(layout, context, "The character has no shape keys to map.", "INFO")
            return
        try:
            face_map = _shown_map(rig, names)
            count = len(face_map.keys() & names)
            source = "Edited" if rig.posewright_face_map else "By name"
            paragraph(
                layout, context, f"{source}: {count} of {len(names)} shape keys", "CHECKMARK" if count else "ERROR"
            )
        except PosewrightError as error:
            face_map = {}
            paragraph(layout, context, f"{error}.", "ERROR")
        row = layout.row(align=True)
        reset = row.row(align=True)
        reset.enabled = bool(rig.posewright_face_map)
        reset.operator("posewright.reset_face_map", text="Reset")
        row.operator("posewright.load_face_map", text="Load")
        row.operator("posewright.save_face_map", text="Save")

        column = layout.column(align=True)
        for name in names:
            row = column.split(factor=0.5, align=True)
            row.label(text=name, translate=False)
            row.operator("posewright.map_shape", text=face_map.get(name, "-"), translate=False).shape = name


def _shown_map(rig: bpy.types.Object, names: list[str]) -> FaceMap:
    """Panels redraw all the time, so the search runs only when the shape keys or the map change."""
    state = (rig.session_uid, rig.posewright_face_map, *names)
    if state not in _last_shown:
        _last_shown.clear()
        _last_shown[state] = current_face_map(rig)
    return _last_shown[state]


CLASSES = [FaceMapPanel]
