import numpy as np
import pytest

from formats.samples import body_error, kinect_csv, kinect_json, kinect_points, limb_degrees, walk
from posewright.errors import PosewrightError
from posewright.motion import kinect
from posewright.motion.clip_file import load_clip
from posewright.networks.recurrent import RecurrentNetwork
from posewright.scene.kinect.bending import FEATURE_COUNT
from posewright.weights import FOLDER, load_weights

LENGTHS = {"elbow": 0.3, "wrist": 0.25, "knee": 0.44, "ankle": 0.41, "torso": 0.57, "hip": 0.18, "shoulder": 0.36}
WALK = walk(90, rest=kinect.skeleton_with(LENGTHS))
POINTS = kinect_points(WALK)


def test_the_joints_are_in_the_sdks_order():
    assert [kinect.NAMES[index] for index in (3, 10, 11, 18, 25, 26, 29, 30)] == [
        *("NECK", "THUMB_LEFT", "CLAVICLE_RIGHT", "HIP_LEFT", "FOOT_RIGHT", "HEAD", "EAR_LEFT", "EYE_RIGHT")
    ]


def test_a_skeleton_has_the_measures_that_it_was_made_from():
    assert kinect.measures(kinect.anchors(WALK.rest_joints)[None]) == pytest.approx(LENGTHS, abs=0.003)


@pytest.mark.parametrize("tilt", [0, 0.35])
def test_a_noisy_walk_comes_back_level_and_on_the_floor(read, tilt):
    noise = np.random.default_rng(0).normal(0, 5, POINTS.shape)
    clip = read(kinect_csv(kinect_points(WALK, tilt) + noise))
    assert (len(clip), clip.rate) == (len(WALK), 30)
    assert limb_degrees(clip, WALK).mean() < 3
    assert body_error(clip, WALK, np.mean) < 0.03
    assert abs(np.median(clip.forward()[1][:, 10:12, 2].min(1)) - 0.02) < 0.015


def test_json_and_csv_agree(read):
    assert np.allclose(read(kinect_json([{1: frame} for frame in POINTS])).poses, read(kinect_csv(POINTS)).poses)


@pytest.mark.parametrize(
    "heading", ["{joint}_{axis}", "K4ABT_JOINT_{joint}.position.{axis}", "joint{n}_{axis}", "{joint} pos {axis} [mm]"]
)
def test_other_recorders_headings(read, heading):
    assert np.array_equal(read(kinect_csv(POINTS[:9], heading)).poses, read(kinect_csv(POINTS[:9])).poses)


@pytest.mark.parametrize(("step", "rate"), [(33333, 30), (66667, 15), (200, 5), (0.0333, 30), (33333333, 30), (1, 30)])
def test_the_unit_of_time_is_told_from_the_step(read, step, rate):
    clip = read(kinect_csv(POINTS[:9], step=step))
    assert (len(clip), clip.rate) == (9, rate)


def test_centimetres_with_y_flipped_as_unity_saves_them(read):
    assert body_error(read(kinect_csv(POINTS * [0.1, -0.1, 0.1])), read(kinect_csv(POINTS))) < 0.002


def test_a_performer_who_returns_under_a_new_id_is_one_person(read):
    clip = read(kinect_json([{} if 40 <= i < 50 else {1 + (i > 45): frame} for i, frame in enumerate(POINTS)]))
    assert len(clip) == len(WALK)
    assert np.flatnonzero(clip.channels["confidence"] == 0).tolist() == list(range(41, 49))


def test_of_two_bodies_the_one_seen_longer_is_first(read):
    text = kinect_json([({3: POINTS[0] + 900} if i < 12 else {}) | {8: frame} for i, frame in enumerate(POINTS[:30])])
    assert (len(read(text)), len(read(text, person=2))) == (30, 12)


def test_an_ankle_that_drops_through_the_floor_moves_neither_floor_nor_foot(read):
    points = POINTS.copy()
    points[30:38, [kinect.AT["ANKLE_LEFT"], kinect.AT["FOOT_LEFT"]], 1] += 150
    toes = read(kinect_csv(points)).forward()[1][:, 10:12, 2].min(1)
    assert toes.min() > 0.01
    assert np.median(toes) < 0.035


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (kinect_csv(POINTS[:3]).replace("NOSE (y)", "other"), r"no column for NOSE \(y\)"),
        (kinect_csv(POINTS[:3] * 50), "do not form a human body"),
        (kinect_csv(POINTS[:3]).replace("399996", "9" * 13), "limit is 500,000"),
        (kinect_csv(POINTS[:3]).replace("366663;1;", "366663;1;x"), "line 3 has 'x"),
        (kinect_csv(POINTS[:0]), "no row of it has a tracked body"),
        (kinect_json([{}, {}]), "no frame of it has a tracked body"),
        (kinect_json([{1: POINTS[0, :26]}]), "in frame 1, joint_positions is not 32 joints"),
        (kinect_json([{1: POINTS[0]}])[:500], "JSON breaks at line"),
        ('{"fx": 500}', "not Azure Kinect body tracking"),
        ("[" * 100_000, "nests too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_their_cause(read, text, cause):
    with pytest.raises(PosewrightError, match=cause):
        read(text)


def test_the_network_in_numpy_equals_the_one_in_torch():
    torch = pytest.importorskip("torch")
    from training.kinect import Residual

    weights, network = load_weights("kinect"), Residual()
    network.load_state_dict({name: torch.from_numpy(weights[name]) for name in network.state_dict()})
    inputs = np.random.default_rng(0).normal(size=(28, FEATURE_COUNT)).astype(np.float32)
    inputs[:8] = inputs[8]  # the warm-up
    want = network(torch.from_numpy(inputs)).detach().numpy()[8:]
    assert np.allclose(RecurrentNetwork(weights)(inputs[8:] * weights["spread"] + weights["mean"]), want, atol=1e-4)
    assert (FOLDER / "kinect.npz").stat().st_size < 700_000


def test_the_network_improves_on_bending_for_motion_that_it_never_saw(shared):
    pytest.importorskip("torch")
    from training.kinect import joint_errors

    clips = [load_clip(path).between(0, 60) for path in sorted((shared / "data/motion/test").rglob("*.npz"))[::5]]
    before, after = joint_errors(clips, load_weights("kinect"))
    assert after < 0.8 * before


STRANGER = POINTS[0] + [1800, 0, 900]


@pytest.mark.parametrize("passing", [[20], [45], [70], range(38, 54)], ids=["before", "between", "after", "across"])
def test_a_passer_by_does_not_part_the_performers_ids(read, passing):
    performer = [{} if 40 <= i < 50 else {1 + (i > 45): frame} for i, frame in enumerate(POINTS)]
    text = kinect_json([bodies | ({9: STRANGER} if i in passing else {}) for i, bodies in enumerate(performer)])
    assert body_error(read(text), read(kinect_json(performer))) < 1e-4
    assert len(read(text, person=2)) == len(passing)


@pytest.mark.parametrize("ids", [(0, 1), (0, 0)], ids=["places in a list", "no ids"])
def test_a_passer_by_who_takes_the_performers_place_in_the_list(read, ids):
    header, *rows = kinect_csv(POINTS).replace(";1;", f";{ids[0]};").splitlines()
    for frame in range(40, 30, -1):
        stamp, _, joints = rows[frame].split(";", 2)
        stranger = ";".join(map(str, STRANGER.ravel()))
        rows[frame : frame + 1] = f"{stamp};{ids[0]};{stranger}", f"{stamp};{ids[1]};{joints}"
    assert body_error(read("\n".join([header, *rows])), read(kinect_csv(POINTS))) < 1e-4


def test_two_who_both_return_each_keep_their_own_motion(read):
    def both(i, frame):
        return {1: frame, 2: frame + [1500, 0, 0]} if i < 40 else {4: frame, 3: frame + [1500, 0, 0]}

    text = kinect_json([{} if 40 <= i < 60 else both(i, frame) for i, frame in enumerate(POINTS)])
    for clip in (read(text), read(text, person=2)):
        assert len(clip) == len(WALK)
        assert body_error(clip, WALK, np.median) < 0.05


def test_an_old_id_that_lingers_beside_the_new_one(read):
    frames = [({1: frame} if i < 47 else {}) | ({2: frame} if i >= 45 else {}) for i, frame in enumerate(POINTS)]
    assert body_error(read(kinect_json(frames)), read(kinect_csv(POINTS))) < 1e-4


def test_a_child_who_comes_in_after_the_performer_has_left_is_someone_else(read):
    child = POINTS[:, :1] + 0.7 * (POINTS - POINTS[:, :1])
    text = kinect_json([{1: POINTS[i]} if i < 60 else {2: child[i]} for i in range(90)])
    assert (len(read(text)), len(read(text, person=2))) == (60, 30)
