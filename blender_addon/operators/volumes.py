"""Showing and resetting a rig's volumes."""

from typing import ClassVar

import bpy

from ..rigging.character import volume_overlay
from .bone_map import MapOperator


class POSEWRIGHT_OT_show_volumes(MapOperator, bpy.types.Operator):
    """Show or hide the volumes that were fitted to the character's meshes"""

    bl_idname = "posewright.show_volumes"
    bl_label = "Show Volumes"
    bl_options: ClassVar = {"REGISTER"}

    def run(self, rig: bpy.types.Object) -> None:
        volume_overlay.show(None if volume_overlay.shown_for(rig) else rig)


class POSEWRIGHT_OT_reset_volumes(MapOperator, bpy.types.Operator):
    """Use every volume again, at the size of the meshes"""

    bl_idname = "posewright.reset_volumes"
    bl_label = "Reset Volumes"

    def run(self, rig: bpy.types.Object) -> None:
        rig.posewright_volumes = ""
        rig.update_tag()


CLASSES = [POSEWRIGHT_OT_show_volumes, POSEWRIGHT_OT_reset_volumes]
