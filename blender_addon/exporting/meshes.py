"""Stripping the double's meshes down to what a file can hold."""

import bpy
import numpy as np

from .double import Double

# These make geometry that the character would be incomplete without.
_BUILDING = {"ARRAY", "BEVEL", "BOOLEAN", "DECIMATE", "EDGE_SPLIT", "MASK", "MIRROR", "NODES", "SCREW", "SKIN"}
_BUILDING |= {"SOLIDIFY", "TRIANGULATE", "WEIGHTED_NORMAL", "WELD", "WIREFRAME"}
# Without these it is only less smooth, as a game's character is expected to be.
_DISPENSABLE = {"ARMATURE", "COLLISION", "CORRECTIVE_SMOOTH", "MULTIRES", "SUBSURF"}


def strip_mesh(double: Double, mesh: bpy.types.Object, shapes: dict[str, np.ndarray]) -> list[str]:
    """Leave the copy of `mesh` with no modifier, constraint or animation, and with `shapes` as its keys' values.

    Returns the names of the modifiers whose effect is lost.
    """
    copy = double.meshes[mesh]
    shown = [modifier for modifier in mesh.modifiers if modifier.show_viewport]
    building = [modifier.name for modifier in shown if modifier.type in _BUILDING]
    lost = [modifier.name for modifier in shown if modifier.type not in _BUILDING | _DISPENSABLE]
    copy.animation_data_clear()
    copy.constraints.clear()
    if key := copy.data.shape_keys:
        key.animation_data_clear()
    if building and not _apply(double, copy, building):
        lost += building
    copy.modifiers.clear()
    copy.show_only_shape_key = False
    for block in copy.data.shape_keys.key_blocks if copy.data.shape_keys else ():
        block.slider_min, block.slider_max, block.value = -10, 10, shapes[block.name][0]
    return lost


def _apply(double: Double, copy: bpy.types.Object, modifiers: list[str]) -> bool:
    """Apply the modifiers to each shape. That fails if they give the shapes different numbers of vertices."""
    for name in modifiers:
        copy.modifiers[name].show_viewport = True
    blocks = list(copy.data.shape_keys.key_blocks) if copy.data.shape_keys else []
    copy.show_only_shape_key = True
    points: list[np.ndarray] = []
    for number in reversed(range(max(len(blocks), 1))):  # it ends on the basis
        copy.active_shape_key_index = number
        copy.update_tag()
        evaluated = copy.evaluated_get(graph := double.evaluated(0))
        points.insert(0, np.empty(3 * len(evaluated.data.vertices), np.float32))
        evaluated.data.vertices.foreach_get("co", points[0])
    if len({len(each) for each in points}) > 1:
        return False
    built = bpy.data.meshes.new_from_object(evaluated, preserve_all_data_layers=True, depsgraph=graph)
    copy.data = built
    copy.shape_key_clear()
    for block, moved in zip(blocks, points):
        copy.shape_key_add(name=block.name, from_mix=False).data.foreach_set("co", moved)
    for block in blocks:
        built.shape_keys.key_blocks[block.name].relative_key = built.shape_keys.key_blocks[block.relative_key.name]
    return True
