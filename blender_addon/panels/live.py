"""The live link's panel."""

import bpy

from ..backend import environment
from ..live import operators, recordings, session
from ..live.preview import Preview
from ..status import status
from . import widgets


class POSEWRIGHT_MT_cameras(bpy.types.Menu):
    """The camera to follow"""

    bl_label = "Webcam"

    def draw(self, _context: bpy.types.Context) -> None:
        for name in operators.cameras:
            entry = self.layout.operator("wm.context_set_string", text=name, translate=False)
            entry.data_path, entry.value = "scene.posewright.webcam", name
        self.layout.operator("posewright.list_cameras", icon="FILE_REFRESH")


class POSEWRIGHT_PT_live(widgets.SubPanel, bpy.types.Panel):
    bl_label = "Live"
    bl_order = 50

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, preview = self.layout, context.scene.posewright, session.current
        layout.enabled = not status.progress and environment.state() == "ready"
        source = layout.column()
        source.enabled = not preview
        source.row().prop(settings, "live_source", expand=True)
        if settings.live_source == "stream":
            source.prop(settings, "url", text="", placeholder="http://phone:8080/video")
        elif settings.live_source == "file":
            source.prop(settings, "source", text="", placeholder="Video")
        else:
            source.menu("POSEWRIGHT_MT_cameras", text=settings.webcam or "First camera", icon="CAMERA_DATA")

        row = layout.row()
        row.prop(settings, "mirror", text="As a Reflection")
        row.prop(settings, "seated")
        if settings.live_source != "file":
            layout.prop(settings, "countdown")
        row = layout.row(align=True)
        row.scale_y = 1.5
        if preview:
            row.operator("posewright.live_stop", icon="SNAP_FACE", depress=preview.armed)
        else:
            row.operator("posewright.live_start", icon="PLAY")
        row.operator("posewright.live_record", icon="REC")
        if preview:
            layout.operator("posewright.live_stand_here", icon="PIVOT_CURSOR")
            _draw_health(layout.box(), context, preview)


def _draw_health(layout: bpy.types.UILayout, context: bpy.types.Context, preview: Preview) -> None:
    layout.label(text=preview.caption(), icon="REC" if preview.take else "OUTLINER_OB_CAMERA")
    if preview.stalled:
        return
    if preview.seen:
        layout.label(text=f"{preview.frames_per_second:.0f} fps, latency {preview.latency * 1000:.0f} ms")
        grid = layout.grid_flow(columns=2, row_major=True, even_columns=True, align=True)
        for part in ("body", "face", "left_hand", "right_hand"):
            cell = grid.row()
            cell.active = seen = preview.seen[part]
            cell.label(text=part.replace("_", " ").capitalize(), icon="CHECKMARK" if seen else "X")
    if preview.shed:
        widgets.paragraph(layout, context, f"To keep up, looking less often at: {', '.join(preview.shed)}", "TIME")


def offer_takes(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    """Takes that a crash or a fault left behind. The main panel shows them, so that none is overlooked."""
    if session.current or status.progress or not (left := recordings.unbaked()):
        return
    box = layout.box()
    widgets.paragraph(box, context, "Recorded, but not yet baked:", "RECOVER_LAST")
    for take in left[: widgets.MOST_NOTES]:
        row = box.row(align=True)
        row.operator("posewright.bake_take", text=f"Bake {take.stem}", translate=False).filepath = str(take)
        row.operator("posewright.discard_take", text="", icon="TRASH").filepath = str(take)


CLASSES = [POSEWRIGHT_MT_cameras, POSEWRIGHT_PT_live]
