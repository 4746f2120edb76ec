"""What users stored with release 1 opens whole, and what they wrote against it runs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from posewright.evidence.journal import read_journal
from posewright.live.take import solved_take
from posewright.motion.clip_file import load_clip, save_clip
from posewright.retarget.mapping.map_file import load_map
from posewright.scene.hands import synthesize_hands

DATA = Path(__file__).parent / "data"
EXPECTED = dict(np.load(DATA / "expected.npz"))


def test_a_clip_opens_whole_and_is_saved_with_every_key_it_had(tmp_path):
    clip = load_clip(DATA / "clip.npz")
    assert clip.forward()[1] == pytest.approx(EXPECTED["clip_joints"], abs=1e-5)
    save_clip(clip, tmp_path / "again.npz")
    with np.load(DATA / "clip.npz") as before, np.load(tmp_path / "again.npz") as after:
        for key in before:
            assert np.array_equal(before[key], after[key]), key


def test_a_bone_map_opens_whole():
    bones = load_map(DATA / "bone_map.json").bones
    assert (bones["left_hip"], bones["right_thumb3"], bones["right_collar"]) == (
        "left_hip",
        "right_thumb3",
        "right_collar",
    )
    assert "head" not in bones and "left_collar" not in bones


def test_a_take_opens_whole():
    recording = read_journal(DATA / "talk.take")
    seen = [frame[0] for frame in recording.frames]
    assert (recording.size, recording.options.height, recording.options.wrists) == ((1280, 720), 1.6, "network")
    assert [each.time for each in seen] == pytest.approx(np.arange(12) / 30, abs=1e-4)
    assert np.array_equal([each.body.pixels for each in seen], EXPECTED["talk_body_pixels"])
    assert np.allclose([[hand.world for hand in each.hands] for each in seen], EXPECTED["talk_hand_world"])
    assert np.array_equal([each.face.shape for each in seen], EXPECTED["talk_face_shape"])
    assert np.allclose(seen[0].edges, EXPECTED["talk_edges"])


def test_a_depth_take_opens_whole():
    seen = [frame[0] for frame in read_journal(DATA / "depth.take").frames]
    assert np.array_equal([each.sensed for each in seen], EXPECTED["depth_sensed"])
    assert np.allclose(seen[0].floor, EXPECTED["depth_floor"])


@pytest.mark.parametrize("name", ["talk", "depth"])
def test_a_take_solves_to_the_same_performance(name):
    """Close, not equal: a later solver may be better."""
    clip = solved_take(DATA / f"{name}.take")
    assert np.linalg.norm(clip.forward()[1] - EXPECTED[f"{name}_joints"], axis=-1).mean() < 0.03
    if name == "talk":
        assert clip.channels["face_weights"] == pytest.approx(EXPECTED["talk_face_weights"], abs=0.15)


def test_a_users_hand_network_gives_the_same_fingers(monkeypatch):
    clip = load_clip(DATA / "clip.npz")
    assert np.abs(synthesize_hands(clip).poses - EXPECTED["synthesized_poses"]).max() > 0.05
    monkeypatch.setenv("POSEWRIGHT_HAND_SYNTHESIS", str(DATA / "hand_synthesis.npz"))
    assert synthesize_hands(clip).poses == pytest.approx(EXPECTED["synthesized_poses"], abs=1e-4)


def test_a_program_runs(tmp_path):
    result = subprocess.run([sys.executable, DATA.parent / "program.py", tmp_path], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
