import numpy as np
import pytest

from posewright.motion import floors
from posewright.motion.gaps import Gaps, eased_through_zero
from posewright.motion.rotations import axis_angle_to_matrix, length, rotate
from posewright.motion.two_bones import bend_for, reach_for, span_for

TIMES = np.array([1.0, 2.0, 6.0])


def test_gaps_are_measured_and_the_ends_are_held():
    gaps = Gaps(TIMES, np.array([0.0, 1.0, 1.5, 2.0, 3.0, 6.0, 8.0]))
    assert gaps.length.tolist() == [np.inf, 0, 1, 0, 4, 0, np.inf]
    assert gaps.distance.tolist() == [1, 0, 0.5, 0, 1, 0, 2]
    assert gaps.values(10 * TIMES).tolist() == [10, 10, 15, 20, 30, 60, 60]
    assert gaps.presence(longest=1, hold=0.5, fade=1).tolist() == [0.5, 1, 1, 1, 0.5, 1, 0]


def test_a_gap_in_a_pose_is_crossed_the_short_way_round():
    poses = np.radians([[0, 0, 170], [0, 0, -170]])
    (middle,) = Gaps(np.array([0, 2]), np.array([1])).poses(poses)
    assert axis_angle_to_matrix(middle) == pytest.approx(np.diag([-1, -1, 1]))


def test_a_correction_crosses_a_short_gap_and_lets_go_in_a_long_one():
    times = np.arange(40.0)
    known = np.isin(times, [0, 4, 39])
    eased = eased_through_zero(np.where(known, 1.0, 99)[:, None], known, times, reach=10)[:, 0]
    assert eased[:5] == pytest.approx(1)
    assert not eased[14:30].any()
    assert abs(np.diff(eased)).max() < 0.16


def test_the_resting_level_passes_over_glitches_and_a_brief_level_counts_only_if_asked():
    heights = np.concatenate([[-2.0, -1.5], np.full(10, -0.8), np.zeros(30), np.full(58, 0.5)])
    assert floors.resting_level(heights) == 0
    assert floors.resting_level(heights, floors.NOW_AND_THEN) == -0.8


def test_two_bones_reach_what_they_can_and_keep_their_lengths():
    top, middle, end, target, front = np.random.default_rng(0).normal(size=(5, 200, 3))
    new_middle, new_end, upper_turn, lower_turn = reach_for(top, middle, end, target, front)
    assert rotate(upper_turn, middle - top) == pytest.approx(new_middle - top)
    assert rotate(lower_turn, end - middle) == pytest.approx(new_end - new_middle)
    upper, lower, wanted = length(middle - top), length(end - middle), length(target - top)
    reachable = ((1.01 * abs(upper - lower) < wanted) & (wanted < upper + lower))[:, 0]
    assert 50 < reachable.sum() < 200
    assert new_end[reachable] == pytest.approx(target[reachable])
    assert span_for(upper, lower, bend_for(upper, lower, wanted))[reachable] == pytest.approx(wanted[reachable])


def test_a_straight_limb_bends_to_its_front():
    top, middle, end, target, front = np.array([[0, 0, 2], [0, 0, 1], [0, 0, 0], [0, 0, 0.8], [0, -1, 0]], float)
    assert reach_for(top, middle, end, target, front)[0] == pytest.approx([0, -0.8, 1.4])
