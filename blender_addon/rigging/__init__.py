"""The Blender side of retargeting: reading a rig, and writing keys or a live pose to it."""

import bpy

from . import mannequin, map_operators, panels, settings
from .bake import bake_clip, check_rig
from .camera import add_camera
from .live import LivePoser
from .mannequin import add_armature
from .sampling import clip_from_action

__all__ = ["LivePoser", "add_armature", "add_camera", "bake_clip", "check_rig", "clip_from_action"]

_CLASSES = (*settings.CLASSES, *map_operators.CLASSES, mannequin.AddMannequin, *panels.CLASSES)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Scene.posewright_bake = bpy.props.PointerProperty(type=settings.BakeSettings)
    bpy.types.Object.posewright_map = bpy.props.PointerProperty(type=settings.StoredMap, override=settings.OVERRIDABLE)


def unregister() -> None:
    del bpy.types.Object.posewright_map
    del bpy.types.Scene.posewright_bake
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
