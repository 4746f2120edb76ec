from dataclasses import replace

import numpy as np
import pytest

from posewright.motion.clip import DOUBTFUL, concatenate
from posewright.motion.skeleton import INDEX, NAMES
from posewright.options import CaptureOptions
from posewright.pipeline.causal import CausalSolver
from posewright.pipeline.solve import on_lowest_floor, solve
from posewright.tracking.observation import Observation

LIMBS = [4, 5, 7, 8, 16, 17, 18, 19, 20, 21]
OPTIONS = CaptureOptions()


@pytest.fixture(scope="module")
def clip(walk):
    return solve(walk.observations, walk.size, OPTIONS)


def live(take, observations):
    solver = CausalSolver(take.size, OPTIONS)
    return concatenate([pose for each in observations for pose in solver.push(each)])


def pose_error(take, clip):
    return take.aligned_error(clip.forward()[1][:, LIMBS], take.true_joints(NAMES)[:, LIMBS])


def test_the_walk_has_the_true_pose_and_path(walk, clip):
    assert len(clip) == 130
    assert pose_error(walk, clip) < 0.033
    whole = [joints[:, LIMBS].reshape(1, -1, 3) for joints in (clip.forward()[1], walk.true_joints(NAMES))]
    assert walk.aligned_error(*whole) < 0.06


def test_planted_feet_hold_still_on_the_floor(walk, clip):
    ankles, true = clip.forward()[1][:, 7:9], walk.true_joints(NAMES)[:, 7:9]
    planted = np.linalg.norm(np.diff(true, axis=0), axis=-1) < 0.003
    assert np.linalg.norm(np.diff(ankles, axis=0), axis=-1)[planted].mean() < 0.002
    assert ankles[1:, :, 2][planted] == pytest.approx(0.075, abs=0.03)
    assert clip.channels["contacts"][1:, :2][planted].mean() > 0.85


def test_the_camera_is_recovered_and_puts_the_body_over_the_performer(walk, clip):
    assert clip.camera.fov == pytest.approx(65, abs=4)
    assert np.degrees(np.arcsin(clip.camera.rotation[2, 2])) == pytest.approx(-8, abs=1.5)
    seen = np.array([each.body.pixels[[25, 26, 27, 28, 11, 12, 13, 14, 15, 16]] for each in walk.observations])
    assert np.median(np.linalg.norm(clip.camera.project(clip.forward()[1][:, LIMBS]) - seen, axis=-1)) < 7


def test_height_scales_the_world_and_fov_sets_the_lens(walk, clip):
    short, tall = (solve(walk.observations[:40], walk.size, CaptureOptions(height=h, fov=50)) for h in (1.0, 2.0))
    assert tall.forward()[1][:, :18] == pytest.approx(2 * short.forward()[1][:, :18], abs=1e-3)
    assert tall.camera.fov == pytest.approx(50)
    assert tall.forward()[1][:, INDEX["left_eye_smplhf"], 2].max() == pytest.approx(2 * 0.935, abs=0.08)


@pytest.mark.parametrize("lost", [range(50, 58), range(40, 80), range(30), range(100, 130)], ids=str)
def test_a_loss_is_bridged_and_marked(walk, lost):
    seen = [Observation(each.time) if n in lost else each for n, each in enumerate(walk.observations)]
    clip = solve(seen, walk.size, OPTIONS)
    doubtful = clip.channels["confidence"] < DOUBTFUL
    assert len(clip) == 130
    assert doubtful[lost[2] : lost[-2]].all()
    assert doubtful.sum() < len(lost) + 12
    assert np.abs(np.diff(clip.forward()[1][:, :22], axis=0)).max() < 0.2


def test_ten_frames_a_second_give_the_same_motion(walk):
    assert pose_error(walk, solve(walk.observations[::3], walk.size, OPTIONS)) < 0.04


@pytest.mark.parametrize("causal", [False, True])
def test_legs_out_of_frame_stand_still(talk, causal):
    clip = live(talk, talk.observations) if causal else solve(talk.observations, talk.size, OPTIONS)
    ankles = clip.forward()[1][10:, 7:9]
    assert np.ptp(ankles, axis=0).max() < 0.03
    assert ankles[..., 2] == pytest.approx(0.075, abs=0.03)
    assert np.degrees(clip.poses[10:, 4:6, 0]).max() < 30


def test_a_cut_is_not_smoothed_across(walk, talk):
    second = [replace(each, time=each.time + 1, cut=n == 0) for n, each in enumerate(talk.observations)]
    clip, alone = (
        solve(walk.observations[:30] + second, walk.size, OPTIONS),
        solve(talk.observations, talk.size, OPTIONS),
    )
    assert clip.cuts == (30,)
    assert np.abs(clip.poses[30:, 1:22] - alone.poses[:, 1:22]).mean() < 0.02


def test_the_lowest_level_that_someone_walks_on_is_the_floor(clip):
    above, below = on_lowest_floor([clip, replace(clip, trans=clip.trans - [0, 0, 1.5])])
    assert below.trans == pytest.approx(clip.trans, abs=0.03)
    assert above.camera.project(above.trans) == pytest.approx(clip.camera.project(clip.trans))
    assert on_lowest_floor([clip])[0] is clip


def test_a_jump_cut_before_one_background_is_a_cut(walk):
    kept = walk.observations[:30] + walk.observations[95:]
    clip = solve([replace(each, time=n / 30) for n, each in enumerate(kept)], walk.size, OPTIONS)
    steps = np.linalg.norm(np.diff(clip.trans, axis=0), axis=1)
    assert clip.cuts == (30,)
    assert steps[29] > 0.8
    assert np.delete(steps, 29).max() < 0.08


def test_the_causal_solve_is_close_and_the_future_changes_nothing(walk):
    whole, short = live(walk, walk.observations), live(walk, walk.observations[:50])
    assert pose_error(walk, whole) < 0.045
    assert np.array_equal(short.forward()[1], whole.forward()[1][:50])


def test_at_a_low_frame_rate_no_causal_frame_shows_a_later_picture(walk):
    first, second, other = walk.observations[0], walk.observations[6], replace(walk.observations[90], time=0.2)
    assert np.array_equal(live(walk, [first, second]).poses[:6], live(walk, [first, other]).poses[:6])


def test_the_camera_is_that_of_the_shot_with_the_performer(walk):
    title = [Observation(1 + n / 30, cut=n == 0) for n in range(60)]
    clip = solve(walk.observations[:30] + title, walk.size, OPTIONS)
    assert clip.camera.to_world(np.zeros(3))[1] < -4
