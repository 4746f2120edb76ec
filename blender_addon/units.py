"""The scene's unit of length."""

import bpy


def metres_per_unit(scene: bpy.types.Scene) -> float:
    """Blender ignores Unit Scale while the unit system is None."""
    units = scene.unit_settings
    return 1.0 if units.system == "NONE" else units.scale_length
