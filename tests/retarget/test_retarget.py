from dataclasses import replace

import numpy as np
import pytest

from posewright.errors import PosewrightError
from posewright.motion.clip import concatenate
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, transpose, twist_angle, unit
from posewright.motion.skeleton import INDEX, NAMES
from posewright.retarget.bake import retarget
from posewright.retarget.body import RigBody
from posewright.retarget.feet import Feet
from posewright.retarget.inverse import clip_from_poses
from posewright.retarget.live import LiveRetarget
from posewright.retarget.mapping.bone_map import find_map
from posewright.retarget.preparation import mirrored
from posewright.retarget.settings import Settings
from rig_samples import direction_errors, humanoid, played, scrambled, slide, standing, walk

RAW = {"smooth_body": 0, "smooth_hands": 0, "smooth_root": 0}


def bake(rig, clip, **settings):
    """The bake, and each mapped joint's path as the rig's own hierarchy plays it."""
    body = RigBody(rig, find_map(rig))
    baked = retarget(body, clip, clip.rate, Settings(**settings))
    heads = rig.in_world(played(rig, baked.wiring, baked.tracks)[1])
    return baked, {joint: heads[:, bone] for joint, bone in body.joints.items()}


def live(rig, clip):
    retargeter = LiveRetarget(RigBody(rig, find_map(rig)), Settings())
    heads = np.concatenate([retargeter.pose(clip.between(frame, frame + 1)).heads for frame in range(len(clip))])
    return dict(zip(NAMES, heads.swapaxes(0, 1)))


def knee_bend(heads):
    thigh, shin = unit(heads["left_knee"] - heads["left_hip"]), unit(heads["left_ankle"] - heads["left_knee"])
    return np.degrees(np.arccos((thigh * shin).sum(-1)))


def degrees_between(first, second):
    return np.degrees(np.linalg.norm(matrix_to_axis_angle(transpose(first) @ second), axis=-1))


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"arms": 45, "twist": "inside", "spine": 6, "neck": 2},
        {"arms": 85, "twist": "beside", "lean": 25},
        {"spine": 2, "neck": 0, "collars": False, "toes": False, "fingers": 0},
    ],
)
def test_limbs_point_as_the_performers_do_and_feet_hold(shape):
    baked, heads = bake(scrambled(humanoid(**shape)[0]), walk())
    errors = direction_errors(heads, walk())
    assert errors["arms"] < 0.5 and errors["fingers"] < 0.5 and errors["legs"] < 3
    assert slide(heads, walk()) < 0.1
    assert Feet(baked.wiring.body).clearance(baked.pose).min() > -1e-4


def test_a_leaning_rest_pose_stands_up():
    _, heads = bake(humanoid(lean=25)[0], standing())
    assert unit(heads["neck"] - heads["pelvis"])[0, 2] > np.cos(np.radians(5))


def test_a_rig_that_lies_down_at_rest_performs_upright():
    rig = humanoid()[0]
    rig = replace(rig, heads=rig.heads @ axis_angle_to_matrix(np.array([np.pi / 2, 0, 0])))
    rig = replace(rig, tails=rig.heads)
    _, heads = bake(rig, walk())
    assert direction_errors(heads, walk())["arms"] < 0.5
    assert heads["left_ankle"][:, 2].min() == pytest.approx(0.08, abs=0.01)


@pytest.mark.parametrize("legs", [0.5, 1.4])
def test_the_lock_holds_feet_that_would_slide_and_keeps_knees_calm(legs):
    rig = humanoid(legs=legs)[0]
    (_, locked), (_, free) = bake(rig, walk()), bake(rig, walk(), foot_lock=False)
    assert slide(locked, walk()) < 0.1 < 0.4 < slide(free, walk())
    assert abs(np.diff(knee_bend(locked), 2)).max() < 1.3 * abs(np.diff(knee_bend(free), 2)).max()


def test_the_clips_contacts_hold_a_drifting_performer():
    clip = standing(24).with_channels(contacts=np.ones((24, 4)))
    clip.trans[:, 0] += np.linspace(0, 0.2, 24)
    _, heads = bake(humanoid()[0], clip)
    assert np.ptp(heads["left_ankle"], axis=0).max() < 0.001 and np.ptp(heads["pelvis"][:, 0]) > 0.19
    _, heads = bake(humanoid()[0], replace(clip, channels={}))
    assert np.ptp(heads["left_ankle"][:, 0]) > 0.19


def test_a_foot_raised_slowly_leaves_the_floor():
    clip = standing(96)
    clip.poses[:, [INDEX["left_hip"], INDEX["left_knee"], INDEX["left_ankle"]], 0] = np.outer(
        np.linspace(0, 0.45, 96), [-1, 2, -1]
    )
    _, heads = bake(humanoid()[0], clip)
    assert heads["left_ankle"][-1, 2] - heads["right_ankle"][-1, 2] > 0.05


def test_a_body_that_lies_down_stays_above_the_floor():
    clip = standing()
    clip.poses[:, 0], clip.trans[:, 2] = 0, 0.03
    _, heads = bake(humanoid()[0], clip)
    assert min(path[:, 2].min() for joint, path in heads.items() if joint != "root") > -0.005


def test_nothing_crosses_a_cut():
    first, second = walk().between(0, 40), walk().between(90, 130)
    _, joined = bake(humanoid()[0], concatenate([first, second], cut=True), smooth_body=1, smooth_root=1)
    _, alone = bake(humanoid()[0], first, smooth_body=1, smooth_root=1)
    for joint in ("pelvis", "left_ankle"):
        assert joined[joint][:40] == pytest.approx(alone[joint], abs=0.003)


@pytest.mark.parametrize(("twist", "forearm", "twist_bone"), [(None, 40, None), ("beside", 0, 53), ("inside", 0, 53)])
def test_the_hands_twist_is_spread(twist, forearm, twist_bone):
    clip, (rig, truth) = standing(1), humanoid(twist=twist)
    axis = unit(clip.rest_joints[INDEX["left_wrist"]] - clip.rest_joints[INDEX["left_elbow"]])
    clip.poses[:, INDEX["left_wrist"]] = np.radians(80) * axis
    baked, _ = bake(rig, clip)
    turns = played(rig, baked.wiring, baked.tracks)[0][0]

    def twisted(bone):
        return np.degrees(twist_angle(turns[truth["left_shoulder"]].T @ turns[bone], np.array([1.0, 0, 0])))

    whole = twisted(truth["left_wrist"])
    assert whole == pytest.approx(80, abs=10)
    assert twisted(truth["left_elbow"]) / whole == pytest.approx(forearm / 80, abs=0.03)
    if twist:
        assert twisted(truth["left_wrist"] - 1) / whole == pytest.approx(twist_bone / 80, abs=0.03)


def test_root_motion_on_the_root_bone_or_nowhere():
    rig = humanoid()[0]
    hips, root, still = (bake(rig, walk(), root_motion=mode)[1] for mode in ("hips", "root", "in_place"))
    assert root["left_wrist"] == pytest.approx(hips["left_wrist"], abs=1e-6)
    assert abs(root["root"] - root["pelvis"])[:, :2].max() < 0.1 and abs(root["root"][:, 2]).max() < 1e-6
    assert not hips["root"].any()
    assert abs(still["pelvis"][:, :2]).max() < 0.1 < 1 < abs(hips["pelvis"][:, :2]).max()


def test_smoothing_has_no_lag_and_its_own_strength_for_hands():
    clip, rig = standing(49), humanoid()[0]
    clip.poses[24, [INDEX["left_elbow"], INDEX["left_index2"]], 2] = 0.5
    baked, _ = bake(rig, clip, smooth_body=1, smooth_hands=0)
    elbow, finger = (baked.clip.poses[:, INDEX[joint], 2] for joint in ("left_elbow", "left_index2"))
    assert elbow == pytest.approx(elbow[::-1]) and elbow.argmax() == 24 and elbow.max() < 0.1
    assert finger.max() == 0.5


def test_a_masked_neck_does_not_disturb_arms_that_hang_from_it():
    rig, truth = humanoid()
    collars = (truth["left_collar"], truth["right_collar"])
    biped = replace(rig, parents=tuple(truth["neck"] if b in collars else p for b, p in enumerate(rig.parents)))
    clip = replace(walk(), poses=walk().poses + 0.4 * (np.arange(55) == INDEX["neck"])[:, None])
    _, heads = bake(biped, clip, parts=frozenset({"hips", "legs", "spine", "left_arm"}))
    assert heads["left_wrist"] == pytest.approx(bake(rig, clip)[1]["left_wrist"], abs=1e-6)


def test_mirroring_swaps_sides():
    rig = humanoid()[0]
    (_, plain), (_, flipped) = bake(rig, walk()), bake(rig, walk(), mirror=True)
    assert flipped["right_wrist"] * [-1, 1, 1] == pytest.approx(plain["left_wrist"], abs=1e-3)
    assert mirrored(mirrored(walk())).poses == pytest.approx(walk().poses)


def test_a_range_and_its_faults():
    rig = humanoid()[0]
    assert len(bake(rig, walk(), start=1, end=2)[0].clip) == 31
    assert len(bake(rig, walk(), start=1, end=1)[0].clip) == 1
    with pytest.raises(PosewrightError, match="the clip lasts"):
        bake(rig, walk(), start=60)
    with pytest.raises(PosewrightError, match="before it starts"):
        Settings(start=2, end=1)


def test_live_follows_the_bake_and_holds_feet():
    rig = humanoid(legs=0.7)[0]
    heads = live(rig, walk())
    errors = direction_errors(heads, walk())
    assert errors["arms"] < 0.1 and errors["fingers"] < 0.1 and errors["legs"] < 4
    assert slide(heads, walk()) < 0.2


@pytest.mark.parametrize("shape", [{}, {"arms": 45, "spine": 5, "twist": "inside"}, {"collars": False, "fingers": 0}])
def test_a_baked_rig_reads_back_as_its_clip(shape):
    rig = scrambled(humanoid(**shape)[0])
    baked, heads = bake(rig, walk(), **RAW)
    back = clip_from_poses(rig, *played(rig, baked.wiring, baked.tracks), 30)
    assert max(direction_errors(heads, back).values()) < 0.1
    assert back.forward()[1][:, INDEX["left_ankle"]] == pytest.approx(heads["left_ankle"], abs=0.01)
    for joint in ("head", "left_wrist"):
        assert degrees_between(*(clip.forward()[0][:, INDEX[joint]] for clip in (back, walk()))).max() < 4


def test_a_zero_pose_that_is_no_way_to_stand_reads_back():
    rig = humanoid()[0]
    baked, heads = bake(rig, walk(), **RAW)
    rotations, positions = played(rig, baked.wiring, baked.tracks)
    stacked = [sum(np.linalg.norm(np.diff(rig.heads[list(path)], axis=0), axis=1)) for path in rig.lineage]
    folded = replace(rig, heads=np.outer(stacked, [1, 0, 0]), tails=np.outer(stacked, [1, 0, 0]))
    assert max(direction_errors(heads, clip_from_poses(folded, rotations, positions, 30)).values()) < 0.5
