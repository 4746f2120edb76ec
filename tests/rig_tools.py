"""Building rigs in Blender and measuring them as it plays them."""

import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from posewright.motion.clip_file import save_clip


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


def add_flesh(rig, character, vertices):
    """Skin a built humanoid with about so many vertices on a `fleshed.Character`'s blobs, each moved by three bones."""
    side = round(np.sqrt(vertices / len(character.blobs)))
    down, around = np.meshgrid(np.linspace(0, np.pi, side), np.linspace(0, 2 * np.pi, side))
    sphere = np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)], -1).reshape(-1, 3)
    grid = np.arange(len(character.blobs) * side * side).reshape(-1, side, side)
    faces = np.stack([grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:], grid[:, 1:, :-1]], -1).reshape(-1, 4)
    points = np.concatenate([blob.centre + blob.radii * sphere for blob in character.blobs.values()])
    mesh = bpy.data.meshes.new("Flesh")
    mesh.from_pydata(points.tolist(), [], faces.tolist())
    body = bpy.data.objects.new("Flesh", mesh)
    bpy.context.scene.collection.objects.link(body)
    groups = {bone.name: body.vertex_groups.new(name=bone.name) for bone in rig.data.bones}
    nearest = np.array([bone.head_local for bone in rig.data.bones])
    for blob, own in zip(character.blobs.values(), grid):
        for bone in np.argsort(np.linalg.norm(nearest - blob.centre, axis=1))[:3]:
            groups[rig.data.bones[int(bone)].name].add(own.ravel().tolist(), 0.02, "REPLACE")
        groups[character.rig.names[character.truth[blob.joint]]].add(own.ravel().tolist(), 1, "REPLACE")
    body.parent = body.modifiers.new("Armature", "ARMATURE").object = rig


def play(rig, bones, frames, start=1):
    """The world paths (T, 3) of {joint: bone name}, over a number of frames or at the given times."""
    heads = []
    for time in range(start, start + frames) if isinstance(frames, int) else frames:
        bpy.context.scene.frame_set(int(time), subframe=time % 1)
        heads.append([rig.matrix_world @ rig.pose.bones[bone].head for bone in bones.values()])
    return dict(zip(bones, np.array(heads).swapaxes(0, 1)))


def bake(clip, name="Take", **settings):
    """Press Bake for the active rig, with these of the panel's settings changed. Gives what the panel then warns of."""
    for setting, value in settings.items():
        setattr(bpy.context.scene.posewright_bake, setting, value)
    with tempfile.TemporaryDirectory() as folder:
        save_clip(clip, path := Path(folder) / f"{name}.npz")
        bpy.ops.posewright.bake(filepath=str(path))
    return notes("WARNING")


def notes(level):
    status = sys.modules["bl_ext.user_default.posewright.status"].status
    return "\n".join(text for kind, text in status.notes if kind == level)


def rigify(face=None):
    """A generated human with no face, or with the "old" or the "new" one."""
    import addon_utils  # which exists only once bpy has been imported

    addon_utils.enable("rigify", default_set=True)
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bones = bpy.context.object.data.edit_bones
    for bone in () if face else [*bones["face"].children_recursive, bones["face"]]:  # most of the time that it takes
        bones.remove(bone)
    bpy.ops.object.mode_set(mode="OBJECT")
    if face == "new":
        bpy.ops.pose.rigify_upgrade_face()
    bpy.ops.pose.rigify_generate()
    return bpy.data.objects["rig"]


def overridden(rig, folder):
    """Save the character as a library, and give its override in a new file, made as Blender's menu makes it."""
    character, name = bpy.data.collections.new("Character"), rig.name
    for thing in (rig, *rig.children):
        character.objects.link(thing)
    bpy.data.libraries.write(str(folder / "library.blend"), {character})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(folder / "library.blend"), link=True) as (_, wanted):
        wanted.collections = ["Character"]
    bpy.context.scene.collection.children.link(linked := wanted.collections[0])
    linked.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer)
    if linked in bpy.context.scene.collection.children.values():
        bpy.context.scene.collection.children.unlink(linked)
    rig = bpy.context.view_layer.objects.active = bpy.data.objects[name, None]
    rig.override_library.is_system_override = False
    return rig


def curves(action):
    if bpy.app.version < (4, 4):
        return list(action.fcurves)
    return [curve for bag in action.layers[0].strips[0].channelbags for curve in bag.fcurves]


def keyed_bones(action):
    return {curve.data_path.split('"')[1] for curve in curves(action) if '"' in curve.data_path}


def farthest(first, second):
    return max(np.linalg.norm(first[joint] - second[joint], axis=-1).max() for joint in first if joint != "root")


def push_down(rig):
    """As Blender's button does."""
    data = rig.animation_data
    strip = data.nla_tracks.new().strips.new(data.action.name, int(data.action.frame_range[0]), data.action)
    strip.blend_type = data.action_blend_type
    data.action, data.action_blend_type = None, "REPLACE"
    return strip


def fade(strip, influences):
    strip.use_animated_influence = True
    points = strip.fcurves.find("influence").keyframe_points
    points.clear()
    for frame, influence in influences.items():
        points.insert(frame, influence)


def add_layer(rig, name="Layer", bone="head"):
    """An active Combine action that turns a bone by 0.5 radians, over what the rig plays."""
    data = rig.animation_data
    if data.action:
        push_down(rig)
    data.action, data.action_blend_type = bpy.data.actions.new(name), "COMBINE"
    rig.keyframe_insert(path := rig.pose.bones[bone].path_from_id("rotation_quaternion"), frame=1)
    for curve in curves(data.action):
        if curve.data_path == path:
            curve.keyframe_points[0].co.y = (np.cos(0.25), 0, np.sin(0.25), 0)[curve.array_index]
    return data.action


def curve_of(action, bone, index=1):
    path = f'pose.bones["{bone}"].rotation_quaternion'
    return next(curve for curve in curves(action) if (curve.data_path, curve.array_index) == (path, index))


def keys_of(action):
    return {
        (curve.data_path, curve.array_index): [tuple(point.co) for point in curve.keyframe_points]
        for curve in curves(action)
    }


def bodies():
    """The actions' names, less the faces that are actions of their own before Blender 4.4."""
    return sorted(action.name for action in bpy.data.actions if " Body" not in action.name)
