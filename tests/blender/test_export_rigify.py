"""A generated Rigify rig leaves as one game skeleton."""

import addon_utils
import numpy as np
import pytest

from exported_files import assert_alike, gltf_json, look_at, read_back
from rig_samples import walk

FRAMES = 6
FACE_KEPT = ("face", "jaw", "lip.T.L", "eye.L")  # the whole face takes long to generate
PARENTS = {
    "DEF-spine": "root",
    "DEF-thigh.L": "DEF-spine",
    "DEF-shin.L": "DEF-thigh.L.001",
    "DEF-shoulder.R": "DEF-spine.003",
    "DEF-upper_arm.R": "DEF-shoulder.R",
    "DEF-palm.01.L": "DEF-hand.L",
    "DEF-f_index.01.L": "DEF-palm.01.L",
    "DEF-lip.T.L": "DEF-spine.006",
    "DEF-tail": "DEF-shin.L.001",
}


@pytest.fixture(scope="module")
def character(addon, tmp_path_factory):
    """A .blend with a rig that walks on its root bone, and a triangle on each deform bone."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    addon_utils.enable("rigify", default_set=True)
    bpy.ops.object.armature_human_metarig_add()
    metarig = bpy.context.object
    bpy.ops.object.mode_set(mode="EDIT")
    bones = metarig.data.edit_bones
    for bone in [bone for bone in bones["face"].children_recursive if bone.name not in FACE_KEPT]:
        bones.remove(bone)
    tail = bones.new("tail")
    tail.head, tail.parent = bones["shin.L"].tail, bones["shin.L"]
    tail.tail = np.array(tail.head) + [0, 0.1, 0]
    bpy.ops.object.mode_set(mode="OBJECT")
    metarig.pose.bones["face"].rigify_type = ""
    for name in (*FACE_KEPT[1:], "tail"):
        metarig.pose.bones[name].rigify_type = "basic.super_copy"
    bpy.ops.pose.rigify_generate()
    bpy.data.objects.remove(metarig)

    rig = bpy.data.objects["rig"]
    deforming = [bone for bone in rig.data.bones if bone.use_deform]
    points = [
        bone.head_local.lerp(bone.tail_local, 0.5) + axis * 0.02 for bone in deforming for axis in bone.matrix.col
    ]
    mesh = bpy.data.meshes.new("Skin")
    mesh.from_pydata(points, [], np.arange(len(points)).reshape(-1, 3).tolist())
    bpy.context.scene.collection.objects.link(skin := bpy.data.objects.new("Skin", mesh))
    skin.parent = skin.modifiers.new("Armature", "ARMATURE").object = rig
    for number, bone in enumerate(deforming):
        skin.vertex_groups.new(name=bone.name).add(range(3 * number, 3 * number + 3), 1, "REPLACE")
    bpy.context.scene.posewright_bake.root_motion = "ROOT"
    addon.rigging.bake_clip(bpy.context, rig, walk().resampled(24).between(40, 40 + FRAMES), "walk")
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path_factory.mktemp("rigify") / "character.blend")))
    return path


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".bvh"])
def test_rigify_leaves_as_its_deform_bones_under_one_root(character, bpy, addon, tmp_path, suffix):
    bpy.ops.wm.open_mainfile(filepath=character)
    rig, path = bpy.data.objects["rig"], tmp_path / f"hero{suffix}"
    deforming = {bone.name for bone in rig.data.bones if bone.use_deform}
    bpy.ops.posewright.export(filepath=str(path))
    causes = [text.rpartition("cannot hold ")[2] for _, text in addon.status.status.notes[1:]]
    assert causes == ([] if suffix == ".bvh" else ["bendy bones"])
    for bone in rig.data.bones:
        bone.bbone_segments = 1  # no format has bendy bones
    expected = look_at(rig, FRAMES)
    assert np.linalg.norm(expected.heads["root"]) > 0.1

    rig = read_back(path)
    parents = {bone.name: bone.parent and bone.parent.name for bone in rig.data.bones}
    assert parents.keys() == deforming | {"root"} and [name for name in parents if not parents[name]] == ["root"]
    assert {name: parents[name] for name in PARENTS} == PARENTS
    assert suffix != ".glb" or len(gltf_json(path)["skins"]) == 1
    assert_alike(look_at(rig, rig.animation_data.action.frame_range[1]), expected, skin=suffix != ".bvh")


def test_a_stretch_that_no_file_can_hold_is_named(character, bpy, addon, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=character)
    pull = bpy.data.objects["rig"].pose.bones["foot_tweak.L"].constraints.new("LIMIT_LOCATION")
    pull.owner_space, pull.use_min_y, pull.min_y = "LOCAL", True, 0.4  # the bake keys the bone's own location
    bpy.ops.posewright.export(filepath=str(tmp_path / "hero.glb"))
    assert "skew" in dict(addon.status.status.notes)["WARNING"]
