"""The figure as Blender objects, with nothing but what Blender's exporters are to write."""

import bpy
import numpy as np
from mathutils import Matrix

from .casting import Seat
from .figure import Skeleton


def add_armature(scene: bpy.types.Scene, skeleton: Skeleton) -> bpy.types.Object:
    rig = bpy.data.objects.new("Stand-in", bpy.data.armatures.new("Stand-in"))
    scene.collection.objects.link(rig)
    scene.view_layers[0].objects.active = rig
    matrices = np.linalg.inv(skeleton.rest[0]) @ skeleton.rest
    with bpy.context.temp_override(active_object=rig, object=rig, edit_object=rig):
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            bones = [None]
            for node, name in enumerate(skeleton.names[1:], 1):
                bones.append(bone := rig.data.edit_bones.new(name))
                bone.tail = 0, skeleton.lengths[node], 0
                bone.matrix, bone.parent = Matrix(matrices[node].tolist()), bones[skeleton.parents[node]]
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
    rig.rotation_mode = "QUATERNION"
    rig.matrix_basis = Matrix(skeleton.rest[0].tolist())
    return rig


def seat_mesh(mesh: bpy.types.Object, seat: Seat, rig: bpy.types.Object, skeleton: Skeleton) -> None:
    """Put one of the double's meshes, once it is stripped, on the stand-in's armature."""
    holder = skeleton.rest[0]
    mesh.parent, mesh.parent_type = rig, "BONE" if seat.bone else "OBJECT"
    if seat.bone:
        bone, mesh.parent_bone = rig.data.bones[seat.bone], seat.bone
        holder = holder @ np.array(bone.matrix_local @ Matrix.Translation((0, bone.length, 0)))
    if seat.skinned:
        mesh.modifiers.new("Armature", "ARMATURE").object = rig
    mesh.matrix_parent_inverse = Matrix()
    mesh.delta_location = mesh.delta_rotation_euler = (0, 0, 0)
    mesh.delta_rotation_quaternion, mesh.delta_scale = (1, 0, 0, 0), (1, 1, 1)
    mesh.matrix_basis = Matrix((np.linalg.inv(holder) @ seat.matrix).tolist())
