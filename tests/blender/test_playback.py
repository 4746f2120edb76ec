"""What the panel says it baked is what plays, whatever state the rig was in."""

from dataclasses import replace

import numpy as np
import pytest

from blender_scenes import mannequin
from posewright.motion.skeleton import NAMES
from rig_samples import direction_errors, humanoid, standing, walk
from rig_tools import bake, build, curves, farthest, notes, play, rigify

CLIP = walk().resampled(24).between(20, 60)
BONES = {name: name for name in NAMES}
LEFT_ARM = ("left_collar", "left_shoulder", "left_elbow", "left_wrist", *NAMES[25:40])
REST_OF_BODY = {name: name for name in NAMES if name not in LEFT_ARM}


@pytest.fixture
def plain(bpy):
    """The mannequin's paths when nothing is in the way."""
    rig = mannequin(bpy)
    assert not bake(CLIP)
    paths = play(rig, BONES, len(CLIP))
    bpy.ops.wm.read_homefile(use_empty=True)
    return paths


@pytest.fixture
def rig(bpy, plain):
    return mannequin(bpy)


def error(rig, paths, bones=BONES):
    return farthest(play(rig, bones, len(CLIP)), paths)


def stash(rig):
    data = rig.animation_data
    track = data.nla_tracks.new()
    track.strips.new("Stashed", 1, data.action)
    track.mute, data.action = True, None


OBSTACLES = {
    "combine": lambda rig: setattr(rig.animation_data, "action_blend_type", "COMBINE"),
    "add": lambda rig: setattr(rig.animation_data, "action_blend_type", "ADD"),
    "influence": lambda rig: setattr(rig.animation_data, "action_influence", 0),
    "solo": lambda rig: setattr(rig.animation_data.nla_tracks[0], "is_solo", True),
    "nla off": lambda rig: setattr(rig.animation_data, "use_nla", False),
    "rest position": lambda rig: setattr(rig.data, "pose_position", "REST"),
}


@pytest.mark.parametrize("push", [False, True])
@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_the_new_motion_plays_in_full(rig, plain, obstacle, push):
    bake(walk().resampled(24).between(60, 100), "Other", push_to_nla=True)
    OBSTACLES[obstacle](rig)
    assert not bake(CLIP, push_to_nla=push)
    assert error(rig, plain) < 1e-4


def test_a_refused_bake_switches_nothing(rig):
    bake(CLIP, push_to_nla=True)
    OBSTACLES["solo"](rig), OBSTACLES["rest position"](rig)
    with pytest.raises(RuntimeError, match="the clip lasts"):
        bake(CLIP, use_range=True, range_start=9)
    assert rig.animation_data.nla_tracks[0].is_solo and rig.data.pose_position == "REST"


def test_a_blended_action_goes_on_playing_as_it_did_under_an_arm(rig):
    bake(CLIP, push_to_nla=True)
    bake(standing(), "Layer", push_to_nla=False)
    rig.animation_data.action_influence = 0.4
    before = play(rig, BONES, len(CLIP))
    bake(CLIP, "Arm", parts={"LEFT_ARM"})
    assert error(rig, before, REST_OF_BODY) < 1e-4


@pytest.mark.parametrize("push", [False, True])
@pytest.mark.parametrize("below", ["ROOT", "OBJECT"])
def test_travel_in_a_strip_below_is_not_added(rig, plain, below, push):
    bake(walk().resampled(24), "Other", root_motion=below, push_to_nla=True)
    play(rig, BONES, [80])
    bake(CLIP, root_motion="HIPS", push_to_nla=push)
    assert error(rig, plain) < 1e-4


@pytest.mark.parametrize("other", ["ROOT", "OBJECT"])
def test_an_earlier_action_plays_as_it_did(bpy, rig, plain, other):
    bake(CLIP, "First")
    bake(walk().resampled(24), "Second", root_motion=other)
    play(rig, BONES, [90])
    rig.animation_data.action = bpy.data.actions["First"]
    assert error(rig, plain) < 1e-4


def test_an_action_undoes_root_travel_without_the_add_on(bpy, addon, rig, plain):
    bake(CLIP, "First")
    bake(walk().resampled(24), "Second", root_motion="ROOT")
    play(rig, BONES, [90])
    addon.unregister()
    try:
        rig.animation_data.action = bpy.data.actions["First"]
        assert error(rig, plain) < 1e-4
    finally:
        addon.register()


@pytest.mark.parametrize("root_motion", ["HIPS", "OBJECT"])
@pytest.mark.parametrize("moved", [True, False])
def test_a_stashed_bake_does_not_pull_back_a_rig_that_was_moved(rig, plain, root_motion, moved):
    bake(CLIP, root_motion="OBJECT")
    play(rig, BONES, [30])
    stash(rig)
    if moved:
        rig.location, rig.rotation_euler = (5, 2, 0), (0, 0, 0)
    bake(CLIP, root_motion=root_motion)
    assert error(rig, {joint: path + np.multiply(moved, (5, 2, 0)) for joint, path in plain.items()}) < 1e-4


def test_a_strip_that_moves_the_object_leaves_earlier_motion_in_its_place(bpy, addon, rig):
    rig.location, rig.rotation_euler = (3, 1, 0), (0, 0, 1)
    bake(CLIP, "First")
    first = play(rig, BONES, len(CLIP))
    bake(CLIP, "Second", root_motion="OBJECT", push_to_nla=True, use_start_frame=True, start_frame=41)
    assert error(rig, first) < 1e-4
    play(rig, BONES, [70])
    rig.animation_data.nla_tracks["Second"].mute = True
    assert error(rig, first) < 1e-4
    assert [action.name for action in addon.exporting.repertoire.actions_for(rig)] == ["First", "Second"]


def test_a_muted_strip_does_not_pull_back_a_rig_that_was_moved(rig, plain):
    bake(CLIP, root_motion="OBJECT", push_to_nla=True)
    rig.animation_data.nla_tracks[0].strips[0].mute = True
    play(rig, BONES, 1)
    rig.location = 5, 2, 0
    bake(CLIP, root_motion="HIPS", push_to_nla=False)
    assert error(rig, {joint: path + np.array((5, 2, 0)) for joint, path in plain.items()}) < 1e-4


def test_an_action_that_was_just_renamed_is_cleared_away_too(bpy, rig, plain):
    bake(CLIP, "First")
    bake(CLIP, "Second", root_motion="OBJECT")
    play(rig, BONES, [30])
    bpy.data.actions["Second"].name = "Renamed"
    rig.animation_data.action = bpy.data.actions["First"]
    assert error(rig, plain) < 1e-4


def test_the_copy_of_an_action_that_another_object_shares_is_the_rigs_own(bpy, rig, plain):
    if bpy.app.version < (4, 4):
        pytest.skip("needs slots")
    bake(CLIP, "First")
    (other := bpy.data.objects.new("Other", None)).keyframe_insert("location")
    rig.animation_data.action = shared = other.animation_data.action
    rig.animation_data.action_slot = shared.slots.new("OBJECT", rig.name)
    bake(CLIP, "Legs", parts={"HIPS", "LEGS"}, root_motion="OBJECT")
    play(rig, BONES, [30])
    rig.animation_data.action = bpy.data.actions["First"]
    assert error(rig, plain) < 1e-4 and len(shared.slots) == 2


@pytest.mark.parametrize("root_motion", ["HIPS", "ROOT", "OBJECT"])
def test_an_arm_alone_keeps_the_walk(bpy, rig, plain, root_motion):
    bake(CLIP, "Walk", root_motion=root_motion)
    assert not bake(standing(), "Arm", parts={"LEFT_ARM"})
    paths = play(rig, BONES, len(CLIP))
    assert error(rig, plain, REST_OF_BODY) < 1e-4
    assert np.linalg.norm(paths["left_wrist"] - plain["left_wrist"], axis=1).min() > 0.2
    rig.animation_data.action = bpy.data.actions["Walk"]
    assert error(rig, plain) < 1e-4


def test_a_muted_group_does_not_silence_a_part_that_is_baked_again(rig, plain):
    bake(standing(), "Stand")
    for curve in curves(rig.animation_data.action):
        curve.group.mute = curve.group.name == "left_elbow"
    assert not bake(CLIP, parts={"HIPS", "SPINE", "LEFT_ARM"})
    assert error(rig, plain, {"left_wrist": "left_wrist"}) < 1e-4


@pytest.mark.parametrize(("root_motion", "push"), [("HIPS", False), ("ROOT", True)])
def test_an_ik_arm_alone_goes_with_the_walk(bpy, root_motion, push):
    rig, bones = rigify(), {"shoulder": "DEF-upper_arm.L", "wrist": "DEF-hand.L", "ankle": "DEF-foot.L"}
    assert not bake(CLIP, "Walk", root_motion=root_motion)
    before = play(rig, bones, len(CLIP))
    assert not bake(standing(10), "Arm", parts={"LEFT_ARM"}, push_to_nla=push)
    paths = play(rig, bones, len(CLIP))
    arm = paths["wrist"] - paths["shoulder"]
    assert np.linalg.norm(arm[:, :2], axis=1).min() > 0.45  # held out, as in a T
    assert np.ptp(np.linalg.norm(arm, axis=1)) < 0.005
    assert paths["ankle"] == pytest.approx(before["ankle"], abs=1e-4)
    assert not bake(standing(), "Legs", parts={"HIPS", "LEGS"})
    paths = play(rig, bones, len(CLIP))
    assert np.linalg.norm(paths["wrist"] - paths["shoulder"], axis=1) == pytest.approx(
        np.linalg.norm(arm, axis=1), abs=0.005
    )
    assert np.ptp(paths["ankle"], axis=0).max() < 0.001


@pytest.mark.parametrize("hidden", [False, True])
def test_fingers_are_added_over_a_strip(bpy, backend, rig, hidden):
    bake(replace(CLIP, poses=CLIP.poses * (np.arange(55) < 25)[:, None]), push_to_nla=True)
    rig.animation_data.nla_tracks[0].strips[0].frame_start_ui = 11
    before, rig.hide_viewport = play(rig, BONES, len(CLIP), 11), hidden
    bpy.ops.posewright.add_fingers()
    rig.hide_viewport = False
    after = play(rig, BONES, len(CLIP), 11)
    assert farthest({name: after[name] for name in NAMES[:25]}, before) < 1e-5
    assert np.linalg.norm(after["left_index3"] - before["left_index3"], axis=1).min() > 0.005


def test_fingers_span_what_plays_once_a_solo_is_off(bpy, backend, rig):
    bake(CLIP, "Early", push_to_nla=True)
    bake(CLIP, "Late", use_start_frame=True, start_frame=41)
    rig.animation_data.nla_tracks["Late"].is_solo = True
    bpy.ops.posewright.add_fingers()
    fingers = rig.animation_data.nla_tracks[-1].strips[0]
    assert (fingers.frame_start, fingers.frame_end) == (1, 80)


def test_a_hidden_rig_is_read_as_it_plays(bpy, addon, rig, plain):
    bake(CLIP, root_motion="OBJECT")
    rig.hide_viewport = rig.children[0].hide_viewport = True
    read = addon.rigging.clip_from_action(bpy.context, rig)
    assert max(direction_errors(plain, read).values()) < 0.1
    assert rig.hide_viewport and len(bpy.data.scenes) == 1


@pytest.mark.parametrize("limbs", [("",), ("hip", "knee", "ankle", "foot")])
def test_exchanged_names_do_not_turn_the_character_round(rig, plain, limbs):
    exchanged = [name for name in NAMES if name.startswith("left") and name.endswith(limbs)]
    bones = dict(BONES)
    for left in exchanged:
        right = left.replace("left", "right")
        rig.data.bones[left].name, rig.data.bones[right].name, rig.data.bones["spare"].name = "spare", left, right
        bones |= {left: right, right: left}
    assert "named Left lie on its right" in bake(CLIP)
    assert error(rig, plain, bones) < 1e-4


def test_root_bone_moves_the_object_where_that_is_unreals_root(bpy):
    figure, truth = humanoid(fingers=0)
    unreal = {"hip": "thigh", "knee": "calf", "ankle": "foot", "shoulder": "upperarm", "elbow": "lowerarm"}
    names = {
        f"{side}_{joint}": f"{name}_{side[0]}"
        for joint, name in (unreal | {"wrist": "hand"}).items()
        for side in ("left", "right")
    }
    names |= {"pelvis": "pelvis", "head": "head", "spine3": "spine_03", "neck": "neck_01"}

    def as_manny(bones):
        for joint, name in names.items():
            bones[truth[joint]].name = name
        bones[0].id_data.edit_bones.remove(bones[0])

    rig = build(figure, "SKM_Manny", as_manny)
    bake(CLIP)
    on_hips = play(rig, names, len(CLIP))
    assert not bake(CLIP, root_motion="ROOT") and "the object travels" in notes("INFO")
    assert error(rig, on_hips, names) < 1e-4
    assert rig.location.length > 1 and np.array(rig.location)[:2] == pytest.approx(on_hips["pelvis"][-1, :2], abs=0.01)


def test_undo_takes_back_the_bake_and_what_it_switched(bpy, rig, plain):
    bake(CLIP, push_to_nla=True)
    OBSTACLES["solo"](rig)
    bpy.ops.ed.undo_push(), bpy.ops.ed.undo_push()
    bake(standing(), "Other", root_motion="OBJECT")
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    rig = bpy.data.objects["Mannequin"]
    assert [track.is_solo for track in rig.animation_data.nla_tracks] == [True] and error(rig, plain) < 1e-4
