"""Whether the animator is in the middle of a drag. It holds pointers to keys and strips, so none may change."""

import bpy

_EDITORS = ("TRANSFORM_OT", "NLA_OT", "GRAPH_OT", "ACTION_OT", "POSE_OT", "POSELIB_OT", "MARKER_OT")


def is_dragging() -> bool:
    running = (each for window in bpy.context.window_manager.windows for each in window.modal_operators)
    return any(each.bl_idname.startswith(_EDITORS) for each in running)
