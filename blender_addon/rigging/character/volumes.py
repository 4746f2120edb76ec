"""The panel's fields for a rig's volumes."""

from typing import Any

import bpy

from posewright.errors import PosewrightError
from posewright.retarget.collision.edits import LARGEST, SMALLEST, Edit, edits_to_text
from posewright.retarget.collision.shape import WORN
from posewright.retarget.collision.skin import PARTS

from ...target import target_rig
from .flesh import stored_edits


def _edit(part: str) -> Edit:
    try:
        return stored_edits(rig).get(part, Edit()) if (rig := target_rig(bpy.context)) else Edit()
    except PosewrightError:  # the panel shows it
        return Edit()


def _change(part: str, edit: Edit) -> None:
    if rig := target_rig(bpy.context):
        rig.posewright_volumes = edits_to_text(stored_edits(rig) | {part: edit})
        rig.update_tag()


def _size(part: str) -> Any:
    return bpy.props.FloatProperty(
        name="Size",
        description="How many times as thick as the mesh this part counts",
        default=1,
        min=SMALLEST,
        max=LARGEST,
        soft_min=0.5,
        soft_max=2,
        step=1,
        options=set(),
        get=lambda _: _edit(part).size,
        set=lambda _, size: _change(part, _edit(part)._replace(size=round(size, 4))),
    )


def _used(part: str) -> Any:
    worn = "Keep a stiff cape or the like, which has no bones to drape with, above the floor"
    return bpy.props.BoolProperty(
        name=part.replace("_", " ").title(),
        description=worn
        if part == WORN
        else "Without it, this part passes through others and the floor, and keeps no touch",
        default=True,
        options=set(),
        get=lambda _: _edit(part).used,
        set=lambda _, used: _change(part, _edit(part)._replace(used=used)),
    )


class VolumeFields(bpy.types.PropertyGroup):
    """Views of the stored edits of the rig that the panel shows."""

    __annotations__ = {f"use_{part}": _used(part) for part in (*PARTS, WORN)}
    __annotations__ |= {f"{part}_size": _size(part) for part in PARTS}
