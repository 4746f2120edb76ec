from dataclasses import replace

import numpy as np
import pytest

from posewright.evidence.body import TURNED
from posewright.evidence.body_landmarks import DEPTH, DEPTH_SURENESS, HIPS, KNEES, OFFSET, OFFSET_SURENESS, WRISTS
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.rotations import unit
from posewright.motion.skeleton import INDEX
from posewright.perception.lifting.lifter import CausalLifter, lift
from posewright.perception.lifting.swaps import relabelled
from posewright.perception.lifting.track import LandmarkTrack

LENS = Camera.from_fov((1280, 720), 65)
WRIST = INDEX["left_wrist"]


@pytest.fixture
def flat(walk):
    """As an older tracking file has it: with no relief."""
    track = LandmarkTrack.of([each.body for each in walk.observations[:30]])
    return replace(track, relief=np.zeros_like(track.relief))


def whole(track):
    return lift(track, CameraPath.of(LENS))


def live(track):
    lifter = CausalLifter(LENS)
    return [lifter(track[frame : frame + 1], None) for frame in range(len(track))][-1]


def with_wrist(track, depth, error):
    relief = track.relief.copy()
    relief[:, WRISTS[0], [DEPTH, DEPTH_SURENESS]] = depth, 1 / error
    return replace(track, relief=relief)


@pytest.mark.parametrize("lifting", [whole, live])
def test_a_sure_relief_moves_its_joint_in_depth_and_nothing_else(flat, lifting):
    before, after = lifting(flat), lifting(with_wrist(flat, -0.5, 0.001))
    moves, ray = after.joints[-1] - before.joints[-1], unit(after.hips[-1])
    assert after.joints[-1, WRIST] @ ray == pytest.approx(-0.5, abs=0.05)
    assert unit(moves[WRIST]) @ ray < -0.99
    assert not np.delete(moves, WRIST, 0).any()


@pytest.mark.parametrize("lifting", [whole, live])
def test_a_sure_offset_puts_its_joint_there_in_the_picture(flat, lifting):
    relief = flat.relief.copy()
    relief[:, WRISTS[0], OFFSET], relief[:, WRISTS[0], OFFSET_SURENESS] = (30, -20), 1000
    before, after = lifting(flat), lifting(replace(flat, relief=relief))
    wanted = flat.pixels[-1, WRISTS[0]] + (30, -20)
    assert after.rays[-1, WRIST] * LENS.focal + LENS.centre == pytest.approx(wanted, abs=1)
    assert LENS.project(after.hips[-1] + after.joints[-1, WRIST]) == pytest.approx(wanted, abs=8)
    assert not np.delete(after.joints - before.joints, WRIST, 1).any()


def test_with_no_legs_in_view_the_relief_does_not_lean_the_trunk(talk):
    track = LandmarkTrack.of([each.body for each in talk.observations])
    leaning, legless = track.relief.copy(), track.visibility.copy()
    leaning[:, : HIPS[0], DEPTH] -= 0.2
    legless[:, KNEES[0] :] = 0

    def change(visibility):
        plain, leant = (whole(replace(track, relief=each, visibility=visibility)) for each in (track.relief, leaning))
        return np.linalg.norm(leant.joints - plain.joints, axis=-1)[:, INDEX["neck"]].mean()

    assert change(legless) < 0.001 < 0.03 < change(np.ones_like(legless))


def test_a_doubtful_relief_hardly_counts(flat):
    assert whole(with_wrist(flat, -0.5, 1.0)).joints == pytest.approx(whole(flat).joints, abs=0.01)


def test_frames_that_were_not_seen_have_no_relief(flat):
    unseen = replace(flat, seen=np.zeros(len(flat)))
    assert np.array_equal(whole(with_wrist(unseen, -0.5, 0.001)).joints, whole(unseen).joints)


def test_a_limb_keeps_its_depth_through_a_short_loss(flat):
    seen = np.ones(len(flat))
    seen[10:20] = 0
    lost = replace(flat, seen=seen)
    shifts = np.linalg.norm(whole(with_wrist(lost, -0.5, 0.001)).joints - whole(lost).joints, axis=-1)[:, WRIST]
    assert shifts[15] == pytest.approx(shifts[[9, 20]].mean(), rel=0.2)


def test_a_body_that_is_turned_round_takes_its_relief_along(flat):
    track = with_wrist(flat, -0.5, 0.1)
    assert (relabelled(track, np.full(len(flat), TURNED)).relief[:, WRISTS[1], DEPTH] == 0.5).all()
    assert (track.relief[:, WRISTS[0], DEPTH] == -0.5).all()
