from dataclasses import replace

import numpy as np
import pytest

from formats.samples import body_error, limb_degrees, turned, walk
from posewright.errors import PosewrightError
from posewright.formats import read_motion, write_motion
from posewright.formats.upright import DIRECTIONS, turn_to_z
from posewright.motion.clip_file import load_clip
from posewright.motion.rotations import axis_angle_to_matrix, rotate
from posewright.motion.skeleton import MEAN_HANDS, REST_JOINTS, Y_UP_TO_Z_UP

WALK = walk()
T = len(WALK)
POSES, TRANS = turned(WALK, Y_UP_TO_Z_UP.T)
MATRICES = axis_angle_to_matrix(POSES)
HIPS = TRANS + REST_JOINTS[0] + rotate(MATRICES[:, 0], REST_JOINTS[1:3].mean(0) - REST_JOINTS[0])


def flat(*joints):
    return POSES[:, np.r_[joints]].reshape(T, -1)


@pytest.fixture
def read(tmp_path):
    def read(arrays, **choices):
        np.savez(tmp_path / "motion.npz", **arrays)
        return read_motion(tmp_path / "motion.npz", **choices)

    return read


WITH_FINGERS = {
    "smplx": {"poses": flat(slice(55)), "trans": TRANS},
    "smplh": {"poses": flat(slice(22), slice(25, 55)), "trans": TRANS},
    "by joint": {"poses": POSES, "trans": TRANS},
    "in parts": {"root_orient": flat(0), "pose_body": flat(slice(1, 22)), "pose_hand": POSES[:, 25:], "trans": TRANS},
    "matrices with a batch axis": {
        "global_orient": MATRICES[None, :, :1],
        "body_pose": MATRICES[None, :, 1:22],
        "left_hand_pose": MATRICES[None, :, 25:40],
        "right_hand_pose": MATRICES[None, :, 40:],
        "transl": TRANS[None],
    },
    "one pickled dict": {"arr_0": {"poses": POSES.tolist(), "trans": TRANS}},
}
WITHOUT_FINGERS = {
    "smpl": {"poses": flat(slice(24)), "trans": TRANS},
    "smpl in a .smpl": {"smplVersion": 0, "bodyPose": POSES[:, :24], "bodyTranslation": TRANS},
    "gvhmr": {"smpl_params_global": {"global_orient": flat(0), "body_pose": flat(slice(1, 22)), "transl": TRANS}},
    "wham": {"0": {"pose": np.zeros((T, 72)), "trans": 0 * TRANS, "pose_world": flat(slice(24)), "trans_world": HIPS}},
    "wham's api": {"0": {"poses_body": MATRICES[:, 1:24], "poses_root_world": MATRICES[:, :1], "trans_world": HIPS}},
}


@pytest.mark.parametrize("layout", WITH_FINGERS | WITHOUT_FINGERS)
def test_each_layout_gives_the_same_walk(read, layout):
    clip = read((WITH_FINGERS | WITHOUT_FINGERS)[layout])
    assert body_error(clip, WALK) < 0.005
    fingers = WALK.poses[:, 25:] if layout in WITH_FINGERS else MEAN_HANDS.reshape(30, 3)
    assert np.allclose(clip.poses[:, 25:], fingers)
    assert ("hand_confidence" in clip.channels) == (layout in WITHOUT_FINGERS)


@pytest.mark.parametrize("up", DIRECTIONS)
@pytest.mark.parametrize("floor", [0, -0.9])
def test_the_up_axis_and_the_floor_are_found(read, up, floor):
    poses, trans = turned(WALK, turn_to_z(up).T, floor * DIRECTIONS[up])
    assert body_error(read({"poses": poses, "trans": trans, "mocap_framerate": 30}), WALK) < 0.005


def test_a_body_that_lies_down_is_not_stood_up_unless_the_user_says_so(read):
    poses = np.zeros((9, 165))
    poses[:, 2] = np.pi  # on its back, with its head towards -Y
    lying = {"poses": poses, "trans": np.tile([0, 0, 0.1], (9, 1)), "mocap_framerate": 30}
    assert read(lying).forward()[1][:, 15, 2].max() < 0.3
    assert read(lying, up="-y").forward()[1][:, 15, 2].min() > 1.4


@pytest.mark.parametrize("key", ["mocap_framerate", "mocap_frame_rate", "frameRate", "fps"])
def test_each_spelling_of_the_rate(read, key):
    assert read({"poses": POSES, key: 120.00004}).rate == 120
    assert read({"poses": POSES, key: 29.97}).rate == 29.97
    assert read({"poses": POSES, key: 120}, rate=50).rate == 50


def test_a_missing_rate_is_assumed_aloud(read, caplog):
    assert read({"poses": POSES}).rate == 30
    assert "no frame rate" in caplog.text


@pytest.mark.parametrize("size", [0.85, 1.0, 1.12])
def test_the_skeleton_takes_the_size_at_which_the_feet_hold(read, size):
    clip = walk(rest=REST_JOINTS[0] + size * (REST_JOINTS - REST_JOINTS[0]))
    assert body_error(read({"poses": clip.poses, "trans": clip.trans, "mocap_framerate": 30}), clip) < 0.005


def test_a_drifting_floor_is_held_but_stairs_and_jumps_stay(read):
    clip = walk(240)
    poses, trans = turned(clip, Y_UP_TO_Z_UP.T)

    def rise_left_of(rise):
        person = {
            "global_orient": poses[:, 0],
            "body_pose": poses[:, 1:22],
            "transl": trans + np.outer(rise, [0, 1, 0]),
        }
        return read({"smpl_params_global": person}).trans[:, 2] - clip.trans[:, 2]

    jump = np.maximum(0.3 - 4.9 * (clip.times - 4) ** 2, 0)
    assert np.allclose(rise_left_of(0.02 * clip.times + jump), jump, atol=0.02)
    assert np.ptp(rise_left_of(0.17 * (clip.times // 0.6))) > 2


def test_wham_people_are_ranked_and_their_gaps_filled(read):
    seen = np.r_[0:20, 23:T]
    brief = {"pose_world": flat(slice(24))[:5], "trans_world": HIPS[:5], "frame_ids": np.arange(5)}
    main = {"pose_world": flat(slice(24))[seen], "trans_world": HIPS[seen], "frame_ids": seen + 30}
    clip = read({"0": brief, "1": main})
    assert np.allclose(clip.poses[seen, :22], WALK.poses[seen, :22])
    assert np.allclose(clip.poses[21, 4], (WALK.poses[19, 4] + WALK.poses[23, 4]) / 2)
    assert (np.flatnonzero(clip.channels["confidence"] == 0).tolist(), clip.source_start) == ([20, 21, 22], 1)
    assert len(read({"0": brief, "1": main}, person=2)) == 5
    with pytest.raises(PosewrightError, match="holds 2 people"):
        read({"0": brief, "1": main}, person=3)


def test_motion_in_a_tilted_cameras_space_is_levelled(read):
    poses, trans = turned(WALK, axis_angle_to_matrix(np.array([np.pi / 2 + 0.3, 0, 0])), (0, 1, 4))
    clip = read({"smpl_params_incam": {"global_orient": poses[:, 0], "body_pose": poses[:, 1:22], "transl": trans}})
    assert limb_degrees(clip, WALK).max() < 2.5


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"betas": np.zeros(10)}, "no SMPL poses, only 'betas'"),
        ({"v_template": np.zeros((9, 3))}, "is a body model"),
        ({"poses": np.zeros((9, 70))}, r"poses has shape \(9, 70\)"),
        ({"poses": np.zeros((0, 72))}, "no frames"),
        ({"poses": np.array(["a"])}, "poses does not hold numbers"),
        ({"poses": POSES, "trans": TRANS[1:]}, r"trans has shape \(59, 3\)"),
        ({"poses": POSES, "trans": np.where(np.arange(T)[:, None] == 6, np.nan, TRANS)}, "value nan in row 7"),
        ({"poses": POSES, "gender": np.array([65, 0x7FFFFFFF], "u4").view("U2")}, "damaged"),
        ({"poses": POSES, "fps": -1}, "frame rate is -1"),
        ({"smplVersion": 5, "bodyPose": np.zeros((9, 46))}, "SKEL"),
        ({"pose_world": POSES[:2], "frame_ids": [0, 10**8]}, "limit is 500,000"),
    ],
)
def test_faults_name_their_cause(read, arrays, cause):
    with pytest.raises(PosewrightError, match=cause):
        read(arrays)


def test_our_own_clips_pass_unchanged(tmp_path):
    write_motion(replace(WALK, trans=WALK.trans + 5, cuts=(7,)), path := tmp_path / "ours.npz")
    assert np.array_equal(read_motion(path).trans, load_clip(path).trans)
    assert read_motion(path).cuts == (7,)


def test_smplcodec_reads_our_smpl_and_we_read_its(tmp_path):
    codec = pytest.importorskip("smplcodec")
    write_motion(WALK, tmp_path / "ours.smpl")
    ours = codec.SMPLCodec.from_file(tmp_path / "ours.smpl")
    assert (ours.smpl_version, ours.frame_rate) == (codec.SMPLVersion.SMPLX, 30)
    assert np.allclose(ours.full_pose, POSES, atol=1e-5)
    assert np.allclose(ours.body_translation, TRANS, atol=1e-5)
    replace(ours, gender=codec.SMPLGender.FEMALE).write(tmp_path / "its.smpl")
    clip = read_motion(tmp_path / "its.smpl")
    assert body_error(clip, WALK) < 1e-4
    assert clip.gender == "female"


def test_a_childs_smpl_does_not_slide_on_the_neutral_body(tmp_path):
    write_motion(walk(rest=0.7 * REST_JOINTS), tmp_path / "child.smpl")
    assert body_error(read_motion(tmp_path / "child.smpl"), WALK) < 0.02


@pytest.mark.parametrize("layout", ["gvhmr", "wham"])
def test_a_tool_that_stores_no_rate_says_so_and_takes_the_videos(read, layout, caplog):
    assert read(WITHOUT_FINGERS[layout], rate=60).rate == 60
    assert "frame rate" not in caplog.text
    assert read(WITHOUT_FINGERS[layout]).rate == 30
    assert "states no frame rate" in caplog.text
