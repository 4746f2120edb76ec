"""Fixes in the .blend, and the keys that follow them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from blender_scenes import FOOTAGE, head_at, mannequin, settled, start_review, write_wave
from posewright.fixes import Fix, load_fixes, save_fixes
from posewright.motion.clip import Clip, concatenate
from posewright.motion.skeleton import INDEX
from rig_tools import bodies, curve_of, fade, keys_of, notes, push_down

RAISED = Fix("place", 0.5, joint="left_wrist", from_hips=(0.2, -0.1, 0.8))


@pytest.fixture
def review(bpy, addon, backend):
    """Opens a review with no window. Calling it lets that catch up."""
    settings, rig = bpy.context.scene.posewright, mannequin(bpy)
    settings.source, settings.use_end, settings.end, settings.quality = str(FOOTAGE), True, 1.0, "fast"
    session = start_review(bpy, addon, rig)
    yield lambda: settled(bpy, session)
    addon.review.session.close()


def wrist_height(bpy, frame=13):
    return head_at(bpy, bpy.data.objects["Mannequin"], "left_wrist", frame)[2]


def test_a_fix_is_switched_off_and_deleted_in_the_one_action(bpy, review):
    own = wrist_height(bpy)
    review().add(RAISED)
    assert review() and wrist_height(bpy) > own + 0.5
    for action, raised in (("switch", False), ("switch", True), ("delete", False)):
        bpy.ops.posewright.change_fix(index=0, action=action)
        assert review() and (wrist_height(bpy) > own + 0.5 if raised else wrist_height(bpy) == pytest.approx(own))
    assert bodies() == ["walk_turn"]


def test_edited_keys_stay_in_the_action_that_is_fixed(bpy, review):
    rig, own = bpy.data.objects["Mannequin"], wrist_height(bpy)
    rig.pose.bones["head"].rotation_quaternion = (0, 1, 0, 0)
    rig.pose.bones["head"].keyframe_insert("rotation_quaternion", frame=5)
    review().add(RAISED)
    assert review() and wrist_height(bpy) > own + 0.5 and bodies() == ["walk_turn"]
    assert curve_of(rig.animation_data.action, "head").evaluate(5) == pytest.approx(1)
    assert "edits of head stay" in notes("INFO")


def test_a_fix_keeps_all_that_was_set_on_the_action_and_its_strip(bpy, review):
    rig, own = bpy.data.objects["Mannequin"], wrist_height(bpy)
    action, strip = rig.animation_data.action, push_down(rig)
    action.name, action["shot"], rig.animation_data.nla_tracks[0].name = "Walk In", 12, "Entrance"
    action.asset_mark(), action.pose_markers.new("Step")
    strip.frame_start_ui, strip.use_reverse = 101, True
    fade(strip, {101: 1.0, 120: 1.0, 125: 0.5})
    bpy.context.scene.posewright_bake.root_motion = "IN_PLACE"  # for another take
    travel = head_at(bpy, rig, "pelvis", 101)
    review().add(RAISED)
    assert review() and wrist_height(bpy, 112) > own + 0.5 and bodies() == ["Walk In"]
    assert head_at(bpy, rig, "pelvis", 101) == pytest.approx(travel, abs=0.03) and np.hypot(*travel[:2]) > 0.2
    (track,) = rig.animation_data.nla_tracks
    (strip,) = track.strips
    assert (track.name, strip.action, strip.frame_start, strip.use_reverse) == ("Entrance", action, 101, True)
    assert [tuple(point.co) for point in strip.fcurves[0].keyframe_points] == [(101, 1), (120, 1), (125, 0.5)]
    assert action.asset_data and action["shot"] == 12 and action.pose_markers.keys() == ["Step"]


def test_reviewing_another_part_keeps_the_action_of_the_first(bpy, addon, review):
    settings, rig = bpy.context.scene.posewright, bpy.data.objects["Mannequin"]
    rig.animation_data.action.name = "Walk In"
    before = keys_of(rig.animation_data.action)
    for name, value in (("end", 3.0), ("start", 2.0)):  # each is solved as it is typed
        setattr(settings, name, value)
        review()
    bpy.ops.posewright.review_close()
    assert bodies() == ["Walk In", "walk_turn"] and keys_of(bpy.data.actions["Walk In"]) == before
    assert settings.takes.keys() == ["Walk In", "walk_turn"] and settings.active_take == 1
    settings.active_take = 0
    assert (settings.start, settings.end, rig.animation_data.action.name) == (0, 1, "Walk In")


def test_with_continue_each_part_that_is_reviewed_follows_the_last(bpy, addon, review):
    settings, rig = bpy.context.scene.posewright, bpy.data.objects["Mannequin"]
    bpy.context.scene.posewright_bake.continue_motion = True
    for start in (1, 2):
        settings.end = start + 1
        review()
        settings.start = start
        review().add(replace(RAISED, time=start + 0.5))
        review()
    review()
    strips = [track.strips[0] for track in rig.animation_data.nla_tracks]
    assert [strip.action.name for strip in strips] == bodies() == ["walk_turn", "walk_turn 2", "walk_turn 3"]
    assert [strip.frame_start for strip in strips[1:]] == [strip.frame_end for strip in strips[:2]]
    assert wrist_height(bpy, round(strips[2].frame_start) + 12) > 1.5


def test_a_fix_reaches_the_hand_after_only_the_legs_were_baked_again(bpy, review):
    own, bpy.context.scene.posewright_bake.parts = wrist_height(bpy), {"LEGS"}
    bpy.ops.posewright.bake()
    review().add(RAISED)
    assert review() and wrist_height(bpy) > own + 0.5 and bodies() == ["walk_turn"]


def test_fixes_are_saved_whole_with_their_notes_after_the_video_is_renamed(bpy, tmp_path):
    settings, fixes = bpy.context.scene.posewright, [replace(RAISED, note="wave"), Fix("level", start=1.0, end=3.0)]
    settings.source = str(shutil.copy(FOOTAGE, tmp_path / "IMG_1.mp4"))
    save_fixes(fixes, tmp_path / "in.json")
    bpy.ops.posewright.load_fixes(filepath=str(tmp_path / "in.json"))
    settings.source, settings.start = str((tmp_path / "IMG_1.mp4").rename(tmp_path / "walk.mp4")), 2.0
    bpy.ops.posewright.save_fixes(filepath=str(tmp_path / "out.json"))
    assert load_fixes(tmp_path / "out.json") == fixes and len(settings.takes) == 1
    bpy.ops.posewright.load_fixes(filepath=str(tmp_path / "out.json"))
    assert [each.fix() for each in bpy.context.scene.posewright_review.fixes] == fixes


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
    assert load_fixes(tmp_path / "fixes.json")[0] == RAISED


def test_a_drop_that_is_still_being_followed_is_saved(bpy, review, tmp_path):
    review().add(Fix("point", 0.5, joint="left_wrist", picture=(0.4, 0.4)))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "take.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "take.blend"))
    assert [each.fix().kind for each in bpy.context.scene.posewright_review.fixes] == ["point"]


def test_a_file_is_saved_with_a_whole_bake(bpy, addon, review, tmp_path):
    bpy.context.scene.posewright.end = 3.0
    review().add(Fix("hand", start=0.0, end=0.1, part="left_hand", shape="fist"))
    review().add(Fix("hand", start=0.0, end=0.1, part="right_hand", shape="fist"))
    action = bpy.data.objects["Mannequin"].animation_data.action
    patched = review() and keys_of(action)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "take.blend"))
    saved = keys_of(action)
    addon.rigging.bake_clip(bpy.context, bpy.data.objects["Mannequin"], review().solved.clip, "whole")
    assert patched != saved == keys_of(bpy.data.actions["whole"])


def test_a_loaded_fix_out_of_reach_is_named_and_the_keys_stay(bpy, addon, review, tmp_path):
    own, far = wrist_height(bpy), replace(RAISED, from_hips=(0, 0, 3)).as_json()
    (tmp_path / "fixes.json").write_text(json.dumps({"posewright_fixes": 1, "fixes": [far]}))
    bpy.ops.posewright.load_fixes(filepath=str(tmp_path / "fixes.json"))
    review()
    assert "Fix 1 (place left_wrist, 0.50 s) is out of reach" in dict(addon.status.status.notes)["ERROR"]
    assert wrist_height(bpy) == own


@pytest.mark.parametrize("root_motion", ["HIPS", "OBJECT", "IN_PLACE"])
def test_only_the_changed_frames_are_keyed_again_and_as_a_whole_bake_has_them(
    bpy, addon, review, monkeypatch, root_motion
):
    part = review().solved.clip
    before = concatenate([part] * 6, cut=True)
    poses = before.poses.copy()
    poses[:, 16, 2] += np.exp(-(((np.arange(len(before)) - 105) / 6) ** 2))
    rig, update = mannequin(bpy), addon.takes.mending.Updater()
    job = addon.takes.jobs.job_for(bpy.context.scene, bpy.context.scene.posewright.takes[0])
    bpy.context.scene.posewright_bake.root_motion = root_motion

    def wrists():
        return np.array([head_at(bpy, rig, "left_wrist", frame) for frame in range(1, 144, 3)])

    update(job, rig, before)
    own = wrists()
    monkeypatch.delattr(addon.takes.mending, "bake_take")
    update(replace(job, fixes=[RAISED]), rig, replace(before, poses=poses))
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
    assert (addon.rigging.baking.patching.patch(rig, before, after, None) is None) == lying


def standing(frames):
    clip = Clip(np.zeros((frames, 55, 3)), np.tile([0, 0, 1.3], (frames, 1)), 30.0)
    clip.poses[:, 0, 0] = np.pi / 2
    clip.poses[:, INDEX["head"], 1] = np.linspace(0, 0.1, frames)  # or its curve would be one key
    return clip.with_channels(contacts=np.zeros((frames, 4)), camera_translations=np.zeros((frames, 3)))


def two_small_fixes(bpy, review):
    bpy.context.scene.posewright.end = 3.0
    for hand in ("left_hand", "right_hand"):
        review().add(Fix("hand", start=0.0, end=0.1, part=hand, shape="fist"))
    review()


@pytest.mark.parametrize(("leave", "change"), [("close", {"loop": True}), ("save", {"mirror": True})], ids=str)
def test_leaving_a_review_keeps_the_bake_that_was_just_made(bpy, addon, review, tmp_path, change, leave):
    two_small_fixes(bpy, review)
    for name, value in change.items():
        setattr(bpy.context.scene.posewright_bake, name, value)
    bpy.ops.posewright.bake()
    review()
    data = bpy.data.objects["Mannequin"].animation_data
    baked, frames = keys_of(data.action), tuple(data.action.frame_range)
    if leave == "close":
        bpy.ops.posewright.review_close()
    else:
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    same = keys_of(data.action) == baked
    assert same, (frames, tuple(data.action.frame_range), bodies(), addon.status.status.notes)


def test_closing_a_review_keys_the_new_trim_with_the_panels_mirror(bpy, review):
    scene = bpy.context.scene
    scene.posewright.end = 1.5
    review()
    scene.posewright_bake.mirror = True
    review()
    bpy.ops.posewright.review_close()
    assert scene.posewright.takes[0].bakes[0].used["motion"]["mirror"]


def test_an_action_that_is_chosen_during_a_review_stays_chosen(bpy, addon, review, tmp_path):
    settings, rig = bpy.context.scene.posewright, bpy.data.objects["Mannequin"]
    bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "wave.npz")))
    settings.active_take, settings.end = 0, 1.5
    review()
    rig.animation_data.action = bpy.data.actions["wave"]
    bpy.context.view_layer.update()
    addon.review.session._tick(), addon.choosing.show_chosen_actions()  # the timers, in a window's order
    assert (settings.takes[settings.active_take].name, rig.animation_data.action.name) == ("wave", "wave")


def test_a_fix_reaches_the_character_that_the_panel_shows(bpy, review):
    hero = mannequin(bpy)
    bpy.ops.posewright.bake()
    review().add(RAISED)
    review()
    assert head_at(bpy, hero, "left_wrist", 13)[2] > 1.4


def test_saving_during_a_review_leaves_the_animators_action_on(bpy, review, tmp_path):
    bpy.context.scene.posewright.end = 1.5
    review()
    rig = bpy.data.objects["Mannequin"]
    rig.animation_data.action = bpy.data.actions.new("Mine")
    rig.keyframe_insert("location", frame=1)
    bpy.context.view_layer.update()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert rig.animation_data.action.name == "Mine"
