"""The options of a capture."""

import bpy

from posewright.options import ASSUMED_HEIGHT

from . import widgets


class POSEWRIGHT_PT_capture(widgets.SubPanel, bpy.types.Panel):
    bl_label = "Capture"
    bl_order = 10

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.posewright
        layout.use_property_split, layout.use_property_decorate = True, False
        for name in ("quality", "hands", "wrists", "face"):
            layout.prop(settings, name)

        def optional(name: str, heading: str, otherwise: str = "") -> None:
            row = layout.row(align=True, heading=heading)
            row.prop(settings, f"use_{name}", text="")
            value = row.row()
            value.active = getattr(settings, f"use_{name}")
            if value.active or not otherwise:
                value.prop(settings, name, text="")
            else:  # a figure left in the field would be taken for the one in use
                value.label(text=otherwise)

        layout.separator()
        layout.prop(settings, "start", text="Start (s)")
        optional("end", "End (s)")
        layout.prop(settings, "camera_motion")
        optional("fov", "Field of View", "Automatic")
        optional("height", "Height (m)", f"{ASSUMED_HEIGHT:.2f} assumed")
        layout.separator()
        layout.prop(settings, "depth", placeholder="Folder")
        row = layout.row()
        row.alert = bool(settings.depth and not settings.camera)
        row.prop(settings, "camera", placeholder="JSON file")


CLASSES = [POSEWRIGHT_PT_capture]
