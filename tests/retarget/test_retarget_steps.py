"""One test for each step of retargeting that the limbs' directions do not show. Each fails without its step."""

from dataclasses import replace

import numpy as np
import pytest

from posewright.motion.camera import Camera
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, transpose, unit
from posewright.motion.skeleton import ANKLE_JOINTS, INDEX
from posewright.retarget.bake import retarget
from posewright.retarget.body import RigBody
from posewright.retarget.feet import Feet
from posewright.retarget.join import Ending
from posewright.retarget.live import LiveRetarget
from posewright.retarget.mapping.bone_map import BoneMap
from posewright.retarget.rig import Link, Rig
from posewright.retarget.settings import Settings
from rig_samples import humanoid, played, standing, walk

X, Y, Z = np.eye(3)


class Result:
    """A bake, as the rig's own hierarchy plays it."""

    def __init__(self, clip, tree=None, ending=None, **settings):
        rig, self.bones = tree or humanoid()
        self.body = RigBody(rig, BoneMap({joint: rig.names[bone] for joint, bone in self.bones.items()}))
        self.baked = retarget(self.body, clip, clip.rate, Settings(**settings), ending)
        self.pose, self.feet = self.baked.pose, Feet(self.body)
        self.turns, self.heads = played(rig, self.baked.wiring, self.baked.tracks)

    def head(self, joint):
        return self.heads[:, self.bones[joint]]

    def turn(self, joint):
        return self.turns[:, self.bones[joint]]

    def way(self, start, end):
        return unit(self.head(end) - self.head(start))


def degrees(first, second):
    return np.degrees(np.arccos(np.clip((unit(first) * unit(second)).sum(-1), -1, 1)))


def posed(frames=24, planted=False, **turns):
    """Standing, with joints turned by these degrees about SMPL-X's axes."""
    clip = standing(frames)
    for joint, turn in turns.items():
        clip.poses[:, INDEX[joint]] = np.radians(turn)
    return clip.with_channels(contacts=np.ones((frames, 4))) if planted else clip


def reshaped(joint, turn, **shape):
    """The figure with all that hangs from `joint` turned about it at rest, by degrees about the world's axes."""
    rig, truth = humanoid(**shape)
    heads, below, pivot = rig.heads.copy(), rig.descendants[truth[joint]], rig.heads[truth[joint]]
    heads[below] = pivot + (heads[below] - pivot) @ axis_angle_to_matrix(np.radians(turn)).T
    return Rig.from_joints(rig.names, rig.parents, heads), truth


def test_a_collar_shrugs_and_reaches_as_the_performers_does():
    clip = posed(48)
    clip.poses[40:, INDEX["left_collar"]] = np.radians([0, -15, 20])
    clip.poses[40:, INDEX["left_shoulder"]] = -clip.poses[40:, INDEX["left_collar"]]
    collar = Result(clip).way("left_collar", "left_shoulder")
    assert np.degrees(np.arcsin(collar[-1, 2]) - np.arcsin(collar[0, 2])) == pytest.approx(20, abs=4)
    assert np.degrees(np.arcsin(collar[0, 1]) - np.arcsin(collar[-1, 1])) == pytest.approx(15, abs=5)


def test_a_collar_that_the_clip_never_moves_rises_with_its_arm():
    low, high = (Result(posed(left_shoulder=angle * Z)).way("left_collar", "left_shoulder")[0] for angle in (0, 80))
    assert np.degrees(np.arcsin(high[2]) - np.arcsin(low[2])) == pytest.approx(25, abs=5)


def test_an_elbow_that_is_bent_at_rest_bends_on_that_hinge():
    rig, truth = reshaped("left_elbow", 40 * unit(np.array([0, -0.6, -0.8])))  # forwards and up
    result = Result(posed(left_elbow=-90 * Y), (rig, truth))
    shoulder, elbow, wrist = rig.heads[[truth[f"left_{joint}"] for joint in ("shoulder", "elbow", "wrist")]]
    hinge = result.turn("left_shoulder")[0] @ np.cross(elbow - shoulder, wrist - elbow)
    bend = np.cross(result.way("left_shoulder", "left_elbow"), result.way("left_elbow", "left_wrist"))[0]
    assert degrees(hinge, bend) < 8


def test_a_limb_under_ik_bends_in_its_rest_plane():
    rig, truth = humanoid()
    goals = rig.heads[[truth["left_ankle"], truth["left_knee"]]] - [[0, 0, 0], [0, 0.5, 0]]
    rig = Rig.from_joints((*rig.names, "goal", "pole"), (*rig.parents, -1, -1), np.concatenate([rig.heads, goals]))
    rig = replace(rig, links={truth["left_knee"]: (Link("ik", len(rig) - 2, pole=len(rig) - 1),)})
    result = Result(posed(left_knee=[60, 0, 25]), (rig, truth), foot_lock=False)
    hip, knee, ankle = rig.heads[[truth[f"left_{joint}"] for joint in ("hip", "knee", "ankle")]]
    hinge = result.turn("left_hip")[0] @ np.cross(knee - hip, ankle - knee)
    assert degrees(hinge, result.way("left_knee", "left_ankle")[0]) == pytest.approx(90, abs=1)
    assert result.heads[0, -2] == pytest.approx(result.head("left_ankle")[0], abs=1e-6)


def test_a_loose_goal_goes_with_its_foot():
    rig, truth = humanoid()
    rig = Rig.from_joints((*rig.names, "goal"), (*rig.parents, -1), [*rig.heads, rig.heads[truth["left_ankle"]]])
    result = Result(walk(), (rig, truth))
    assert result.heads[:, -1] == pytest.approx(result.head("left_ankle"), abs=1e-6)


def test_a_foot_that_is_splayed_at_rest_points_as_the_performers_does():
    plain, splayed = (Result(posed(), reshaped("left_ankle", angle * Z)) for angle in (0, 30))
    assert degrees(plain.way("left_ankle", "left_foot"), splayed.way("left_ankle", "left_foot")).max() < 1


def test_a_hand_that_is_rolled_at_rest_shows_the_performers_palm():
    plain, rolled = (Result(posed(), reshaped("left_wrist", angle * X)) for angle in (0, 60))
    assert degrees(*(each.way("left_index1", "left_pinky1") for each in (plain, rolled))).max() < 1


def test_the_hips_tilt_as_the_performers_skeleton_does():
    clip, tilt = posed(), axis_angle_to_matrix(np.radians(8) * Z)
    tilted = replace(clip, rest_joints=(clip.rest_joints - clip.rest_joints[0]) @ tilt.T + clip.rest_joints[0])
    across = [Result(each, foot_lock=False).way("right_hip", "left_hip")[0] for each in (clip, tilted)]
    assert degrees(*across) == pytest.approx(8, abs=1)


def test_every_spine_and_neck_bone_takes_a_share_of_the_bend():
    rig, truth = humanoid(spine=6, neck=3)
    tree = rig, truth | {"spine1": truth["pelvis"] + 1}
    result = Result(posed(spine1=20 * X, spine2=20 * X, spine3=20 * X, head=45 * X), tree)
    chain = list(rig.lineage[truth["head"]][1:])
    turns = result.turns[0, chain]
    bends = np.degrees(matrix_to_axis_angle(transpose(turns[:-1]) @ turns[1:])[:, 0])
    assert bends[:6].sum() == pytest.approx(60, abs=1) and (bends[:6] > 3).sum() >= 5 and bends.max() < 20
    assert bends[7:] == pytest.approx([15, 15, 15], abs=1)


def test_high_heels_raise_the_body_without_the_lock():
    rig, truth = humanoid(toes=False)
    heels = Rig.from_joints(rig.names, rig.parents, rig.heads + 0.1 * Z * (np.arange(len(rig)) > 0)[:, None])
    assert Result(posed(), (heels, truth), foot_lock=False).head("left_ankle")[0, 2] == pytest.approx(0.18, abs=0.02)


def test_a_clips_floor_becomes_the_rigs():
    clip = posed()
    clip.trans[:, 2] += 0.12
    assert Result(clip, foot_lock=False).head("left_ankle")[0, 2] == pytest.approx(0.08, abs=0.02)


def footfalls(*heights, captured=True):
    """How high the rig stands for a clip that hops from each of those heights to the next."""
    clip = posed(24 * len(heights), planted=True)
    clip.trans[:, 2] += np.repeat(heights, 24)
    clip.channels["contacts"][23::24] = clip.channels["contacts"][::24] = 0
    result = Result(replace(clip, camera=Camera.from_fov((640, 480), 60)) if captured else clip)
    return result.feet.clearance(result.pose)[12::24].mean(1) / result.baked.placement.scale


@pytest.mark.parametrize("rise", [0.06, 0.08, 0.15])
def test_a_captures_low_steps_keep_their_height(rise):
    assert footfalls(0, rise, 0.02) == pytest.approx([0, rise, 0], abs=0.005)


def test_a_low_rise_in_any_other_clip_is_an_error():
    assert footfalls(0, 0.06, 0, captured=False) == pytest.approx([0, 0, 0], abs=0.005)


def test_a_capture_may_go_down_a_step_but_does_not_hover_over_a_dip():
    assert footfalls(0, -0.15) == pytest.approx([0.15, 0], abs=0.005)
    assert footfalls(0, -0.09) == pytest.approx([0, 0], abs=0.005)


@pytest.mark.parametrize(("tilt", "kept"), [(6, 0), (30, 30)])
def test_a_nearly_flat_sole_is_levelled_and_a_raised_heel_is_not(tilt, kept):
    result = Result(posed(planted=True, left_ankle=tilt * X, right_ankle=tilt * X))
    assert degrees(result.turn("left_ankle") @ Z, Z) == pytest.approx(kept, abs=0.5)


def test_live_levels_a_sole_too():
    clip, body = posed(planted=True, left_ankle=6 * X, right_ankle=6 * X), Result(posed()).body
    live = LiveRetarget(body, Settings())
    poses = [live.pose(clip.between(frame, frame + 1)) for frame in range(len(clip))]
    assert degrees(poses[-1].turns[0, ANKLE_JOINTS] @ Z, Z).max() < 0.5


def test_a_swinging_foot_is_eased_over_the_floor():
    clip = posed(13, left_ankle=45 * X)
    clip.poses[:, INDEX["left_hip"], 0] = np.linspace(1, -1, 13)
    result = Result(clip)
    free = Result(clip, foot_lock=False)
    lift = result.head("left_ankle")[:, 2] - free.head("left_ankle")[:, 2]
    assert free.feet.clearance(free.pose).min() < -0.005 and result.feet.clearance(result.pose).min() > -0.001
    assert abs(np.diff(lift, 2)).max() < 0.02


def test_toes_bend_on_the_floor():
    result = Result(posed(planted=True, left_ankle=35 * X, right_ankle=35 * X))
    foot, toes = (degrees(result.turn(joint) @ -Y, Z) - 90 for joint in ("left_ankle", "left_foot"))
    assert foot.min() > 30 and abs(toes).max() < 1


def test_a_flat_foot_does_not_spin():
    clip = posed(planted=True)
    clip.poses[:, INDEX["left_ankle"], 1] = np.radians(np.linspace(0, 15, len(clip)))
    ways = Result(clip).way("left_ankle", "left_foot")
    assert degrees(ways, ways[0]).max() < 0.5


def test_planted_feet_come_down_to_the_floor_and_the_hips_with_them():
    clip = posed(48, planted=True, left_hip=-20 * X, right_hip=-20 * X, left_knee=40 * X, right_knee=40 * X)
    clip.poses[:, ANKLE_JOINTS, 0] = np.radians(-20)
    clip.trans[:, 2] += 0.02 * np.sin(np.arange(48) / 8)
    result = Result(clip)
    bends = degrees(result.way("left_hip", "left_knee"), result.way("left_knee", "left_ankle"))
    assert abs(result.feet.clearance(result.pose)).max() < 0.001 and np.ptp(bends) < 1


def test_a_body_on_its_knees_stays_on_the_floor():
    clip = posed(left_knee=140 * X, right_knee=140 * X)
    clip.trans[:, 2] -= 0.56
    assert Result(clip).head("left_knee")[:, 2].min() > 0.02


def test_the_root_turns_with_the_hips_and_leaves_them_their_sway():
    clip, angles = posed(97), np.linspace(0, np.pi, 97)
    clip.poses[:, 0] = matrix_to_axis_angle(axis_angle_to_matrix(np.outer(angles, Z)) @ clip.forward()[0][:, 0])
    clip.trans[:, 0] += 0.05 * np.sin(np.arange(97) * np.pi / 8)
    result = Result(clip, root_motion="root", foot_lock=False)
    assert degrees(result.turn("root") @ X, np.stack([np.cos(angles), np.sin(angles), 0 * angles], 1)).max() < 2
    assert abs(np.diff(result.head("root"), 2, axis=0)).max() < abs(np.diff(result.head("pelvis"), 2, axis=0)).max() / 5


def test_a_loop_is_a_stride_and_not_the_standing_before_it():
    frames = np.r_[np.zeros(60, int), np.arange(len(walk()))]
    cycle = Result(replace(walk(), poses=walk().poses[frames], trans=walk().trans[frames]), loop=True).baked.cycle
    assert cycle.start >= 2 and 0.9 < cycle.clip.times[-1] < 1.5 and np.linalg.norm(cycle.step) > 0.9


def test_an_idle_loops_on_the_spot_with_both_feet_still():
    clip, phases = posed(60, planted=True), np.arange(60) / 5
    clip.poses[:, INDEX["left_shoulder"], 2] = 0.4 * np.sin(phases) + 0.03 * phases
    clip.trans[:, 0] += 0.003 * phases
    result = Result(clip, loop=True)
    assert result.heads[-1] == pytest.approx(result.heads[0], abs=1e-9)
    assert np.ptp(result.pose.heads[:, ANKLE_JOINTS], axis=0).max() < 0.001


def test_a_loop_closes_although_its_feet_creep():
    clip, phases = posed(60), np.arange(60) / 4
    clip.poses[:, ANKLE_JOINTS, 0] = 0.3 + 0.2 * np.sin(phases)[:, None]
    clip.trans[:, 0] += 0.03 * np.cos(phases)
    clip = clip.with_channels(contacts=np.stack([np.sin(phases) < 0] * 2 + [phases >= 0] * 2, 1).astype(float))
    clip.poses[:, ANKLE_JOINTS, 1] = 0.2 * np.sin(phases)[:, None]
    result = Result(clip, loop=True)
    assert result.heads[-1] == pytest.approx(result.heads[0], abs=1e-9)


def test_a_loop_of_a_curve_goes_straight():
    straight = Result(walk(), loop=True)
    clip = straight.baked.cycle.repeated()[0]
    bend = axis_angle_to_matrix(np.outer(np.arange(len(clip)) * 0.02, Z))
    poses = clip.poses.copy()
    poses[:, 0] = matrix_to_axis_angle(bend @ axis_angle_to_matrix(poses[:, 0]))
    steps = (bend @ np.diff(clip.trans, axis=0, prepend=clip.trans[:1])[..., None])[..., 0]
    result = Result(replace(clip, poses=poses, trans=clip.trans[0] + np.cumsum(steps, axis=0)), loop=True)
    sways = [np.ptp(each.head("pelvis")[:, 0]) for each in (straight, result)]
    assert abs(result.baked.cycle.turn) > 0.5 and sways[1] == pytest.approx(sways[0], abs=0.01)


def test_a_loop_has_no_jolt_at_its_seam():
    clip = posed(16)
    clip.poses[:, INDEX["left_shoulder"], 2] = np.sin(
        np.linspace(0, np.pi, 16)
    )  # ends as it began, going the other way
    wrist = Result(clip, loop=True, smooth_body=0).head("left_wrist")
    jolts = np.linalg.norm(np.diff(np.concatenate([wrist[:-1], wrist]), 2, axis=0), axis=1)
    assert jolts[len(wrist) - 2] < 0.1


def test_a_join_keeps_the_speed_of_what_it_follows():
    first = Result(walk().between(0, 45))
    ending = Ending(first.pose.at([-2, -1]))
    second = Result(replace(posed(30), rate=30.0), ending=ending, blend=0.5)
    assert second.heads[0] == pytest.approx(first.heads[-1], abs=1e-4)
    for joint in ("pelvis", "left_ankle", "right_ankle"):
        before, after = np.diff([*first.head(joint)[-2:], second.head(joint)[1]], axis=0)
        assert np.linalg.norm(after - before) < 0.003 + 0.4 * np.linalg.norm(before)


def test_a_join_leaves_planted_feet_in_the_stance_that_they_had():
    wide = Result(posed(planted=True, left_hip=[0, 20, 8], left_ankle=-8 * Z, left_knee=20 * X))
    second = Result(posed(planted=True, left_knee=20 * X), ending=Ending(wide.pose.at([-2, -1])))
    assert abs(second.feet.balls(second.pose) - wide.feet.balls(wide.pose)[-1])[..., :2].max() < 0.005
    assert abs(second.feet.headings(second.pose) - wide.feet.headings(wide.pose)[-1]).max() < 0.02
