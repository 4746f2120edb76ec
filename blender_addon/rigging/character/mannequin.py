"""Our own character: an SMPL-X armature with a generated, skinned mesh."""

import bpy
import numpy as np
from mathutils import Matrix

from posewright.motion.skeleton import INDEX, NAMES, PARENTS, Y_UP_TO_Z_UP

from ...target import shown_collection
from ...units import metres_per_unit
from .mannequin_mesh import FLOOR, JOINTS, SURFACES, Piece, pieces

_AIMS_AT = {"pelvis": "spine1", "spine3": "neck", "left_wrist": "left_middle1", "right_wrist": "right_middle1"}
_TIPS = {"head": (0, 0, 0.18), "jaw": (0, -0.08, -0.04), "foot": (0, -0.06, 0), "smplhf": (0, -0.03, 0)}


def add_mannequin(context: bpy.types.Context) -> None:
    rig = add_armature(context, "Mannequin", _standing(JOINTS))
    rig.location = context.scene.cursor.location
    body = _add_mesh(pieces())
    attach_skin(context, body, rig)


def attach_skin(context: bpy.types.Context, body: bpy.types.Object, rig: bpy.types.Object) -> None:
    """Put a mesh that was made in metres into the scene, on an armature from `add_armature`."""
    body.data.transform(Matrix.Scale(1 / metres_per_unit(context.scene), 4), shape_keys=True)
    rig.users_collection[0].objects.link(body)
    body.parent = body.modifiers.new("Armature", "ARMATURE").object = rig


def add_armature(context: bpy.types.Context, name: str, joints: np.ndarray) -> bpy.types.Object:
    """Add, and select, an armature of SMPL-X's joints under a root bone.

    `joints` (55, 3) are in metres, with Z up and facing -Y.
    """
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    shown_collection(context).objects.link(rig)
    for thing in context.selected_objects:
        thing.select_set(False)
    rig.select_set(True)
    context.view_layer.objects.active = rig

    bpy.ops.object.mode_set(mode="EDIT")
    bones, metre = rig.data.edit_bones, 1 / metres_per_unit(context.scene)
    root = bones.new("root")
    root.tail, root.use_deform = (0, 0.25 * metre, 0), False
    for joint, parent in enumerate(PARENTS):
        bone = bones.new(NAMES[joint])
        bone.head, bone.tail = metre * joints[joint], metre * _tail(joints, joint)
        bone.parent = bones[NAMES[parent]] if parent >= 0 else root
        bone.align_roll((0, -1, 0) if abs(bone.vector.normalized().z) > 0.7 else (0, 0, 1))
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.data.display_type = "STICK"
    return rig


def _tail(joints: np.ndarray, joint: int) -> np.ndarray:
    name = NAMES[joint]
    if tip := _TIPS.get(name.rpartition("_")[2]):
        return joints[joint] + tip
    if joint in PARENTS:
        return joints[INDEX[_AIMS_AT[name]] if name in _AIMS_AT else PARENTS.index(joint)]
    return 2 * joints[joint] - joints[PARENTS[joint]]


def _standing(points: np.ndarray) -> np.ndarray:
    return (points - [0, FLOOR, 0]) @ Y_UP_TO_Z_UP.T


def _add_mesh(parts: list[Piece]) -> bpy.types.Object:
    starts = np.cumsum([0, *(len(part.points) for part in parts)]).tolist()
    points = np.concatenate([part.points for part in parts])
    mesh = bpy.data.meshes.new("Mannequin Body")
    mesh.from_pydata(
        _standing(points).tolist(),
        [],
        [[start + i for i in face] for part, start in zip(parts, starts) for face in part.faces],
    )
    mesh.shade_smooth()
    for name, colour in SURFACES.items():
        mesh.materials.append(_material(f"Mannequin {name}", colour))
    mesh.polygons.foreach_set(
        "material_index", [list(SURFACES).index(part.surface) for part in parts for _ in part.faces]
    )

    body = bpy.data.objects.new(mesh.name, mesh)
    shapes: dict[str, np.ndarray] = {"Basis": points}
    for part, start in zip(parts, starts):
        for joint, weights in part.weights.items():
            group = body.vertex_groups.get(joint) or body.vertex_groups.new(name=joint)
            for weight in np.unique(weights[weights > 0]):
                group.add((start + np.flatnonzero(weights == weight)).tolist(), weight, "REPLACE")
        for shape, offsets in part.shapes.items():
            shapes.setdefault(shape, points.copy())[start : start + len(offsets)] += offsets
    for shape, moved in shapes.items():
        block = body.shape_key_add(name=shape, from_mix=False)
        block.data.foreach_set("co", _standing(moved).ravel())
        block.value = 0
    return body


def _material(name: str, colour: tuple[float, float, float]) -> bpy.types.Material:
    if name not in bpy.data.materials:
        material = bpy.data.materials.new(name)
        material.diffuse_color, material.roughness = (*colour, 1), 0.5
        if not material.node_tree:
            material.use_nodes = True
        shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
        shader.inputs["Base Color"].default_value = (*colour, 1)
    return bpy.data.materials[name]
