import runpy
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.detail import detail
from benchmarks.rendering.keyed import EXERCISE, JUMPS, KNEELING, keyed
from benchmarks.rendering.recorded import recorded
from benchmarks.scoring import score
from benchmarks.takes import Takes
from formats.samples import turned
from posewright.errors import PosewrightError
from posewright.motion import proportions
from posewright.motion.clip_file import save_clip
from posewright.motion.floors import lowest_heights
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import INDEX, NAMES, REST_JOINTS
from tracked_takes import DATA

REST = proportions.skeleton(proportions.AVERAGE)
CLIP = keyed(EXERCISE, REST)


@pytest.fixture
def truth(tmp_path):
    np.savez(tmp_path / "truth.npz", joints=CLIP.forward()[1], names=NAMES, time=CLIP.times, legs=True, fingers=True)
    return tmp_path / "truth.npz"


def test_heading_place_and_size_are_no_errors_but_a_leaning_floor_is(truth):
    def in_world(turn):
        poses, trans = turned(CLIP, axis_angle_to_matrix(np.array(turn)), (3, 2, 1))
        return score(replace(CLIP, poses=poses, trans=2 * trans, rest_joints=2 * REST), truth)

    level, leaning = in_world([0, 0, 2.0]), in_world([0.1, 0, 0])
    assert level.pop("slide") == pytest.approx(score(CLIP, truth)["slide"])
    assert level == pytest.approx(dict.fromkeys(["pose", "world", "accel", "hands", "palm"], 0), abs=1e-5)
    assert leaning["pose"] < 1e-5 and leaning["world"] > 20 and leaning["palm"] == pytest.approx(5.7, abs=0.1)


def test_a_clip_that_stops_short_has_no_score(truth):
    with pytest.raises(PosewrightError, match="The clip ends"):
        score(CLIP.between(0, 100), truth)


def test_the_figures_are_those_of_the_test_datas_own_scorer(shared):
    theirs, random = runpy.run_path(str(shared / "tools/score.py"))["score"], np.random.default_rng(0)
    for take in Takes(shared).folders:
        frames = np.arange(int(24 * np.load(take / "truth.npz")["time"][-1]) + 2) % len(CLIP)
        poses = CLIP.poses[frames] + random.normal(0, 0.03, (len(frames), 55, 3))
        clip = replace(CLIP, poses=poses, trans=CLIP.trans[frames], rate=24.0)
        wanted = theirs(NAMES, clip.forward()[1], clip.times, take)
        assert score(clip, take / "truth.npz") == pytest.approx(wanted, abs=0.051), take.name


def test_a_movement_that_is_halved_is_half_missed_and_a_limb_that_stays_bent_is_crooked(truth):
    poses = CLIP.poses.copy()
    poses[:, [INDEX["spine1"], INDEX["spine2"]], 1] /= 2
    poses[:, INDEX["right_elbow"], 1] += 0.4
    assert detail(CLIP, truth) == pytest.approx(dict.fromkeys(detail(CLIP, truth), 0), abs=1e-4)
    figures = detail(replace(CLIP, poses=poses), truth)
    assert figures["twist"] == pytest.approx(50, abs=3) and figures["knees"] < 1e-4
    assert figures["elbows"] == pytest.approx(11, abs=1) and figures["crooked"] > 3


def test_the_details_are_those_of_the_test_datas_own_checker(shared, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    theirs = runpy.run_path(str(shared / "tools/check_detail.py"))["detail"]
    clip = replace(CLIP, poses=np.tile(CLIP.poses, (2, 1, 1)), trans=np.tile(CLIP.trans, (2, 1)))
    save_clip(clip, tmp_path / "clip.npz")
    for take in Takes(shared).named(
        "detail_feet", "detail_trunk", "real_walk", "render_presenter", "parkour_mu09_pklp"
    ):
        assert detail(clip, take / "truth.npz") == pytest.approx(theirs(tmp_path / "clip.npz", take), abs=0.06), (
            take.name
        )


def test_takes_are_grouped_by_kind_and_need_no_peer(tmp_path):
    for name in ("real_a", "views_dance", "moving_b", "new"):
        (tmp_path / "data/takes" / name).mkdir(parents=True)
        (tmp_path / "data/takes" / name / "video.mp4").touch()
    kinds = {kind: [take.name for take in takes] for kind, takes in Takes(tmp_path).by_kind().items()}
    assert kinds == {
        "plain": ["real_a"],
        "hard": ["views_dance"],
        "moving": ["moving_b"],
        "views": ["views_dance"],
        "other": ["new"],
    }


@pytest.mark.parametrize("name", ["walk_turn", "presenter"])
def test_rebuilt_motion_follows_its_recording(name):
    figures = score(recorded(name, REST), DATA / f"{name}_truth.npz")
    assert figures["world"] < 40 and figures.get("slide", 0) < 2 and figures.get("palm", 0) < 10


@pytest.mark.parametrize("routine", [EXERCISE, JUMPS, KNEELING], ids=["exercise", "jumps", "kneeling"])
def test_keyed_motion_rests_on_the_floor_unless_it_flies(routine):
    clip = keyed(routine, REST_JOINTS)
    joints = clip.forward()[1]
    flying = (
        sum((abs(2 * clip.times - f.start - f.stop) < f.stop - f.start + 0.04 for f in routine.flights), 0 * clip.times)
        > 0
    )
    assert lowest_heights(joints)[~flying] == pytest.approx(0, abs=1e-6)
    assert (lowest_heights(joints).max() > 0.2) == bool(routine.flights)
    assert abs(np.diff(joints[:, INDEX["pelvis"]], axis=0)).max() < 0.1
