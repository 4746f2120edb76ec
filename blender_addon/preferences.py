"""The add-on's preferences: where the backend runs, where live takes go, and the user's own body model."""

import bpy
from bpy.props import StringProperty

from .backend import environment, support
from .panels import widgets
from .paths import RELATIVE


class Preferences(bpy.types.AddonPreferences):
    bl_idname = __package__

    environment: StringProperty(
        name="Existing Environment",
        description="A Python environment that has Posewright installed: its folder or its python. "
        "Leave empty to use the one that Set Up makes",
        subtype="FILE_PATH",
    )
    body_model: StringProperty(
        name="SMPL-X Model",
        description="Your own licensed SMPLX_*.npz or .pkl. Only Add SMPL-X Body needs it",
        subtype="FILE_PATH",
    )

    recordings: StringProperty(
        name="Recorded Takes",
        description="The folder for live takes. Leave empty to keep them beside the .blend, "
        "or in your Documents while it is unsaved",
        subtype="DIR_PATH",
        options=RELATIVE,
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.label(text="Posewright's panel is in the 3D Viewport's sidebar: press N there.")
        if not self.environment:
            widgets.set_up(layout, context, even_if_ready=True)
            lacks_realsense = "realsense" not in environment.installed_extras()
            if environment.state() == "ready" and lacks_realsense and not support.obstacle("realsense"):
                layout.operator("posewright.set_up", text="Install RealSense Support").extra = "realsense"
        widgets.progress_and_notes(layout, context)
        layout.prop(self, "recordings", placeholder="Beside the .blend")
        layout.prop(self, "environment")
        layout.prop(self, "body_model")
        layout.operator("posewright.copy_diagnostics", icon="COPYDOWN")


register, unregister = bpy.utils.register_classes_factory([Preferences])
