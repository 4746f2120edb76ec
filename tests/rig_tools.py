"""Building rigs in Blender and measuring them as it plays them."""

import bpy
import numpy as np
from mathutils import Matrix


def build(described, name="Rig", edit=None):
    """An active armature for a `Rig`, with bones that point anywhere. `edit` may change its edit bones."""
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones, random = [], np.random.default_rng(0)
    for label, parent, head in zip(described.names, described.parents, described.heads):
        bones.append(bone := rig.data.edit_bones.new(label))
        bone.head, bone.tail, bone.roll = head, head + random.normal(size=3) * 0.03, random.uniform(-3, 3)
        bone.parent = bones[parent] if parent >= 0 else None
    if edit:
        edit(bones)
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.matrix_world = Matrix(described.to_world.tolist())
    return rig


def play(rig, bones, frames, start=1):
    """The world paths (T, 3) of {joint: bone name}, over a number of frames or at the given times."""
    heads = []
    for time in range(start, start + frames) if isinstance(frames, int) else frames:
        bpy.context.scene.frame_set(int(time), subframe=time % 1)
        heads.append([rig.matrix_world @ rig.pose.bones[bone].head for bone in bones.values()])
    return dict(zip(bones, np.array(heads).swapaxes(0, 1)))


def curves(action):
    if bpy.app.version < (4, 4):
        return list(action.fcurves)
    return [curve for bag in action.layers[0].strips[0].channelbags for curve in bag.fcurves]


def keyed_bones(action):
    return {curve.data_path.split('"')[1] for curve in curves(action) if '"' in curve.data_path}


def farthest(first, second):
    return max(np.linalg.norm(first[joint] - second[joint], axis=-1).max() for joint in first if joint != "root")
