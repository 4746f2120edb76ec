"""Fixes in the .blend, and the keys that follow them."""

import json
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from blender_scenes import FOOTAGE, head_at, mannequin
from posewright.fixes import Fix, load_fixes
from posewright.motion.clip import Clip, concatenate
from posewright.motion.skeleton import INDEX

RAISED = Fix("place", 0.5, joint="left_wrist", from_hips=(0.2, -0.1, 0.8))


@pytest.fixture
def review(bpy, addon, backend):
    """Opens a review with no window. Calling it lets that catch up."""
    settings, rig = bpy.context.scene.posewright, mannequin(bpy)
    settings.source, settings.use_end, settings.end, settings.quality = str(FOOTAGE), True, 1.0, "fast"
    session = addon.review.session.open_session(bpy.context.scene, FOOTAGE)
    session.start_review(rig)

    def settle():
        deadline = time.monotonic() + 120
        while session.step(bpy.context.scene):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return session

    settle()
    yield settle
    addon.review.session.close()


def wrist_height(bpy, frame=13):
    return head_at(bpy, bpy.data.objects["Mannequin"], "left_wrist", frame)[2]


def bodies(bpy):
    return sorted(action.name for action in bpy.data.actions if " Body" not in action.name)


def test_a_fix_is_switched_off_and_deleted_in_the_one_action(bpy, review):
    own = wrist_height(bpy)
    review().add(RAISED)
    assert review() and wrist_height(bpy) > own + 0.5
    for action, raised in (("switch", False), ("switch", True), ("delete", False)):
        bpy.ops.posewright.change_fix(index=0, action=action)
        assert review() and (wrist_height(bpy) > own + 0.5 if raised else wrist_height(bpy) == pytest.approx(own))
    assert bodies(bpy) == ["walk_turn"]


def test_edited_keys_are_kept_and_the_panel_says_where(bpy, addon, review):
    rig = bpy.data.objects["Mannequin"]
    rig.pose.bones["head"].rotation_quaternion = (0, 1, 0, 0)
    rig.pose.bones["head"].keyframe_insert("rotation_quaternion", frame=5)
    edited = rig.animation_data.action
    review().add(RAISED)
    review()
    assert bodies(bpy) == ["walk_turn", "walk_turn (edited)"] and edited.name == "walk_turn (edited)"
    assert edited.use_fake_user and any(edited.name in text for _, text in addon.status.status.notes)


def test_a_strip_is_replaced_and_not_stacked(bpy, review):
    bpy.context.scene.posewright_bake.push_to_nla = True
    for fix in (RAISED, replace(RAISED, time=0.8)):
        review().add(fix)
        review()
    assert len(bpy.data.objects["Mannequin"].animation_data.nla_tracks) == 1 and bodies(bpy) == ["walk_turn"]


def test_fixes_outlive_the_file_the_rig_the_options_and_the_cache(bpy, addon, review, tmp_path):
    review().add(RAISED)
    review().add(Fix("hand", start=0.0, end=0.1, part="left_hand", shape="fist"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "take.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "take.blend"))
    assert addon.review.session.current is None
    shutil.rmtree(addon.backend.places.user_folder("clips"))
    settings, other = bpy.context.scene.posewright, mannequin(bpy)
    settings.start, settings.hands = 0.25, "relaxed"
    bpy.ops.posewright.bake()
    assert head_at(bpy, other, "left_wrist", 7)[2] > 1.5
    assert any("Fix 2" in text and "left out" in text for _, text in addon.status.status.notes)
    bpy.ops.posewright.save_fixes(filepath=str(tmp_path / "fixes.json"))
    assert load_fixes(tmp_path / "fixes.json")[0] == replace(RAISED, time=0.25)


def test_a_drop_that_is_still_being_followed_is_saved(bpy, review, tmp_path):
    review().add(Fix("point", 0.5, joint="left_wrist", picture=(0.4, 0.4)))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "take.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "take.blend"))
    assert [each.fix().kind for each in bpy.context.scene.posewright_review.fixes] == ["point"]


def test_a_file_is_saved_with_a_whole_bake(bpy, review, tmp_path):
    bpy.context.scene.posewright.end = 3.0
    review().add(Fix("hand", start=0.0, end=0.1, part="left_hand", shape="fist"))
    review().add(Fix("hand", start=0.0, end=0.1, part="right_hand", shape="fist"))
    played = bpy.data.objects["Mannequin"].animation_data
    whole = played.action.session_uid
    assert review() and played.action.session_uid == whole
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "take.blend"))
    assert played.action.session_uid != whole and bodies(bpy) == ["walk_turn"]


def test_a_loaded_fix_out_of_reach_is_named_and_the_keys_stay(bpy, addon, review, tmp_path):
    own, far = wrist_height(bpy), replace(RAISED, from_hips=(0, 0, 3)).as_json()
    (tmp_path / "fixes.json").write_text(json.dumps({"posewright_fixes": 1, "fixes": [far]}))
    bpy.ops.posewright.load_fixes(filepath=str(tmp_path / "fixes.json"))
    review()
    assert "Fix 1 (place left_wrist, 0.50 s) is out of reach" in dict(addon.status.status.notes)["ERROR"]
    assert wrist_height(bpy) == own


@pytest.mark.parametrize("root_motion", ["HIPS", "OBJECT", "IN_PLACE"])
def test_only_the_changed_frames_are_keyed_again_and_as_a_whole_bake_has_them(bpy, addon, review, root_motion):
    part = review().take.clip
    before = concatenate([part] * 6, cut=True)
    poses = before.poses.copy()
    poses[:, 16, 2] += np.exp(-(((np.arange(len(before)) - 105) / 6) ** 2))
    rig, update = mannequin(bpy), addon.rigging.updating.Updater(FOOTAGE, "long")
    bpy.context.scene.posewright_bake.root_motion = root_motion

    def wrists():
        return np.array([head_at(bpy, rig, "left_wrist", frame) for frame in range(1, 144, 3)])

    update(rig, before, "before")
    action, own = rig.animation_data.action, wrists()
    update(rig, replace(before, poses=poses), "after")
    assert rig.animation_data.action == action
    patched = wrists()
    addon.rigging.bake_clip(bpy.context, rig, replace(before, poses=poses), "whole")
    assert abs(patched - own).max() > 0.2 and abs(patched - wrists()).max() < 0.01


@pytest.mark.parametrize("lying", [False, True])
def test_floor_work_takes_a_whole_bake(bpy, addon, lying):
    before, rig = standing(120), mannequin(bpy)
    if lying:
        before.poses[:, 0], before.trans[:, 2] = 0, 0.15
    after = replace(before, poses=before.poses.copy())
    after.poses[55:65, INDEX["head"], 1] = 0.4
    addon.rigging.bake_clip(bpy.context, rig, before, "Take")
    assert (addon.rigging.patching.patch(rig, before, after, None) is None) == lying


def standing(frames):
    clip = Clip(np.zeros((frames, 55, 3)), np.tile([0, 0, 1.3], (frames, 1)), 30.0)
    clip.poses[:, 0, 0] = np.pi / 2
    clip.poses[:, INDEX["head"], 1] = np.linspace(0, 0.1, frames)  # or its curve would be one key
    return clip.with_channels(contacts=np.zeros((frames, 4)), camera_translations=np.zeros((frames, 3)))
