"""Baking a take again updates its action, and keeps what the animator has made."""

import numpy as np
import pytest

from blender_scenes import head_at, mannequin, write_wave
from posewright.motion.clip_file import save_clip
from rig_samples import walk
from rig_tools import add_layer, bodies, curve_of, curves, keys_of, notes, push_down

WALK = walk().resampled(24).between(0, 60)


@pytest.fixture
def rig(bpy, tmp_path):
    """The mannequin, playing the active take."""
    rig = mannequin(bpy)
    save_clip(WALK.with_channels(face_weights=np.linspace(0, 1, 60)[:, None] * np.ones(52)), tmp_path / "walk.npz")
    bpy.context.scene.posewright.source = str(tmp_path / "walk.npz")
    bpy.ops.posewright.bake()
    return rig


def again(bpy, **settings):
    for name, value in settings.items():
        setattr(bpy.context.scene.posewright_bake, name, value)
    bpy.ops.posewright.bake()


def head_turn(bpy, rig, frame=10):
    bpy.context.scene.frame_set(frame)
    return rig.pose.bones["head"].matrix_basis.to_quaternion().copy()


@pytest.mark.parametrize(
    "change",
    [
        {"smooth_body": 1.0},
        {"reduce_keys": True},
        {"loop": True},
        {"root_motion": "OBJECT"},
        {"use_range": True, "range_start": 0.5},
        {"use_start_frame": True, "start_frame": 30},
    ],
    ids=str,
)
def test_the_updated_action_is_what_a_first_bake_would_be_there_and_back(bpy, addon, rig, change):
    def state(action):
        keys, cycles = keys_of(action), sum(len(curve.modifiers) for curve in curves(action))
        facts = (
            {name: len(points) for name, points in keys.items()},
            cycles,
            tuple(action.frame_range),
            action.use_cyclic,
        )
        return facts, np.vstack([keys[name] for name in sorted(keys)])

    def same(one, other):
        return one[0] == other[0] and np.allclose(one[1], other[1], rtol=0, atol=1e-6)

    action, everything = rig.animation_data.action, bpy.data.actions.keys()
    first, defaults = state(action), {name: getattr(bpy.context.scene.posewright_bake, name) for name in change}
    again(bpy, **change)
    updated = state(action)
    again(bpy, **defaults)
    assert bpy.data.actions.keys() == everything and same(state(action), first) and not same(first, updated)
    other = mannequin(bpy)
    again(bpy, **change)
    assert same(state(other.animation_data.action), updated)


@pytest.mark.parametrize("reduced", [False, True])
def test_edits_outlast_bake_after_bake_and_the_rest_is_new(bpy, rig, reduced):
    again(bpy, reduce_keys=reduced)
    action = rig.animation_data.action
    knee, hip, elbow = (curve_of(action, bone) for bone in ("left_knee", "left_hip", "left_elbow"))
    knee.keyframe_points.insert(20, 0.9).interpolation = "CONSTANT"
    gap = hip.keyframe_points[2].co.x, hip.keyframe_points[4].co.x
    hip.keyframe_points.remove(hip.keyframe_points[3])
    elbow.modifiers.new("NOISE"), setattr(elbow, "mute", True)
    rig["grip"] = 0.5
    rig.keyframe_insert('["grip"]', frame=7)
    far_from_it = knee.evaluate(50)
    for smoothing in (1.0, 0.8):
        again(bpy, smooth_body=smoothing)
        assert knee.evaluate(20) == knee.evaluate(20.5) == pytest.approx(0.9) and knee.evaluate(50) != far_from_it
        assert not [point for point in hip.keyframe_points if gap[0] < point.co.x < gap[1]]
        assert elbow.mute and len(elbow.modifiers) == 1 and keys_of(action)['["grip"]', 0] == [(7, 0.5)]
    assert bodies() == ["walk"] and not notes("WARNING")


def test_a_deleted_channel_stays_deleted_and_a_renamed_bone_is_no_edit(bpy, addon, rig):
    action = rig.animation_data.action
    draft = addon.rigging.animation.actions.Draft.within(
        rig, action, addon.rigging.animation.actions.object_slot(action)
    )
    draft.remove({'pose.bones["right_knee"].rotation_quaternion'})
    bpy.ops.posewright.edit_map()
    rig.data.bones["left_knee"].name = "shin"
    rig.posewright_map = rig.posewright_map.replace(': "left_knee"', ': "shin"')
    before = curve_of(action, "shin").evaluate(20)
    again(bpy, smooth_body=1.0)
    assert curve_of(action, "shin").evaluate(20) != before and "Your edits of right_knee stay" in notes("INFO")
    assert ('pose.bones["right_knee"].rotation_quaternion', 0) not in keys_of(action)


@pytest.mark.parametrize("change", [{"mirror": True}, {"use_range": True, "range_start": 0.5}, None], ids=str)
def test_edits_that_cannot_stay_are_kept_in_a_copy(bpy, rig, change):
    action = rig.animation_data.action
    for curve in [curve_of(action, "head")] if change else curves(action):
        for point in curve.keyframe_points:
            point.co.x += 3
    edited = keys_of(action)
    again(bpy, **change or {})
    copy = bpy.data.actions["walk (edited)"]
    assert keys_of(copy) == edited != keys_of(action) and copy.use_fake_user and copy.name in notes("WARNING")
    again(bpy, smooth_body=1.0)
    assert rig.animation_data.action == action and bodies() == ["walk", "walk (edited)"] and keys_of(copy) == edited


@pytest.mark.parametrize("change", [{"mirror": True}, {"loop": True}, {"use_range": True, "range_end": 2.0}], ids=str)
def test_an_action_that_was_named_is_not_turned_into_another_motion(bpy, rig, change):
    named = rig.animation_data.action
    named.name = "Walk Left"
    again(bpy, smooth_body=1.0)
    assert bodies() == ["Walk Left"]
    before = keys_of(named)
    again(bpy, **change)
    assert bodies() == ["Walk Left", "walk"] and keys_of(named) == before
    assert not [name for name in bpy.data.actions.keys() if name.endswith(".001")]  # noqa: SIM118


@pytest.mark.parametrize("layer_is", ["active", "a strip", "the only strip", "muted"])
@pytest.mark.parametrize("push", [False, True])
def test_a_new_bake_goes_under_the_animators_layer(bpy, rig, tmp_path, layer_is, push):
    layer, tracks = add_layer(rig), rig.animation_data.nla_tracks
    if layer_is != "active":
        push_down(rig).mute = layer_is == "muted"
    if layer_is == "the only strip":
        tracks.remove(tracks[0])
    bpy.context.scene.posewright.source = str(write_wave(tmp_path / "wave.npz"))
    again(bpy, push_to_nla=push)
    tracks[-1].strips[0].mute = False
    assert (rig.animation_data.action or tracks[-1].strips[0].action) == layer and not notes("WARNING")
    assert head_turn(bpy, rig).angle == pytest.approx(0.5, abs=1e-3)
    assert head_at(bpy, rig, "left_wrist", 25)[2] < head_at(bpy, rig, "left_wrist", 1)[2] - 0.3
    assert head_at(bpy, rig, "pelvis", 25) == pytest.approx(head_at(bpy, rig, "pelvis", 1), abs=0.01)


def test_under_a_layer_each_take_is_shown_and_baked_again_in_its_one_strip(bpy, rig, tmp_path):
    settings, plain, walked = bpy.context.scene.posewright, head_turn(bpy, rig), head_at(bpy, rig, "pelvis", 50)
    layer = add_layer(rig)
    settings.source = str(write_wave(tmp_path / "wave.npz"))
    bpy.ops.posewright.bake()
    for index, choose in ((0, True), (1, True), (0, False), (1, False)):
        if choose:
            settings.active_take = index
        else:
            bpy.ops.posewright.bake(filepath=settings.takes[index].source)
        assert np.allclose(head_at(bpy, rig, "pelvis", 50), walked, atol=1e-4) == (index == 0)
        assert head_turn(bpy, rig).rotation_difference(plain if index == 0 else (1, 0, 0, 0)).angle == pytest.approx(
            0.5, abs=1e-3
        )
    assert rig.animation_data.action == layer and len(rig.animation_data.nla_tracks) == 2


def test_a_strip_follows_its_takes_new_length_and_stays_where_it_was_put(bpy, rig):
    strip = push_down(rig)
    strip.frame_start_ui = 101
    again(bpy, use_range=True, range_end=2.0)
    assert (strip.frame_start, strip.frame_end) == (101, 149) and not rig.animation_data.action
    again(bpy, use_range=False)
    (twin,) = (each for track in rig.children[0].data.shape_keys.animation_data.nla_tracks for each in track.strips)
    assert (strip.frame_start, strip.frame_end) == (twin.frame_start, twin.frame_end) == (101, 160)


def test_a_chain_is_joined_again_after_a_trim(bpy, rig, tmp_path):
    settings, chosen = bpy.context.scene.posewright, bpy.context.scene.posewright_bake
    for name in ("b", "c"):
        save_clip(WALK.between(0, 30 + len(settings.takes)), tmp_path / f"{name}.npz")
        bpy.ops.posewright.add_takes(filepath=str(tmp_path / f"{name}.npz"))
    bpy.ops.posewright.bake_takes()
    chosen.continue_motion, settings.active_take = True, 1
    for end, starts in ((10.0, [1, 60, 90]), (1.0, [1, 60, 84])):
        chosen.use_range, chosen.range_end = True, end
        bpy.ops.posewright.bake_takes()
        strips = [track.strips[0] for track in rig.animation_data.nla_tracks]
        assert [(each.action.name, each.frame_start) for each in strips] == list(zip(("walk", "b", "c"), starts))
        path = np.array([head_at(bpy, rig, "pelvis", frame) for frame in range(1, 110)])
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 0.08
    assert bodies() == ["b", "c", "walk"]


def test_continue_adds_the_same_take_once_more(bpy, rig):
    again(bpy, continue_motion=True)
    again(bpy)
    assert [track.strips[0].frame_start for track in rig.animation_data.nla_tracks] == [1, 60, 119]
    again(bpy, smooth_body=1.0)
    assert bodies() == ["walk", "walk 2", "walk 3"]


@pytest.mark.parametrize("how", ["deleted", "unlinked", "its strip deleted"])
def test_the_rig_goes_home_when_the_action_that_moves_it_is_gone(bpy, rig, how):
    rig.location = (2, 1, 0)
    again(bpy, root_motion="OBJECT")
    if how == "its strip deleted":
        push_down(rig)
    bpy.context.scene.frame_set(50)
    assert np.linalg.norm(np.subtract(rig.location, (2, 1, 0))) > 0.5
    if how == "deleted":
        bpy.data.actions.remove(rig.animation_data.action)
    elif how == "unlinked":
        rig.animation_data.action = None
    else:
        rig.animation_data.nla_tracks.remove(rig.animation_data.nla_tracks[0])
    bpy.context.view_layer.update()
    assert tuple(rig.location) == pytest.approx((2, 1, 0)) and tuple(rig.rotation_euler) == pytest.approx((0, 0, 0))


def strips(rig):
    return [
        (s.action.name, s.frame_start, s.frame_end, s.mute) for t in rig.animation_data.nla_tracks for s in t.strips
    ]


def test_an_edit_of_the_last_key_does_not_freeze_a_longer_trim(bpy, rig):
    again(bpy, use_range=True, range_end=1.0)
    action = rig.animation_data.action
    curve_of(action, "left_hip").keyframe_points[-1].co.y += 0.02
    again(bpy, use_range=False)
    assert action.frame_range[1] == 60
    assert np.ptp([curve_of(action, "left_hip").evaluate(frame) for frame in range(26, 61)]) > 0.05


def test_a_shorter_end_keeps_an_edit_that_lies_inside_it(bpy, rig):
    curve_of(rig.animation_data.action, "left_hip").keyframe_points[9].co.y = 0.7
    again(bpy, use_range=True, range_end=2.2)
    assert curve_of(rig.animation_data.action, "left_hip").evaluate(10) == pytest.approx(0.7)


@pytest.mark.parametrize("how", ["choose", "bake"])
def test_strips_arranged_under_a_layer_stay_unmuted(bpy, rig, tmp_path, how):
    settings = bpy.context.scene.posewright
    add_layer(rig)
    settings.source = str(write_wave(tmp_path / "wave.npz"))
    bpy.ops.posewright.bake()
    wave = rig.animation_data.nla_tracks[1].strips[0]
    wave.frame_start_ui, wave.extrapolation = 100, "NOTHING"  # a sequence: walk, then wave
    before = strips(rig)
    if how == "choose":
        settings.active_take = 0
    else:
        bpy.ops.posewright.bake(filepath=str(tmp_path / "walk.npz"))
    assert strips(rig) == before


def test_a_longer_take_does_not_move_the_next_strip(bpy, rig, tmp_path):
    again(bpy, use_range=True, range_end=1.5)
    push_down(rig)
    own = bpy.data.actions["walk"].copy()
    own.name = "Mine"
    rig.animation_data.nla_tracks[0].strips.new("Mine", 40, own)
    before = strips(rig)
    again(bpy, use_range=False)
    assert strips(rig)[1] == before[1], (before, strips(rig), notes("WARNING"))


def test_a_named_action_is_still_guarded_once_it_is_a_take_of_its_own(bpy, rig):
    again(bpy, use_range=True, range_end=1.0)
    rig.animation_data.action.name = "Walk In"
    before = keys_of(bpy.data.actions["Walk In"])
    again(bpy, range_end=2.4, range_start=1.3)
    bpy.context.scene.posewright.active_take = 0
    again(bpy, mirror=True)
    assert keys_of(bpy.data.actions["Walk In"]) == before


def test_bake_each_of_another_part_makes_one_more_take(bpy, addon, rig, tmp_path):
    scene, other = bpy.context.scene, mannequin(bpy)
    for start in (0.0, 1.3):
        chosen = scene.posewright_bake
        chosen.use_range, chosen.range_start, chosen.range_end = True, start, start + 1
        job = addon.takes.jobs.job_for(scene, addon.takes.listing.active(scene))
        for person, each in enumerate((rig, other), 1):  # as Bake Each does
            addon.takes.baking.bake_take(job, each, WALK, "among others", person=person)
    listed = {take.name: [bake.action.name for bake in take.bakes] for take in scene.posewright.takes}
    assert len(listed) == 2, listed


def test_a_listed_takes_action_is_not_overwritten_by_bake_folder(bpy, rig, tmp_path):
    again(bpy, use_range=True, range_end=1.0, mirror=True)
    before = keys_of(bpy.data.actions["walk"])
    bpy.ops.posewright.add_takes(filepath=str(write_wave(tmp_path / "wave.npz")))
    bpy.context.scene.posewright_bake.mirror = False
    bpy.ops.posewright.bake_folder(directory=str(tmp_path))
    assert keys_of(bpy.data.actions["walk"]) == before


def test_the_twin_of_a_lower_strip_is_lower(bpy, rig):
    tracks = rig.animation_data.nla_tracks
    low = tracks.new()
    action = rig.animation_data.action
    push_down(rig).extrapolation = "NOTHING"
    bpy.context.scene.frame_set(30)
    shapes = rig.children[0].data.shape_keys.key_blocks
    before = [each.value for each in shapes]
    low.strips.new("under", 25, action)
    bpy.context.scene.frame_set(31), bpy.context.scene.frame_set(30)
    assert [each.value for each in shapes] == pytest.approx(before)


def test_a_curve_of_ones_own_needs_no_copy_and_copies_are_numbered(bpy, rig):
    rig["grip"] = 0.5
    rig.keyframe_insert('["grip"]', frame=7)
    again(bpy, mirror=True)
    assert bodies() == ["walk"] and keys_of(rig.animation_data.action)['["grip"]', 0] == [(7, 0.5)]
    for end in (2.0, 1.5):
        curve_of(rig.animation_data.action, "left_hip").keyframe_points[-1].co.y = 0.7
        again(bpy, use_range=True, range_end=end)
    assert bodies() == ["walk", "walk (edited 2)", "walk (edited)"]
