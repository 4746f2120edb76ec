from dataclasses import replace

import numpy as np
import pytest

from posewright.evidence.body_landmarks import ANKLES, EXCHANGED, HIPS, IS_LOWER, KNEES, MIRROR, OFFSET
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.networks.temporal import TemporalNetwork
from posewright.perception.lifting.features import FeatureMaker
from posewright.perception.lifting.lifter import CausalLifter, lift
from posewright.perception.lifting.swaps import CausalSwapRepair, repair_swaps
from posewright.perception.lifting.track import LandmarkTrack
from posewright.weights import load_weights

LENS = Camera.from_fov((1280, 720), 65)


@pytest.fixture
def track(walk):
    return LandmarkTrack.of([observation.body for observation in walk.observations])


def exchanged(track, frames, marks):
    pixels, order = track.pixels.copy(), np.arange(33)
    order[marks] = np.array(MIRROR)[marks]
    pixels[frames] = pixels[frames][:, order]
    return replace(track, pixels=pixels)


def with_chances(track, arms, legs):
    relief = track.relief.copy()
    relief[..., EXCHANGED] = np.where(IS_LOWER, legs, arms)
    return replace(track, relief=relief)


@pytest.fixture
def frontal(talk):
    return LandmarkTrack.of([observation.body for observation in talk.observations])


@pytest.mark.parametrize("marks", [slice(None), slice(HIPS[0])], ids=["turned", "arms"])
@pytest.mark.parametrize("frames", [slice(0, 4), slice(20, 21), slice(20, 32)], ids=["start", "spike", "stretch"])
def test_a_swap_is_undone(frontal, frames, marks):
    assert np.array_equal(repair_swaps(exchanged(frontal, frames, marks)).pixels, frontal.pixels)


def test_a_swap_is_undone_as_it_comes(frontal):
    repair, swapped = CausalSwapRepair(), exchanged(frontal, slice(20, 28), slice(None))
    repaired = [repair(swapped[frame : frame + 1]).pixels for frame in range(len(swapped))]
    assert np.array_equal(np.concatenate(repaired), frontal.pixels)


@pytest.mark.parametrize("causal", [False, True])
def test_a_swap_that_lasts_throughout_is_undone_only_if_the_relief_sees_it(frontal, causal):
    def repaired(track):
        if not causal:
            return repair_swaps(track).pixels
        repair = CausalSwapRepair()
        return np.concatenate([repair(track[frame : frame + 1]).pixels for frame in range(len(track))])

    swapped = exchanged(frontal, slice(None), slice(None))
    for chances in ((0.01, 0.01), (0.45, 0.45), (0.3, 0.05), (0.005, 0.45)):
        assert np.array_equal(repaired(with_chances(swapped, *chances)), swapped.pixels)
    assert np.array_equal(repaired(with_chances(swapped, 0.7, 0.7)), frontal.pixels)
    assert np.array_equal(repaired(with_chances(exchanged(frontal, slice(None), ~IS_LOWER), 0.9, 0.01)), frontal.pixels)


def striding(track):
    walking = track[np.zeros(40, int)]
    stride = 0.2 * np.ptp(walking.pixels[0, :, 1]) * np.sin(np.linspace(-1.5, 1.5, 40))
    for pair, share in ((KNEES, 0.4), (ANKLES, 0.7)):
        walking.pixels[:, pair] = walking.pixels[:, pair].mean(1, keepdims=True)
        walking.pixels[:, pair, 0] += share * np.outer(stride, [1, -1])
    return walking


def test_legs_that_change_names_as_they_pass_are_put_right(track):
    """Seen from the side, the network tends to call the front leg by one name, until the stride is at its widest.

    Exchanging the few frames after that jump would smooth it too. A relief that is merely in doubt tells which.
    """
    walking = striding(track)
    swapped, legs = exchanged(walking, slice(20, 33), IS_LOWER), [*KNEES, *ANKLES]
    in_doubt = with_chances(swapped, 0.005, 0.005).relief
    in_doubt[20:33, IS_LOWER, EXCHANGED] = 0.2
    for relief, mended in ((in_doubt, True), (0 * in_doubt, False)):
        pixels = repair_swaps(replace(swapped, relief=relief)).pixels
        assert np.array_equal(pixels[25:, legs], walking.pixels[25:, legs]) == mended


def test_legs_that_meet_pass_each_other_even_if_the_relief_doubts_the_wrong_frames(track):
    stride, legs = striding(track), [*KNEES, *ANKLES]
    walking = stride[np.r_[0:40:2, 39:19:-2]]  # at a walker's pace, and on until the legs meet again
    swapped = with_chances(exchanged(walking, slice(10, 20), IS_LOWER), 0.005, 0.3)
    swapped.relief[10:20, IS_LOWER, EXCHANGED] = 0.2
    assert np.array_equal(repair_swaps(swapped).pixels[11:29, legs], walking.pixels[11:29, legs])


def test_a_real_turn_is_no_swap(track):
    assert (repair_swaps(track).pixels[:, : HIPS[0]] == track.pixels[:, : HIPS[0]]).all((1, 2)).mean() > 0.95


def test_a_gap_is_bridged_and_marked_but_a_low_frame_rate_is_not(track):
    kept = np.array([0, 3, 6, 18, 21])
    seen = track[kept].resampled(kept / 30, np.arange(22) / 30, 0.25).seen
    assert seen.tolist() == [1] * 9 + [0] * 7 + [1] * 6


def test_frame_by_frame_equals_all_at_once(track):
    def maker():
        return FeatureMaker(np.array(LENS.size), np.array(LENS.focal), np.array(LENS.centre))

    network = TemporalNetwork(load_weights("lifter"), "causal.")
    stream, features, up = TemporalNetwork(network.weights, carry_on=True), maker(), np.array([0, -1.0, 0])
    stepped = [stream(features(track[frame : frame + 1], up).values) for frame in range(len(track))]
    assert np.concatenate(stepped) == pytest.approx(network(maker()(track, up).values), abs=2e-3)


def test_frames_lifted_together_end_as_those_lifted_one_by_one(track):
    apart, together = CausalLifter(LENS), CausalLifter(LENS)
    for start in range(0, 30, 3):
        each = [apart(track[frame : frame + 1], None) for frame in range(start, start + 3)]
        last = together(track[start : start + 3], None)
        assert last.joints == pytest.approx(each[-1].joints, abs=1e-4)
        assert last.velocity == pytest.approx(sum(one.velocity for one in each), abs=1e-3)


def test_both_lifters_beat_the_image_networks_own_depth(walk, track):
    names = ["shoulder", "elbow", "wrist", "knee", "ankle"]
    truth = walk.true_joints([f"{side}_{name}" for name in names for side in ("left", "right")])
    joints, live = [16, 17, 18, 19, 20, 21, 4, 5, 7, 8], CausalLifter(LENS)
    causal = np.concatenate([live(track[frame : frame + 1], None).joints for frame in range(len(track))])
    own = walk.aligned_error(track.world[:, [11, 12, 13, 14, 15, 16, 25, 26, 27, 28]], truth)
    assert walk.aligned_error(causal[:, joints], truth) < 0.8 * own
    assert walk.aligned_error(lift(track, CameraPath.of(LENS)).joints[:, joints], truth) < 0.6 * own


def test_a_mirrored_track_is_lifted_to_the_mirrored_pose(track):
    order = list(MIRROR)
    pixels, world = (track.pixels * [-1, 1] + [1279, 0])[:, order], (track.world * [-1, 1, 1])[:, order]
    relief = track.relief[:, order]
    relief[..., OFFSET] *= [-1, 1]
    flipped = LandmarkTrack(pixels, world, track.visibility[:, order], track.seen, track.peaks[:, order], relief)
    direct, mirrored = (lift(each, CameraPath.of(LENS)) for each in (track, flipped))
    assert mirrored.joints[:, [5, 4, 21, 20]] * [-1, 1, 1] == pytest.approx(direct.joints[:, [4, 5, 20, 21]], abs=1e-4)
