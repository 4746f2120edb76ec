"""The operators that need no backend."""

import numpy as np
import pytest

from blender_scenes import FOOTAGE, head_at, mannequin, snapshot, write_wave


def test_a_clip_bakes_with_no_backend_as_one_action(bpy, tmp_path):
    rig = mannequin(bpy)
    for _ in range(2):
        assert bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "wave 100% é.npz"))) == {"FINISHED"}
    assert bpy.data.actions.keys() == ["wave 100% é"]
    assert tuple(rig.animation_data.action.frame_range) == (1, 25)
    assert head_at(bpy, rig, "left_wrist", 25)[2] < head_at(bpy, rig, "left_wrist", 1)[2] - 0.3


def test_a_path_may_be_relative_to_the_blend_file(bpy, tmp_path):
    rig = mannequin(bpy)
    write_wave(tmp_path / "clips" / "wave.npz")
    bpy.context.scene.posewright.source = "//clips/wave.npz"
    with pytest.raises(RuntimeError, match="has not been saved"):
        bpy.ops.posewright.bake()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.posewright.bake()
    assert rig.animation_data.action.name == "wave"


def test_the_rig_follows_the_selection(bpy, addon):
    first, second = mannequin(bpy), mannequin(bpy)
    assert addon.target.target_rig(bpy.context) == second
    bpy.context.view_layer.objects.active = first.children[0]
    assert addon.target.target_rig(bpy.context) == first
    bpy.ops.posewright.pick_rig(name=second.name)
    bpy.ops.object.camera_add()
    assert addon.target.target_rig(bpy.context) == second


def test_each_fault_is_one_message_and_changes_nothing(bpy, tmp_path):
    with pytest.raises(RuntimeError, match="no armature: add the mannequin"):
        bpy.ops.posewright.bake(filepath=str(FOOTAGE))
    mannequin(bpy)
    before = snapshot(bpy)
    for filepath, cause in [("", "Pick a video"), (tmp_path / "gone.mp4", "does not exist"), (FOOTAGE, "press Set Up")]:
        with pytest.raises(RuntimeError, match=cause) as fault:
            bpy.ops.posewright.bake(filepath=str(filepath))
        assert len(str(fault.value).strip().splitlines()) == 1
    assert snapshot(bpy) == before


def test_a_folder_becomes_named_actions_past_a_bad_file(bpy, addon, tmp_path):
    mannequin(bpy)
    write_wave(tmp_path / "run.npz")
    write_wave(tmp_path / "walk.npz", seconds=2)
    (tmp_path / "broken.npz").write_bytes(b"no archive")
    (tmp_path / "notes.txt").write_text("no clip")
    bpy.ops.posewright.bake_folder(directory=str(tmp_path))
    assert {action.name: action.frame_range[1] for action in bpy.data.actions if action.users} == {
        "run": 25,
        "walk": 49,
    }
    summary, skipped = (text for _, text in addon.status.status.notes)
    assert "2 of 3" in summary and "broken.npz" in skipped


@pytest.mark.parametrize("name", ["hero.fbx", "hero.glb"])
def test_the_character_exports_alone_and_reads_back_with_its_motion(bpy, tmp_path, name):
    bpy.ops.mesh.primitive_cube_add()
    rig, smile = mannequin(bpy), np.linspace(0, 1, 16)[:, None] * np.ones(52)
    bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "wave.npz", seconds=0.5, face_weights=smile)))
    expected, before = head_at(bpy, rig, "left_wrist", 13), snapshot(bpy)
    bpy.ops.posewright.export(filepath=str(tmp_path / name))
    assert snapshot(bpy) == before and bpy.context.selected_objects == [rig]

    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.import_scene.fbx if name.endswith("fbx") else bpy.ops.import_scene.gltf)(filepath=str(tmp_path / name))
    (rig,) = (thing for thing in bpy.data.objects if thing.type == "ARMATURE")
    first, last = map(round, rig.animation_data.action.frame_range)
    assert last - first == 12 and "Cube" not in bpy.data.objects
    assert np.allclose(head_at(bpy, rig, "left_wrist", last), expected, atol=2e-3)
    assert max(block.value for key in bpy.data.shape_keys for block in key.key_blocks[1:]) > 0.9
