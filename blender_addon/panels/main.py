"""The main panel: a video, a character, Bake."""

import bpy

from ..status import status
from ..target import armatures, exclusion, instancing, target_rig
from . import live, review, widgets


class POSEWRIGHT_MT_rigs(bpy.types.Menu):
    """The armature that takes the motion"""

    bl_label = "Armature"

    def draw(self, context: bpy.types.Context) -> None:
        for rig in armatures(context):
            entry = self.layout.operator("posewright.pick_rig", text=rig.name, icon="ARMATURE_DATA", translate=False)
            entry.name = rig.name


class POSEWRIGHT_PT_main(widgets.SidebarPanel, bpy.types.Panel):
    bl_label = "Posewright"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, rig = self.layout, context.scene.posewright, target_rig(context)
        widgets.set_up(layout, context)
        steps = layout.column()
        steps.enabled = not status.progress and not status.live

        steps.label(text="1. Video")
        review.draw_source(steps, context)
        if limits := _limits(settings):
            widgets.paragraph(steps, context, f"Capture uses {limits}", "INFO")

        steps.label(text="2. Character")
        if armatures(context):
            row = steps.row(align=True)
            row.menu("POSEWRIGHT_MT_rigs", text=rig.name if rig else "Pick an armature", icon="ARMATURE_DATA")
            row.operator("posewright.add_mannequin", text="", icon="ADD")
        else:
            steps.operator("posewright.add_mannequin", text="Add Mannequin", icon="ADD")
        if fault := exclusion(context, rig) if rig else instancing(context):
            widgets.paragraph(steps, context, fault, "ERROR")

        steps.separator()
        row = steps.row()
        row.scale_y = 1.5
        row.enabled = bool(rig and settings.source)
        row.operator("posewright.bake", icon="ACTION")
        review.draw_review_button(steps, context)
        widgets.progress_and_notes(layout, context)
        live.offer_takes(layout, context)


def _limits(settings: bpy.types.PropertyGroup) -> str:
    """The options that suit one video only. Their panel may be closed when the next is picked."""
    end = f"{settings.end:.4g} s" if settings.use_end else "the end"
    chosen = {
        f"{settings.start:.4g} s to {end}": settings.start or settings.use_end,
        "a depth folder": settings.depth,
        "a camera file": settings.camera and not settings.depth,
        f"{len(settings.views) + 1} views": len(settings.views),
        "a calibration": settings.calibration,
    }
    return " and ".join(text for text, used in chosen.items() if used)


CLASSES = [POSEWRIGHT_MT_rigs, POSEWRIGHT_PT_main]
