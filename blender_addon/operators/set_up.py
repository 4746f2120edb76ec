"""The Set Up button."""

import bpy
from bpy.props import EnumProperty

from ..backend import install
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


CLASSES = [POSEWRIGHT_OT_set_up]
