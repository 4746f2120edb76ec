"""The list of other cameras' videos."""

from typing import ClassVar

import bpy
from bpy.props import IntProperty

from posewright.options import MOST_VIEWS


class POSEWRIGHT_OT_add_view(bpy.types.Operator):
    """Add another camera's video of the same performance"""

    bl_idname = "posewright.add_view"
    bl_label = "Add a View"
    bl_options: ClassVar = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set(f"There can be {MOST_VIEWS} views at most")
        return len(context.scene.posewright.views) < MOST_VIEWS - 1

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.posewright.views.add()
        return {"FINISHED"}


class POSEWRIGHT_OT_remove_view(bpy.types.Operator):
    """Take this view off the list"""

    bl_idname = "posewright.remove_view"
    bl_label = "Remove the View"
    bl_options: ClassVar = {"UNDO", "INTERNAL"}

    index: IntProperty()

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.posewright.views.remove(self.index)
        return {"FINISHED"}


CLASSES = [POSEWRIGHT_OT_add_view, POSEWRIGHT_OT_remove_view]
