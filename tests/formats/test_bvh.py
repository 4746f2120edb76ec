import re
from dataclasses import replace

import numpy as np
import pytest

from formats.samples import body_error, bvh_text, limb_degrees, walk
from posewright.errors import PosewrightError
from posewright.formats import read_motion, write_motion
from posewright.formats.bvh_text import parse_bvh
from posewright.formats.upright import turn_to_z
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle
from posewright.motion.skeleton import INDEX, MEAN_HANDS

WALK = walk(40)
CLEAN = bvh_text(walk(4))


def assert_walks(clip):
    assert (len(clip), clip.rate) == (len(WALK), 30)
    assert limb_degrees(clip, WALK).max() < 0.5
    assert body_error(clip, WALK) < 0.03


def test_our_own_bvh_reads_back_with_its_fingers(tmp_path):
    write_motion(WALK, tmp_path / "walk.bvh")
    clip = read_motion(tmp_path / "walk.bvh")
    assert_walks(clip)
    assert np.abs((clip.forward()[1] - WALK.forward()[1])[:, 25:]).max() < 0.005


def test_written_angles_never_jump(tmp_path):
    poses = np.zeros((120, 55, 3))
    somersaults = axis_angle_to_matrix(np.linspace(0.01, 13, 120)[:, None] * [1, 0, 0])
    poses[:, 0] = matrix_to_axis_angle(somersaults @ axis_angle_to_matrix(np.array([0, 0.3, 0])))
    write_motion(replace(walk(120), poses=poses), tmp_path / "flip.bvh")
    assert np.abs(np.diff(parse_bvh((tmp_path / "flip.bvh").read_text()).values, axis=0)).max() < 10


@pytest.mark.parametrize("order", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"])
def test_every_rotation_order(read, order):
    assert_walks(read(bvh_text(WALK, order=order)))


@pytest.mark.parametrize(("up", "scale"), [("y", 1), ("y", 39.37), ("y", 1000), ("z", 100), ("-y", 17.7), ("x", 100)])
def test_units_and_up_axes(read, up, scale):
    assert_walks(read(bvh_text(WALK, world=turn_to_z(up).T, scale=scale)))


@pytest.mark.parametrize("positions", ["replace", "add"])
def test_position_channels_on_every_bone(read, positions):
    assert_walks(read(bvh_text(WALK, positions=positions)))


def test_names_that_mean_nothing_repeat_and_have_spaces(read):
    clip = read(re.sub(r"(JOINT|ROOT) \w+", r"\1 a bone", bvh_text(WALK)))
    assert_walks(clip)
    assert np.allclose(clip.poses[:, 25:], MEAN_HANDS.reshape(30, 3))


def test_a_rest_pose_in_the_first_frame_makes_no_pop(read, caplog):
    poses = WALK.poses.copy()
    poses[0, 1:] = 0
    clip = read(bvh_text(replace(WALK, poses=poses)))
    assert np.array_equal(clip.poses[0], clip.poses[1])
    assert limb_degrees(clip, WALK)[1:].max() < 0.5
    assert "rest pose" in caplog.text


def test_a_file_that_is_cut_short_gives_its_whole_frames(read, caplog):
    assert len(read(CLEAN[:-100])) == 3
    assert "announces 4 frames but holds 3" in caplog.text


def test_rows_that_are_wrapped(read):
    head, rows = CLEAN.split("0.033333\n")
    wrapped = re.sub(r"((\S+ ){10})", r"\1\n", rows)
    assert np.array_equal(read(f"{head}0.033333\n{wrapped}").poses, read(CLEAN).poses)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN[:900], "no MOTION section"),
        (CLEAN.replace("}\n", "", 1), "before every { is closed"),
        (CLEAN.replace("JOINT", "JIONT", 1), "line 6 has 'JIONT', which does not belong there"),
        (CLEAN.replace("Xrotation", "Wrotation", 1), "line 5 has 'wrotation' where a channel"),
        (CLEAN.replace("0.033333", "0"), "Frame Time is 0; give the frame rate with --rate"),
        (CLEAN.replace("0.033333\n", "0.033333\n7 "), "has 70 numbers, but the hierarchy has 69 channels"),
        (CLEAN.replace("0.033333\n", "0.033333\nnan "), "'nan' where a number should be"),
        (CLEAN.replace("Frames: 4", "Frames: 900000000"), "limit is 500,000"),
        ("HIERARCHY\nROOT a {\n" + "JOINT b {\n" * 3000 + "MOTION", "over 2,000 bones"),
        ("HIERARCHY\nROOT a { CHANNELS 1 Xrotation }\nMOTION\nFrames: 1\nFrame Time: 1\n0", "not humanoid"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_their_cause(read, text, cause):
    with pytest.raises(PosewrightError, match=cause):
        read(text)


@pytest.mark.parametrize("up", ["y", "z"])
@pytest.mark.parametrize("lean", [0, 1.3], ids=["upright", "kicking"])
def test_a_single_pose_about_the_origin_stands_as_its_rest_skeleton_does(read, up, lean):
    poses = WALK.poses[:1].copy()
    poses[0, INDEX["spine1"]], poses[0, INDEX["right_hip"]] = [0, 0, -lean], [0, 0, -1.5 * lean]
    pose = replace(WALK, poses=poses, trans=-WALK.rest_joints[:1])
    assert limb_degrees(read(bvh_text(pose, world=turn_to_z(up).T)), pose).max() < 5


def test_a_real_high_kick_stands_on_its_left_foot(shared):
    heights = read_motion(shared / "data/faults/high_kick_z_up.bvh").forward()[1][0, :, 2]
    assert heights[INDEX["left_ankle"]] < 0.15 < 0.7 < heights[0] < heights[INDEX["right_ankle"]]
