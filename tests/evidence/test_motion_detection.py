"""Whether the camera moves, and its turn as live use has it."""

import numpy as np
import pytest

from filmed import LENS, Walker, cameras_on, map_points, observations_of, straight
from posewright.evidence.motion_detection import camera_moves
from posewright.evidence.observation import Observation
from posewright.motion.rotations import matrix_to_axis_angle
from posewright.scene.cameras.turning import CausalTurning
from posewright.scene.world.treadmill import on_the_spot

WALK = straight(5)
HERE, BESIDE = 0 * WALK, np.array([0, -4, 1.4])
POINTS = map_points(HERE)
TRIPOD, HELD = (cameras_on(HERE, HERE + BESIDE, shake=shake) for shake in (0, 0.5))


def test_a_tripod_is_still_and_a_hand_is_not():
    assert camera_moves(observations_of(POINTS, TRIPOD), LENS.size) is False
    assert camera_moves(observations_of(POINTS, HELD), LENS.size) is True


def test_a_slow_drift_is_motion():
    assert camera_moves(observations_of(POINTS, cameras_on(0.005 * WALK, HERE + BESIDE)), LENS.size) is True


@pytest.mark.parametrize("kind", ["crowd", "leaves"])
def test_what_moves_before_a_tripod_does_not_move_it(kind):
    seen, phases = observations_of(POINTS, TRIPOD), np.random.default_rng(0).uniform(0, 7, (len(POINTS), 2))
    for each in seen:
        numbers = each.corners[:, 0].astype(int)
        if kind == "crowd":  # most corners, all going one way
            each.corners[numbers % 10 < 7, 1] += 30 * each.time
        else:  # every corner
            each.corners[:, 1:] += 8 * np.sin(5 * each.time + phases[numbers])
    assert camera_moves(seen, LENS.size) is False


def passed_by():
    """Something crosses two thirds of the tripod's picture. What it hid is found again, under new numbers."""
    seen, own = observations_of(POINTS, TRIPOD), np.random.default_rng(0).uniform(0, [640, 540], (200, 2))
    for each in seen:
        left = 1200 * (each.time - 2)
        scene, passer = each.corners, np.column_stack([90_000 + np.arange(len(own)), own + [left, 0]])
        scene[scene[:, 1] < left, 0] += 10_000
        hidden, shown = (scene[:, 1] >= left) & (scene[:, 1] < left + 640), (passer[:, 1] > 0) & (passer[:, 1] < 960)
        yield Observation(each.time, corners=np.vstack([scene[~hidden], passer[shown]]))


def test_someone_close_by_does_not_move_a_tripod():
    assert camera_moves(list(passed_by()), LENS.size) is False
    turning = CausalTurning(LENS)
    assert all(turning(each) is None for each in passed_by())


def test_a_tripod_that_pans_away_and_back_has_moved():
    aim = np.outer(np.interp(np.arange(len(HERE)), [45, 60, 75], [0, 1, 0]), [1, 0, 0])
    cameras = cameras_on(aim, HERE + BESIDE)
    seen, turning = observations_of(POINTS, cameras), CausalTurning(LENS)
    assert camera_moves(seen, LENS.size) is True
    assert all(turn is not None for turn in list(map(turning, seen))[46:76])


def test_a_caption_does_not_hold_the_camera_still():
    caption = np.column_stack([5000 + np.arange(200), np.linspace(200, 760, 200), np.full(200, 500)])
    seen = [Observation(o.time, corners=np.vstack([o.corners, caption[::4]])) for o in observations_of(POINTS, HELD)]
    assert camera_moves(seen, LENS.size) is True


def test_before_a_blank_wall_the_feet_decide():
    assert camera_moves(observations_of(POINTS[:0], HELD), LENS.size) is None
    for places, followed in ((WALK + BESIDE, True), (HERE + BESIDE, False)):
        cameras = cameras_on(places - BESIDE, places)
        lifted = Walker(WALK, cameras)(cameras, None)[0]
        lifted.joints[:, [7, 8, 10, 11], 1] -= 0.1 * (1 - lifted.contacts)  # a free foot is lifted
        assert (on_the_spot(lifted, TRIPOD) == followed).all()


def test_live_a_tripod_never_turns_and_a_hand_is_followed():
    turning = CausalTurning(LENS)
    assert all(turning(each) is None for each in observations_of(POINTS, TRIPOD))
    turning, rotation = CausalTurning(LENS), HELD.rotations[0]
    for each, true in zip(observations_of(POINTS, HELD), HELD.rotations):
        turn = turning(each)
        rotation = rotation if turn is None else turn @ rotation
        assert np.degrees(np.linalg.norm(matrix_to_axis_angle(rotation @ true.T))) < 0.25
