"""Each step of the Kinect fit, by what would show without it."""

from dataclasses import replace

import numpy as np
import pytest

from formats.samples import kinect_points, limb_degrees, walk
from posewright.motion import kinect
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rigid_fit, transpose
from posewright.motion.skeleton import INDEX
from posewright.scene.kinect import fit, with_feet_on_floor
from posewright.scene.kinect.bending import bend
from posewright.scene.kinect.fitting import _WEIGHTS, smoothed

LENGTHS = {"elbow": 0.3, "wrist": 0.25, "knee": 0.44, "ankle": 0.41, "torso": 0.57, "hip": 0.18, "shoulder": 0.36}
WALK = walk(30, rest=kinect.skeleton_with(LENGTHS))
ANKLES, TOES = [INDEX["left_ankle"], INDEX["right_ankle"]], [INDEX["left_foot"], INDEX["right_foot"]]


def sensed(clip):
    """Metres, in the clip's own world."""
    return kinect_points(clip) / 1000 @ axis_angle_to_matrix(np.array([np.pi / 2, 0, 0])) + [0, -3, 1]


def fitted(points, in_range=1.0):
    return fit(kinect.SensedJoints(points, in_range * np.ones(points.shape[:2]), np.ones(len(points), bool), 30.0))


def degrees_between(first, second):
    return np.degrees(np.linalg.norm(matrix_to_axis_angle(transpose(first) @ second), axis=-1))


def still(**turns):
    poses = WALK.poses[[0] * 5]
    for name, turn in turns.items():
        poses[:, INDEX[name]] += turn
    return replace(WALK, poses=poses, trans=WALK.trans[[0] * 5])


def test_a_glitch_of_one_frame_is_dropped_and_jitter_is_steadied_most_in_the_hands():
    glitch = np.zeros((20, 32, 3))
    glitch[10] = 0.3
    assert not smoothed(glitch, 30).any()
    noise = smoothed(np.random.default_rng(0).normal(size=(400, 32, 3)), 30)
    assert noise[:, kinect.AT["KNEE_LEFT"]].std() < 0.6
    assert (noise[:, kinect.AT["HAND_LEFT"]] - noise[:, kinect.AT["WRIST_LEFT"]]).std() < 0.5


@pytest.mark.parametrize(
    ("joint", "turn"), [("spine2", [0, 0.6, 0]), ("head", [0.3, 0.7, 0]), ("left_shoulder", [0, 0, 0])]
)
def test_bending_finds_the_twist_of_chest_head_and_a_bent_arm(joint, turn):
    clip = still(**{joint: turn}, left_elbow=[0, -0.9, 0])
    arm = axis_angle_to_matrix(clip.poses[:, INDEX["left_shoulder"]]) @ axis_angle_to_matrix(np.array([0.9, 0, 0]))
    clip.poses[:, INDEX["left_shoulder"]] = matrix_to_axis_angle(arm)
    bent = bend(sensed(clip), kinect.anchors(clip.rest_joints))
    assert degrees_between(bent, clip.forward()[0][:, :22])[:, INDEX[joint]].max() < 20


def test_the_network_finds_part_of_the_hands_twist_that_bending_leaves():
    clip, joint = still(), INDEX["left_elbow"]
    twisted = axis_angle_to_matrix(clip.poses[:, joint]) @ axis_angle_to_matrix(np.array([0.9, 0, 0]))
    clip.poses[:, joint] = matrix_to_axis_angle(twisted)
    points, true = sensed(clip), clip.forward()[0][:, joint + 2]
    bent = degrees_between(bend(points, kinect.anchors(clip.rest_joints))[:, joint + 2], true).mean()
    assert degrees_between(fitted(points).forward()[0][:, joint + 2], true).mean() < 0.8 * bent


def test_limbs_keep_the_sensors_directions_and_lengths():
    clip = fitted(sensed(still()))
    assert kinect.measures(kinect.anchors(clip.rest_joints)[None]) == pytest.approx(LENGTHS, abs=0.006)
    assert limb_degrees(clip, still()).max() < 1


def test_no_turn_of_the_whole_body_would_bring_it_nearer_to_the_sensors_joints():
    points = sensed(still())
    points[:, kinect.pair("ANKLE"), 2] += [0.06, -0.06]  # shins of two lengths, which bending cannot follow
    posed = sensed(fitted(points))[0]
    posed, wanted = (each - np.average(each, axis=0, weights=_WEIGHTS) for each in (posed, points[0]))
    assert degrees_between(rigid_fit(posed, wanted, _WEIGHTS), np.eye(3)) < 0.02


def test_an_ankle_under_the_floor_is_lifted_by_its_knee():
    sunk = replace(WALK, trans=WALK.trans - np.outer(np.arange(len(WALK)) < 5, [0, 0, 0.1]))
    before, after = sunk.forward()[1], with_feet_on_floor(sunk).forward()[1]
    assert before[:, ANKLES, 2].min() < 0 and after[:, ANKLES, 2].min() > 0.06
    assert after[:, 0] == pytest.approx(before[:, 0], abs=0.01)


def test_a_joint_out_of_range_does_not_move_the_body():
    points, in_range = sensed(still()), np.ones(32)
    points[:, kinect.AT["ANKLE_LEFT"], 2] -= 0.2
    in_range[kinect.AT["ANKLE_LEFT"]] = 0
    true = still().forward()[1][0, INDEX["right_ankle"]]
    told, untold = (
        np.linalg.norm(fitted(points, each).forward()[1][0, INDEX["right_ankle"]] - true) for each in (in_range, 1.0)
    )
    assert told < 0.8 * untold


def test_standing_feet_come_down_flat_and_lifted_toes_stay_over_the_floor():
    tipped = replace(WALK, poses=WALK.poses.copy(), trans=WALK.trans + [0, 0, 0.05])
    tipped.poses[:, ANKLES, 0] += 0.8
    world, joints = with_feet_on_floor(tipped).forward()
    frames, lower = np.arange(len(WALK)), np.array(ANKLES)[joints[:, ANKLES, 2].argmin(1)]
    assert np.median(joints[:, TOES, 2].min(1)) == pytest.approx(0.02, abs=0.01)
    assert np.median(world[frames, lower, 2, 1]) > 0.99
    tipped.poses[:, ANKLES, 0] += 0.6  # too steep to be laid flat
    assert with_feet_on_floor(tipped).forward()[1][:, TOES, 2].min() > 0.01
