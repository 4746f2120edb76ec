import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import hands_synthesis
from posewright.errors import PosewrightError
from posewright.motion import hand_anatomy
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle
from posewright.scene.hands import synthesize_hands
from posewright.scene.hands.synthesis import Synthesis
from posewright.weights import load_weights
from seen_hands import performer
from training.hand_shapes import moving_fingers
from training.motion_data import load_motion


@pytest.fixture
def waving():
    clip = performer(60)
    clip.poses[:, 16:20] += 0.4 * np.sin(np.arange(60) / 6)[:, None, None]
    return clip


@pytest.fixture(scope="module")
def clips(shared):
    folder = shared / "data" / "motion"
    return [list(moving_fingers(load_motion(folder / part / "rocketbox")).values()) for part in ("train", "test")]


def test_only_the_fingers_change_and_they_move(waving):
    made = synthesize_hands(waving)
    assert np.array_equal(made.poses[:, :25], waving.poses[:, :25])
    assert np.ptp(hand_anatomy.from_poses(made.poses), axis=0).max() > 0.1


@pytest.mark.parametrize("rate", [24.0, 120.0])
def test_the_frame_rate_does_not_matter(waving, rate):
    made, wanted = synthesize_hands(waving.resampled(rate)), synthesize_hands(waving).resampled(rate)
    assert np.abs(made.poses - wanted.poses)[:, 25:].mean() < 0.01


def test_heading_place_and_size_do_not_matter(waving):
    poses = waving.poses.copy()
    poses[:, 0] = matrix_to_axis_angle(axis_angle_to_matrix(np.array([0, 0, 2.0])) @ axis_angle_to_matrix(poses[:, 0]))
    other = replace(waving, poses=poses, trans=waving.trans + 3, rest_joints=0.6 * waving.rest_joints)
    assert np.allclose(synthesize_hands(other).poses[:, 25:], synthesize_hands(waving).poses[:, 25:], atol=1e-3)


def test_the_causal_form_is_the_same_frame_by_frame(waving):
    stream = Synthesis(causal=True)
    stepped = np.concatenate([stream(waving.between(frame, frame + 1)) for frame in range(len(waving))])
    assert np.allclose(stepped, Synthesis(causal=True)(waving), atol=1e-4)


def test_it_loads_neither_openvino_nor_torch():
    code = "import sys, posewright.scene.hands; sys.exit('openvino' in sys.modules or 'torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_users_own_network_is_used(waving, tmp_path, monkeypatch):
    weights = {key: values * ("output" not in key) for key, values in load_weights("hand_synthesis").items()}
    np.savez(tmp_path / "own.npz", **weights)
    monkeypatch.setenv("POSEWRIGHT_HAND_SYNTHESIS", str(tmp_path / "own.npz"))
    assert np.allclose(hand_anatomy.from_poses(synthesize_hands(waving).poses), hand_anatomy.RELAXED)


@pytest.mark.parametrize("fault", ["missing", "empty", "text", "other arrays", "newer"])
def test_a_bad_network_file_is_named(waving, tmp_path, monkeypatch, fault):
    path = tmp_path / "own.npz"
    if fault in ("empty", "text"):
        path.write_text("" if fault == "empty" else "no archive")
    elif fault != "missing":
        np.savez(path, **(load_weights("hand_synthesis") if fault == "newer" else {}) | {"format": 2})
    monkeypatch.setenv("POSEWRIGHT_HAND_SYNTHESIS", str(path))
    with pytest.raises(PosewrightError, match=r"own\.npz"):
        synthesize_hands(waving)


def test_clips_with_frozen_fingers_are_refused_for_training(waving):
    with pytest.raises(PosewrightError, match="moving fingers"):
        moving_fingers({"waving": waving})


def test_synthesis_beats_both_baselines_at_a_lifelike_speed(clips):
    results = hands_synthesis.compare(*clips)
    error, speed = results["synthesis"]
    assert error < 0.9 * results["median pose of the test clips"][0]
    assert error < results["nearest neighbour"][0]
    assert 0.5 < speed < 2


def test_auto_beats_holding_the_last_pose(clips):
    errors = hands_synthesis.hidden_third(clips[1], together=True)
    assert max(errors["auto"], errors["auto, causal"]) < errors["holding the last pose"]


@pytest.mark.parametrize(("frames", "rate"), [(1, 30.0), (2, 1000.0), (3, 0.5)])
def test_the_shortest_clips_get_fingers_and_claim_no_confidence(frames, rate):
    clip = replace(performer(frames, ("flat", "flat")), rate=rate).with_channels(hand_confidence=np.ones((frames, 2)))
    made = synthesize_hands(clip)
    assert not np.allclose(made.poses, clip.poses) and "hand_confidence" not in made.channels
