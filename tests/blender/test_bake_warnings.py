"""A bake names what it cannot put right, and what it had to leave out or assume."""

import numpy as np
import pytest

from blender_scenes import mannequin, snapshot, write_wave
from rig_samples import walk
from rig_tools import bake, notes, overridden

CLIP = walk().resampled(24).between(20, 60)


@pytest.fixture
def rig(bpy):
    return mannequin(bpy)


def constrain(bpy, rig):
    bpy.context.scene.collection.objects.link(target := bpy.data.objects.new("Target", None))
    rig.pose.bones["left_shoulder"].constraints.new("COPY_ROTATION").target = target


def hide(bpy, rig):
    rig.hide_viewport = rig.children[0].hide_viewport = True


def move_in_a_strip(bpy, rig):
    for frame in (1, 20):
        rig.location.x = frame
        rig.keyframe_insert("location", frame=frame)
    bpy.context.scene.posewright_bake.push_to_nla = True


def preview_elsewhere(bpy, rig):
    scene = bpy.context.scene
    scene.use_preview_range, scene.frame_preview_end, scene.frame_preview_start = True, 200, 100


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (constrain, '"Copy Rotation" on left_shoulder'),
        (lambda bpy, rig: rig.pose.bones["left_knee"].driver_add("rotation_quaternion"), "keys of left_knee"),
        (lambda bpy, rig: setattr(rig.children[0].modifiers[0], "show_viewport", False), "modifier is switched off"),
        (move_in_a_strip, "also moves the object"),
        (hide, "meshes are hidden"),
        (preview_elsewhere, "outside the preview range"),
    ],
)
def test_what_only_the_user_can_change_is_warned_of(bpy, rig, spoil, cause):
    spoil(bpy, rig)
    assert cause in bake(CLIP)


@pytest.mark.parametrize(("kind", "holds"), [("COPY_LOCATION", True), ("CHILD_OF", False), ("LIMIT_LOCATION", False)])
def test_a_constraint_that_holds_a_travelling_object_is_named(bpy, rig, kind, holds):
    constraint = rig.constraints.new(kind)
    if kind != "LIMIT_LOCATION":
        bpy.context.scene.collection.objects.link(target := bpy.data.objects.new("Target", None))
        constraint.target = target
    assert (constraint.name in bake(CLIP, root_motion="OBJECT")) == holds


def test_a_mesh_that_a_travelling_object_would_leave_behind_is_named(rig):
    rig.children[0].parent = None
    assert not bake(CLIP)
    assert "Mannequin Body stays behind" in bake(CLIP, root_motion="OBJECT")


def test_a_library_in_rest_position_is_refused(rig, tmp_path):
    rig.data.pose_position = "REST"
    overridden(rig, tmp_path)
    with pytest.raises(RuntimeError, match="Rest Position in library"):
        bake(CLIP)


def test_an_edited_map_with_crossed_sides_is_warned_of(bpy, rig):
    bpy.ops.posewright.edit_map()
    for joint in ("hip", "knee", "ankle", "foot"):
        for side, other in (("left", "right"), ("right", "left")):
            setattr(bpy.context.scene.posewright_map_fields, f"{side}_{joint}", f"{other}_{joint}")
    assert "gives the left hip a bone on the other side" in bake(CLIP)


def test_a_folder_is_baked_past_a_clip_that_is_shorter_than_the_range(bpy, rig, tmp_path):
    for name, seconds in (("a", 3), ("b", 1), ("c", 3)):
        write_wave(tmp_path / f"{name}.npz", seconds)
    chosen = bpy.context.scene.posewright_bake
    chosen.use_range, chosen.range_start = True, 2
    bpy.ops.posewright.bake_folder(directory=str(tmp_path))
    assert bpy.data.actions.keys() == ["a", "c"] and "2 of 3" in notes("INFO")
    assert "b.npz: The range starts at 2 s" in notes("WARNING")
    chosen.range_start, before = 5, snapshot(bpy)
    with pytest.raises(RuntimeError, match="No file could be baked"):
        bpy.ops.posewright.bake_folder(directory=str(tmp_path))
    assert snapshot(bpy) == before


def test_import_motions_frame_rate_reaches_the_reader(bpy, backend, rig, tmp_path):
    path = tmp_path / "no rate.npz"
    np.savez(path, poses=walk().poses[:61].reshape(61, -1), trans=walk().trans[:61])
    for rate, frames in ((0, 49), (60, 25), (15, 97)):
        bpy.ops.posewright.import_motion(filepath=str(path), rate=rate)
        assert rig.animation_data.action.frame_range[1] == frames
        assert ("no frame rate" in notes("WARNING")) == (not rate)
    bpy.ops.posewright.import_motion(filepath=str(write_wave(tmp_path / "ours.npz")), rate=60)
    assert rig.animation_data.action.frame_range[1] == 13
