"""Contact: fitting the motion to the character's body, and the volumes that stand for that."""

import bpy

from posewright.errors import PosewrightError
from posewright.retarget.collision.shape import WORN
from posewright.retarget.collision.skin import PART

from ..rigging.character.flesh import stored_edits
from ..rigging.character.volume_overlay import shown_for
from ..target import target_rig
from .widgets import SubPanel, paragraph


class ContactPanel(SubPanel, bpy.types.Panel):
    bl_idname = "POSEWRIGHT_PT_contact"
    bl_label = "Contact"
    bl_order = 25

    def draw_header(self, context: bpy.types.Context) -> None:
        self.layout.prop(context.scene.posewright_bake, "contact", text="")

    def draw(self, context: bpy.types.Context) -> None:
        layout, chosen = self.layout, context.scene.posewright_bake
        layout.use_property_split, layout.use_property_decorate = True, False
        column = layout.column(align=True)
        column.active = chosen.contact
        column.prop(chosen, "contact_strength")
        column.prop(chosen, "arm_space", slider=True)
        if chosen.contact and not chosen.foot_lock:
            paragraph(layout, context, "Without Foot Lock, the floor is ignored.", "INFO")
        if rig := target_rig(context):
            _draw_volumes(layout, context, rig)


def _draw_volumes(layout: bpy.types.UILayout, context: bpy.types.Context, rig: bpy.types.Object) -> None:
    overlay, row = shown_for(rig), layout.row(align=True)
    row.operator("posewright.show_volumes", icon="HIDE_OFF" if overlay else "HIDE_ON", depress=bool(overlay))
    if rig.posewright_volumes:
        row.operator("posewright.reset_volumes", text="Reset")
    try:
        stored_edits(rig)
    except PosewrightError as error:
        paragraph(layout, context, f"{error}.", "ERROR")
        return
    if overlay and not overlay.shape.meshed.any():
        paragraph(layout, context, f"{rig.name} has no mesh: it keeps its touches on an average body.", "INFO")
    header, section = layout.panel("POSEWRIGHT_volumes", default_closed=True)
    header.label(text="Volumes")
    if not section:
        return
    section.use_property_split = False
    column, fields = section.column(align=True), context.scene.posewright_volume_fields
    column.enabled = not rig.library
    for part in PART:
        row = column.split(factor=0.65, align=True)
        row.prop(fields, f"use_{part}")
        size = row.row(align=True)
        size.active = getattr(fields, f"use_{part}")
        size.prop(fields, f"{part}_size", text="")
    column.prop(fields, f"use_{WORN}", text="Stiff Cape on Floor")


CLASSES = [ContactPanel]
