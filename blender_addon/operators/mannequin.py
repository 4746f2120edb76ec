"""Adding our own character."""

from typing import ClassVar

import bpy

from .. import rigging


class AddMannequin(bpy.types.Operator):
    """Add a character with fingers and a face that is ready to take any motion"""

    bl_idname = "posewright.add_mannequin"
    bl_label = "Add Mannequin"
    bl_options: ClassVar = {"REGISTER", "UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        rigging.add_mannequin(context)
        return {"FINISHED"}


CLASSES = [AddMannequin]
