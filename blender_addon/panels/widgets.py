"""Pieces that several panels draw."""

from collections.abc import Iterator
from typing import ClassVar

import blf
import bpy

from ..backend import environment, install, support
from ..status import status

ICONS = {"INFO": "CHECKMARK", "WARNING": "ERROR", "ERROR": "CANCEL"}
MOST_NOTES = 5


class SidebarPanel:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Posewright"


class SubPanel(SidebarPanel):
    bl_parent_id = "POSEWRIGHT_PT_main"
    bl_options: ClassVar = {"DEFAULT_CLOSED"}


def paragraph(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str = "NONE") -> None:
    """Text wrapped to the region: a label is cut off in the middle instead."""
    scale = context.preferences.system.ui_scale or 1.0
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in _wrap(text, context.region.width - (70 if icon == "NONE" else 95) * scale):
        column.label(text=line, icon=icon, translate=False)
        icon = "NONE" if icon == "NONE" else "BLANK1"


def _wrap(text: str, width: float) -> Iterator[str]:
    while text:
        fits = 1
        while fits < len(text) and blf.dimensions(0, text[: fits + 1])[0] <= width:
            fits += 1
        if fits < len(text):
            fits = max(text.rfind(mark, 0, fits + (mark == " ")) for mark in " /\\") + 1 or fits
        yield text[:fits].rstrip()
        text = text[fits:]


def set_up(layout: bpy.types.UILayout, context: bpy.types.Context, *, even_if_ready: bool = False) -> None:
    state = environment.state()
    if state == "ready" and not even_if_ready:
        return
    box = layout.box()
    if obstacle := support.obstacle():
        paragraph(box, context, f"{obstacle}.", "ERROR")
        return
    box.enabled = not status.progress
    reasons = {
        "missing": "Set up once to capture video.",
        "outdated": "Posewright or Blender has changed: set up again.",
        "ready": "Posewright is set up.",
    }
    cost = "It downloads about 200 MB." if install.needs_network() else "It needs no network."
    paragraph(box, context, reasons[state] if state == "ready" else f"{reasons[state]} {cost}")
    blocked = install.needs_network() and not bpy.app.online_access
    if blocked and bpy.app.online_access_override:
        paragraph(box, context, "Blender was started in offline mode.", "ERROR")
    elif install.needs_network():
        box.prop(context.preferences.system, "use_online_access", text="Allow Online Access")
    row = box.row()
    row.enabled = not blocked
    row.operator("posewright.set_up", text="Set Up Again" if state == "ready" else "Set Up", icon="IMPORT")


def progress_and_notes(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    if progress := status.progress:
        row = layout.row(align=True)
        row.progress(text=f"{progress.phase}  {progress.share:.0%}", factor=progress.share, translate=False)
        row.operator("posewright.cancel", text="", icon="X")
    elif status.notes:
        box = layout.box()
        for level, text in status.notes[:MOST_NOTES]:
            paragraph(box, context, text, ICONS[level])
        if len(status.notes) > MOST_NOTES:
            paragraph(box, context, f"The Info editor lists {len(status.notes) - MOST_NOTES} more.")
        if any(level == "ERROR" for level, _ in status.notes):
            box.operator("posewright.copy_diagnostics", icon="COPYDOWN")


def optional(layout: bpy.types.UILayout, owner: object, name: str, heading: str, otherwise: str = "") -> None:
    """A figure that counts only while its `use_` box is ticked."""
    row = layout.row(align=True, heading=heading)
    row.prop(owner, f"use_{name}", text="")
    value = row.row()
    value.active = getattr(owner, f"use_{name}")
    if value.active or not otherwise:
        value.prop(owner, name, text="")
    else:  # a figure left in the field would be taken for the one in use
        value.label(text=otherwise)
