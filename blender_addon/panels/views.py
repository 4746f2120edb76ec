"""Other cameras on the same performance."""

import bpy

from . import widgets


class POSEWRIGHT_PT_views(widgets.SubPanel, bpy.types.Panel):
    bl_label = "More Views"
    bl_order = 12

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.posewright
        layout.use_property_split, layout.use_property_decorate = True, False
        for index, view in enumerate(settings.views):
            column = layout.column(align=True)
            row = column.row(align=True)
            row.prop(view, "source", text=f"View {index + 2}", placeholder="Video")
            row.operator("posewright.remove_view", text="", icon="X").index = index
            widgets.optional(column, view, "offset", "Starts At (s)", "Automatic")
        layout.operator("posewright.add_view", icon="ADD")
        if settings.views or settings.calibration:
            layout.prop(settings, "calibration", placeholder="Not needed")


CLASSES = [POSEWRIGHT_PT_views]
