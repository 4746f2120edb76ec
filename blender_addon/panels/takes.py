"""The take list, and what is known of the active take."""

import bpy

from ..review import session
from ..status import status
from ..takes import listing, settings, sources
from ..takes.take import MOST_STARS, Take, rig_id
from ..target import target_rig
from . import widgets

_MOST_ROWS = 8


class POSEWRIGHT_UL_takes(bpy.types.UIList):
    rig = ""  # the target's id, found once for all rows

    def draw_item(
        self,
        _context: bpy.types.Context,
        layout: bpy.types.UILayout,
        _settings: object,
        take: Take,
        _icon: int,
        _active_holder: object,
        _active_name: str,
    ) -> None:
        row = layout.row(align=True)
        row.prop(take, "use", text="")
        row.prop(take, "name", text="", emboss=False)
        if take.rating:
            stars = row.row()
            stars.ui_units_x = 1.9
            stars.label(text=str(take.rating), icon="SOLO_ON")
        row.label(icon=_icon_of(take, self.rig))


def _icon_of(take: Take, rig: str) -> str:
    if not sources.is_there(take.source):
        return "LIBRARY_DATA_BROKEN"
    if take.warnings:
        return "ERROR"
    return "ACTION" if any(bake.action and bake.rig == rig for bake in take.bakes) else "BLANK1"


class POSEWRIGHT_MT_takes(bpy.types.Menu):
    """More for the takes"""

    bl_label = "Takes"

    def draw(self, _context: bpy.types.Context) -> None:
        layout = self.layout
        layout.operator("posewright.duplicate_take", icon="DUPLICATE")
        layout.operator("posewright.relink_take", text="Relink Take...", icon="FILEBROWSER")
        layout.operator("posewright.move_take", text="Move Up", icon="TRIA_UP").step = -1
        layout.operator("posewright.move_take", text="Move Down", icon="TRIA_DOWN").step = 1
        layout.separator()
        layout.operator_enum("posewright.tick_takes", "which")
        layout.operator("posewright.share_settings")


def draw_takes(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    chosen = context.scene.posewright
    if not chosen.takes:
        layout.operator("posewright.add_takes", text="Pick Videos", icon="FILEBROWSER")
        return
    POSEWRIGHT_UL_takes.rig = rig_id(rig) if (rig := target_rig(context)) else ""
    row, rows = layout.row(), min(max(len(chosen.takes), 3), _MOST_ROWS)
    row.template_list("POSEWRIGHT_UL_takes", "", chosen, "takes", chosen, "active_take", rows=rows, maxrows=rows)
    buttons = row.column(align=True)
    buttons.operator("posewright.add_takes", text="", icon="ADD")
    buttons.operator("posewright.remove_take", text="", icon="REMOVE")
    buttons.menu("POSEWRIGHT_MT_takes", text="", icon="DOWNARROW_HLT")
    if take := listing.active(context.scene):
        _draw_source(layout, context, take)
        _draw_trim(layout, context, take)
        _draw_verdict(layout, context, take)


def _draw_source(layout: bpy.types.UILayout, context: bpy.types.Context, take: Take) -> None:
    opened, name = session.current, sources.file_name(take.source)
    if not sources.is_there(take.source):
        widgets.paragraph(layout, context, f"{name} is missing", "LIBRARY_DATA_BROKEN")
        layout.operator("posewright.relink_take", text="Find the File...", icon="FILEBROWSER")
        return
    row = layout.row(align=True)
    row.label(text=name, icon="FILE_MOVIE" if sources.is_footage(name) else "ANIM_DATA", translate=False)
    if opened and not opened.reviewing:
        row.operator("posewright.review_close", text="", icon="HIDE_OFF", depress=True)
    elif sources.is_footage(name) and not opened:
        row.operator("posewright.review", text="", icon="HIDE_OFF").footage_only = True


def _draw_trim(layout: bpy.types.UILayout, context: bpy.types.Context, take: Take) -> None:
    """A motion file is read whole, so its trim is Key Only."""
    footage = sources.is_footage(take.source)
    owner = context.scene.posewright if footage else context.scene.posewright_bake
    start, switch, end = ("start", "use_end", "end") if footage else ("range_start", "use_range", "range_end")
    row = layout.row(align=True)
    for name, text in ((start, "From"), (end, "To")):
        if name == (end if footage else start):
            row.prop(owner, switch, text="")
        field = row.row(align=True)
        field.active = getattr(owner, switch) or name == "start"
        field.prop(owner, name, text=text)
    if footage and (extras := _extras(settings.of_take(take)["capture"])):
        widgets.paragraph(layout, context, f"Capture uses {extras}", "INFO")


def _extras(capture: settings.Values) -> str:
    """Their panels may be closed."""
    chosen = {
        "a depth folder": capture["depth"],
        "a camera file": capture["camera"] and not capture["depth"],
        f"{len(capture['views']) + 1} views": capture["views"],
        "a calibration": capture["calibration"],
    }
    return " and ".join(text for text, used in chosen.items() if used)


def _draw_verdict(layout: bpy.types.UILayout, context: bpy.types.Context, take: Take) -> None:
    row = layout.row(align=True)
    for stars in range(1, MOST_STARS + 1):
        icon = "SOLO_ON" if stars <= take.rating else "SOLO_OFF"
        row.operator("posewright.rate_take", text="", icon=icon, emboss=False).stars = stars
    shown = [text for _, text in status.notes[: widgets.MOST_NOTES]]
    for warning in take.warnings.splitlines()[: widgets.MOST_NOTES]:
        if warning not in shown and f"{take.name}: {warning}" not in shown:
            widgets.paragraph(layout, context, warning, "ERROR")


CLASSES = [POSEWRIGHT_UL_takes, POSEWRIGHT_MT_takes]
