"""Each kind of fix, on the tracked walk."""

import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from posewright.cli import main
from posewright.errors import PosewrightError
from posewright.evidence.tracks import TrackedPerson, Tracks, View
from posewright.evidence.tracks_file import save_tracks
from posewright.fixes import Fix, save_fixes
from posewright.link.client import Client
from posewright.motion.body_joints import body_joints
from posewright.motion.clip import concatenate
from posewright.motion.clip_file import load_clip
from posewright.motion.floors import lowest_heights, resting_heights
from posewright.motion.reach import heading_of, leg_length_of, pictured
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import INDEX, MIRROR
from posewright.options import CaptureOptions
from posewright.pipeline.mending import Mender
from posewright.pipeline.pictures import Pictures
from posewright.pipeline.point_tracking import followed
from posewright.scene.fixes import level
from posewright.scene.fixes.drags import drag
from posewright.scene.fixes.goal import Goal, hips_of
from posewright.scene.fixes.refit import Refitter

WRIST, ELBOW, KNEE, ANKLE = (INDEX[f"left_{name}"] for name in ("wrist", "elbow", "knee", "ankle"))
OPTIONS = CaptureOptions(hands="relaxed", face=False)


def tracks_of(walk, *people):
    people = [TrackedPerson(each, np.zeros((4, 4, 3), np.uint8)) for each in people]
    view = View("walk", walk.size, None, False, len(walk.observations) / 30, people)
    return Tracks(OPTIONS, [view], everyone=len(people) > 1)


@pytest.fixture(scope="module")
def mend(walk):
    return Mender(tracks_of(walk, walk.observations), OPTIONS)


@pytest.fixture(scope="module")
def plain(mend):
    return mend([]).clip


def from_hips(clip):
    joints = body_joints(clip)
    return joints - hips_of(joints)


def dragged(clip, frame, joint, by):
    return Fix("place", frame / 30, joint=joint, from_hips=tuple(from_hips(clip)[frame, INDEX[joint]] + by), number=1)


def jerk(clip):
    return np.linalg.norm(np.diff(body_joints(clip), 2, axis=0), axis=-1).mean()


def test_each_joint_has_a_confidence_and_the_far_ends_have_least(plain):
    confidence = plain.channels["joint_confidence"].mean(0)
    assert 0.5 < confidence[WRIST] < confidence[INDEX["left_shoulder"]] < confidence[0] <= 1


@pytest.mark.parametrize(
    ("joint", "by"), [("left_wrist", [0, -0.2, 0.3]), ("left_ankle", [0, 0.05, 0.25]), ("head", [0.1, 0, -0.03])]
)
def test_a_drag_is_kept_and_its_neighbours_follow_smoothly(mend, plain, joint, by):
    fix, index = dragged(plain, 60, joint, by), INDEX[joint]
    mended = mend([fix])
    moves = np.linalg.norm(from_hips(mended.clip) - from_hips(plain), axis=-1) / np.linalg.norm(by)
    assert np.linalg.norm(from_hips(mended.clip)[60, index] - fix.from_hips) < 0.005 and not mended.warnings
    assert moves[[56, 64], index].min() > 0.6 and moves[0, index] < 0.3
    assert jerk(mended.clip) < 1.1 * jerk(plain)
    assert abs(body_joints(mended.clip)[:, 0, 2] - body_joints(plain)[:, 0, 2]).max() < 0.05
    assert mended.clip.channels["joint_confidence"][60, index] == 1


def test_a_knee_nearer_than_its_thigh_allows_shortens_the_thighs_and_leaves_the_feet(mend, plain):
    fix = dragged(plain, 10, "left_knee", -0.25 * from_hips(plain)[10, KNEE])
    mended = mend([fix]).clip
    assert np.linalg.norm(from_hips(mended)[10, KNEE] - fix.from_hips) < 0.01
    assert abs(body_joints(mended) - body_joints(plain))[-5:, ANKLE].max() < 0.01


def test_a_drag_survives_another_height_and_heading(mend, plain):
    fix = dragged(plain, 60, "left_wrist", [0, -0.2, 0.3])
    x, y, z = fix.from_hips
    made_elsewhere = replace(
        fix,
        from_hips=(-2 * y, 2 * x, 2 * z),
        leg_length=2 * leg_length_of(plain.rest_joints),
        heading=heading_of(plain, 60) + 90,
    )
    assert np.allclose(from_hips(mend([made_elsewhere]).clip)[60, WRIST], fix.from_hips, atol=0.005)


def test_a_further_fix_solves_only_the_frames_that_it_reaches(plain):
    long, refit = concatenate([plain, plain, plain, plain], cut=False), Refitter()
    fixes = [dragged(long, frame, "left_wrist", [0, -0.1, 0.1]) for frame in (20, len(long) - 20)]

    def solved(refit, fixes):
        goal = Goal.unchanged(long)
        drag(goal, long, fixes)
        return refit(long, goal)

    assert np.array_equal(solved(refit, fixes[:1]).poses[240:], long.poses[240:])
    warm, cold = solved(refit, fixes), solved(anew := Refitter(), fixes)
    assert 0 < refit.frames_solved < 0.7 * anew.frames_solved
    assert np.allclose(body_joints(warm), body_joints(cold), atol=0.002)


def test_a_point_in_the_picture_is_met_all_along_its_path(mend, plain):
    wanted = pictured(body_joints(plain), plain.cameras)[:, WRIST] + [0.02, -0.08]
    path = tuple(((frame - 60) / 30, *wanted[frame]) for frame in range(45, 76) if frame != 60)
    mended = mend([Fix("point", 2.0, joint="left_wrist", picture=tuple(wanted[60]), followed=path)]).clip
    assert abs(pictured(body_joints(mended), mended.cameras)[45:76, WRIST] - wanted[45:76]).max() < 0.008


def test_tracking_follows_a_point_onwards_and_back(walk, plain):
    true = pictured(body_joints(plain), plain.cameras)[:, INDEX["head"]]
    lost = replace(plain, trans=plain.trans + np.array([0.5, 0, 0]))
    path = np.array(followed(Pictures(walk.video), lost, Fix("point", 1.0, joint="head", picture=tuple(true[30]))))
    assert path[0, 0] < -0.3 and path[-1, 0] > 0.3
    near = path[abs(path[:, 0]) < 0.5]
    assert abs(near[:, 1:] - true[30 + np.rint(near[:, 0] * 30).astype(int)]).max() < 0.015


def test_a_flipped_limb_changes_side_in_depth_and_keeps_its_place_in_the_picture(mend, plain):
    def depths(clip):
        return (body_joints(clip)[:, WRIST] - body_joints(clip)[:, INDEX["left_shoulder"]]) @ plain.camera.rotation[2]

    frame = int(abs(depths(plain)).argmax())
    mended = mend([Fix("flip", frame / 30, part="left_arm")]).clip
    before, after = (pictured(body_joints(clip), clip.cameras)[frame, [ELBOW, WRIST]] for clip in (plain, mended))
    assert depths(mended)[frame] / depths(plain)[frame] < -0.3 and abs(after - before).max() < 0.01


def test_a_swap_exchanges_the_sides_in_its_range(mend, plain):
    mended = mend([Fix("swap", start=0.0, end=2.0, part="body")]).clip
    before, after = (pictured(body_joints(clip), clip.cameras) for clip in (plain, mended))
    assert abs(after[10:50, ANKLE] - before[10:50, MIRROR[ANKLE]]).mean() < 0.005
    assert abs(after[10:50, ANKLE] - before[10:50, ANKLE]).mean() > 0.01
    assert np.array_equal(mended.poses[95:], plain.poses[95:])


def test_a_foot_is_planted_and_freed(mend, plain):
    speeds = np.linalg.norm(np.diff(body_joints(plain)[:, ANKLE], axis=0), axis=1)
    frame = int(speeds[20:-20].argmax()) + 20
    frames, times = slice(frame - 3, frame + 4), {"start": (frame - 3) / 30, "end": (frame + 3) / 30}
    mended = mend([Fix("plant", part="left_foot", **times)]).clip
    assert np.ptp(body_joints(plain)[frames, ANKLE], axis=0).max() > 0.1
    assert np.ptp(body_joints(mended)[frames, ANKLE], axis=0).max() < 0.01
    assert (mended.channels["contacts"][frames, ::2] == 1).all()

    freed = mend([Fix("free", start=0.0, end=3.0, part="left_foot")]).clip
    assert plain.channels["contacts"][:90, 0].max() > 0.9 and not freed.channels["contacts"][:90, ::2].any()
    assert 0.002 < abs(body_joints(freed) - body_joints(plain))[:, ANKLE].max() < 0.15


def test_a_planted_foot_that_is_dragged_in_the_picture_stays_on_the_floor(mend, plain):
    frame = 30 + int(plain.channels["contacts"][30:, 0].argmax())
    picture = pictured(body_joints(plain), plain.cameras)[frame, ANKLE] - [0, 0.012]
    plant = Fix("plant", start=(frame - 2) / 30, end=(frame + 2) / 30, part="left_foot")
    mended = mend([plant, Fix("point", frame / 30, joint="left_ankle", picture=tuple(picture))])
    soles = (body_joints(mended.clip)[frame, :, 2] - resting_heights(plain.rest_joints)[:22])[
        [ANKLE, INDEX["left_foot"]]
    ]
    assert abs(soles.min()) < 0.01 and not mended.warnings


def test_a_foot_that_is_planted_in_the_air_is_reported(mend, plain):
    plant = Fix("plant", start=1.9, end=2.1, part="left_foot", number=2)
    (warning,) = mend([dragged(plain, 60, "left_ankle", [0, 0, 0.25]), plant]).warnings
    assert warning.startswith("Fix 2 (plant left_foot") and "cm above the floor" in warning


def test_a_freed_foot_does_not_swing_the_upper_body(mend, plain):
    freed = mend([Fix("free", start=0.0, end=3.0, part="left_foot")]).clip
    turned = np.degrees(abs(freed.forward()[0] - plain.forward()[0]).max((0, 2, 3)))
    assert turned[0] > 0.5 and turned[INDEX["head"]] < 0.1


def test_a_hand_is_planted_until_it_is_freed(mend, plain):
    plant, free = (Fix(kind, start=1.0, end=1.3, part="left_hand") for kind in ("plant", "free"))
    assert np.ptp(body_joints(mend([plant]).clip)[30:40, WRIST], axis=0).max() < 0.01
    assert np.allclose(mend([plant, free]).clip.poses, plain.poses)
    assert "changes nothing" in mend([free]).warnings[0]


def test_an_ignored_limb_goes_straight_from_before_to_after(mend, plain):
    poses = mend([Fix("ignore", start=1.0, end=3.0, part="left_arm")]).clip.poses[:, INDEX["left_shoulder"]]
    way = np.linalg.norm(np.diff(poses[29:92], axis=0), axis=1).sum()
    assert way < 1.1 * np.linalg.norm(poses[91] - poses[29])


def test_a_hand_takes_a_shape(mend, plain):
    def reach(shape, side):
        joints = mend([Fix("hand", start=1.0, end=2.0, part="left_hand", shape=shape)]).clip.forward()[1][45]
        return np.linalg.norm(joints[INDEX[f"{side}_middle3"]] - joints[INDEX[f"{side}_wrist"]])

    assert reach("fist", "left") < 0.7 * reach("flat", "left") and reach("fist", "right") == reach("flat", "right")


def test_a_sloping_floor_is_levelled_and_the_camera_goes_along(plain):
    sloping = level._moved(plain, slice(None), axis_angle_to_matrix(np.array([0.1, 0.1, 0])), np.array([0, 0, 0.2]))
    mended = level.levelled(sloping, Fix("level"))
    standing = plain.channels["contacts"].max(1) > 0.5
    assert abs(lowest_heights(body_joints(mended), plain.rest_joints)[standing]).max() < 0.02
    assert np.allclose(*(pictured(body_joints(clip), clip.cameras) for clip in (plain, mended)), atol=1e-5)


def test_another_person_is_followed_and_a_cut_is_marked(walk, plain):
    def beside(each):
        body = each.body
        crop = replace(body.crop, x=body.crop.x + 400)
        return replace(each, body=replace(body, pixels=body.pixels + np.array([400, 0]), crop=crop))

    mend = Mender(tracks_of(walk, walk.observations, [beside(each) for each in walk.observations]), OPTIONS)
    other = pictured(body_joints(plain), plain.cameras)[:, 0] + [400 / 1280, 0]
    clip = mend([Fix("person", 1.0, 0.0, 2.0, picture=tuple(other[30])), Fix("cut", 3.0)]).clip
    misses = abs(pictured(body_joints(clip), clip.cameras)[:, 0, 0] - other[:, 0])
    assert misses[:55].max() < 0.02 and misses[65:].min() > 0.25 and 90 in clip.cuts
    with pytest.raises(PosewrightError, match="points at nobody"):
        mend([Fix("person", 1.0, picture=(0.0, 0.0))])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, ""),
        ({"time": 99.0}, "Fix 1 (place left_wrist, 99.00 s) lies outside the clip"),
        ({"from_hips": (0, 0, 3)}, "Fix 1 (place left_wrist, 2.00 s) is out of reach"),
        ({"from_hips": (0, 0, 3), "enabled": False}, ""),
    ],
)
def test_the_command_keeps_a_fix_or_names_its_fault(walk, plain, tmp_path, capsys, monkeypatch, change, message):
    monkeypatch.setattr(sys, "stdout", sys.stdout)  # the command wraps it
    fix = replace(dragged(plain, 60, "left_wrist", [0, -0.1, 0.2]), **change)
    save_tracks(tracks_of(walk, walk.observations), tmp_path / "walk.tracking")
    save_fixes([fix], tmp_path / "fixes.json")
    words = ["solve", tmp_path / "walk.tracking", "-o", tmp_path / "clip.npz", "--fixes", tmp_path / "fixes.json"]
    assert bool(main(list(map(str, words)))) == bool(message) != (tmp_path / "clip.npz").exists()
    assert message in capsys.readouterr().err
    if not message:
        wanted = fix.from_hips if fix.enabled else from_hips(plain)[60, WRIST]
        assert np.allclose(from_hips(load_clip(tmp_path / "clip.npz"))[60, WRIST], wanted, atol=0.01)


def test_a_review_shows_pictures_and_goes_on_after_a_refusal(walk, tmp_path):
    def reply(kind, **fields):
        client.send(kind, **fields)
        while not (messages := [each for each in client.poll() if each["type"] != "progress"]):
            time.sleep(0.01)
        return messages[0]

    options = {"end": 0.5, "hands": "relaxed", "face": False}
    with closing(Client(sys.executable)) as client:
        assert reply("review", source=str(walk.video), folder=str(tmp_path))["width"] == 1280
        picture = reply("show", time=2.01)
        assert picture["time"] == pytest.approx(2.0) and np.load(tmp_path / picture["file"]).shape == (450, 800, 3)
        assert "outside the clip" in reply("mend", options=options, fixes=[{"kind": "cut", "time": 9}])["text"]
        fix = {"kind": "place", "time": 0.2, "joint": "left_wrist", "from_hips": [0.1, -0.2, 0.3]}
        clip = load_clip(tmp_path / reply("mend", options=options, fixes=[fix])["clip"])
        assert np.allclose(from_hips(clip)[6, WRIST], fix["from_hips"], atol=0.01)
        assert reply("stop")["type"] == "done"
