"""The Set Up and Copy Diagnostics buttons."""

import bpy
from bpy.props import EnumProperty

from ..backend import diagnostics, install
from ..tasks import Task, TaskOperator


class POSEWRIGHT_OT_set_up(TaskOperator, bpy.types.Operator):
    """Install what capture needs into a folder of Posewright's own. Blender itself is not changed"""

    bl_idname = "posewright.set_up"
    bl_label = "Set Up"

    extra: EnumProperty(
        name="Extra",
        items=[
            ("none", "None", "Video, webcams and motion files"),
            ("smplx", "SMPL-X", "Your own SMPL-X model. This installs PyTorch, which is large"),
            ("realsense", "RealSense", "RealSense cameras and recordings"),
        ],
        options={"SKIP_SAVE"},
    )

    def task(self, _context: bpy.types.Context) -> Task[str]:
        yield from install.set_up("" if self.extra == "none" else self.extra)
        return "Posewright is ready"


class POSEWRIGHT_OT_copy_diagnostics(bpy.types.Operator):
    """Copy versions, the last messages and logs, to paste into a report. Passwords and addresses are left out"""

    bl_idname = "posewright.copy_diagnostics"
    bl_label = "Copy Diagnostics"

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.window_manager.clipboard = diagnostics.report()
        self.report({"INFO"}, "Copied to the clipboard")
        return {"FINISHED"}


CLASSES: list[type] = [POSEWRIGHT_OT_set_up, POSEWRIGHT_OT_copy_diagnostics]
