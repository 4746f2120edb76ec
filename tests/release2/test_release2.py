"""Tracking files and fixes that users stored with release 2 open whole, and solve to the same performance."""

import json
from pathlib import Path

import numpy as np
import pytest

from posewright.cli import main
from posewright.evidence.tracks_file import load_tracks, save_tracks
from posewright.fixes import load_fixes, save_fixes
from posewright.motion.clip_file import load_clip
from posewright.motion.skeleton import INDEX

DATA = Path(__file__).parent / "data"
EXPECTED = dict(np.load(DATA / "expected.npz"))


def solved(folder, name, *flags):
    assert main(["solve", str(DATA / f"{name}.tracking"), *map(str, flags), "-o", str(folder / "clip.npz")]) == 0
    return load_clip(folder / "clip.npz")


def distance(clip, name):
    """Close, not equal: a later solver may be better."""
    return np.linalg.norm(clip.forward()[1][:, :22] - EXPECTED[f"{name}_joints"], axis=-1).mean()


def test_a_tracking_file_opens_whole():
    tracks = load_tracks(DATA / "talk.tracking")
    seen = tracks.views[0].people[0].observations
    assert (tracks.options.start, tracks.options.end, tracks.options.height) == (1.0, 1.5, 1.6)
    for key in ("pixels", "world", "visibility", "peaks"):
        assert np.array_equal([getattr(each.body, key) for each in seen], EXPECTED[f"talk_body_{key}"]), key
    stored, newer = np.split(np.array([each.body.relief for each in seen]), [6], -1)
    assert np.array_equal(stored, EXPECTED["talk_body_relief"]) and not newer.any()
    assert np.allclose([[hand.world for hand in each.hands] for each in seen], EXPECTED["talk_hand_world"])
    assert np.array_equal([each.face.shape for each in seen], EXPECTED["talk_face_shape"])
    assert np.allclose(seen[0].edges, EXPECTED["talk_edges"])
    assert np.allclose(seen[-1].corners, EXPECTED["talk_corners"])


@pytest.mark.parametrize("name", ["talk", "throw"])
def test_a_tracking_file_is_saved_with_every_key_it_had(name, tmp_path):
    save_tracks(load_tracks(DATA / f"{name}.tracking"), tmp_path / "again.tracking")
    with np.load(DATA / f"{name}.tracking") as before, np.load(tmp_path / "again.tracking") as after:
        for key in set(before) - {"header"}:
            np.testing.assert_array_equal(before[key], after[key], key)


def test_one_view_solves_to_the_same_performance(tmp_path):
    clip = solved(tmp_path, "talk")
    assert distance(clip, "talk") < 0.03
    assert clip.channels["face_weights"] == pytest.approx(EXPECTED["talk_face_weights"], abs=0.15)


def test_two_views_solve_to_the_same_performance(tmp_path):
    clip = solved(tmp_path, "throw")
    assert distance(clip, "throw") < 0.03
    assert clip.other_views[0].offset == pytest.approx(EXPECTED["throw_offset"], abs=0.02)


def test_fixes_of_every_kind_are_saved_as_they_were(tmp_path):
    save_fixes(fixes := load_fixes(DATA / "fixes.json"), tmp_path / "again.json")
    assert len({fix.kind for fix in fixes}) == 11
    before, after = (json.loads(path.read_text()) for path in (DATA / "fixes.json", tmp_path / "again.json"))
    assert before.items() <= after.items()


def test_fixes_mend_as_they_did(tmp_path):
    clip, wrist = solved(tmp_path, "throw", "--fixes", DATA / "fixes.json"), INDEX["left_wrist"]
    assert distance(clip, "mended") < 0.03 < distance(clip, "throw")
    now, then = clip.forward()[1][15], EXPECTED["mended_joints"][15]
    assert now[wrist] - now[1:3].mean(0) == pytest.approx(then[wrist] - then[1:3].mean(0), abs=0.02)
