import numpy as np
import pytest

from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle
from posewright.retarget.channels import KeyedChannels
from posewright.retarget.glide import Glide, RigPose


def pose(value):
    turn = axis_angle_to_matrix(np.array([[[0, 0, value]]], float))
    return RigPose(KeyedChannels(turn, np.full((1, 1, 3), value), {0: np.array([value])}), np.full(52, value))


def values(shown):
    channels = shown.channels
    turn = matrix_to_axis_angle(channels.rotations)[0, 0, 2]
    return [turn, channels.locations[0, 0, 0], channels.scales[0][0], shown.face_weights[0]]


def test_the_rig_moves_evenly_to_each_pose_from_wherever_it_is_and_then_rests():
    glide = Glide()
    glide.aim(pose(0.2), 0.0, 0.1)
    assert values(glide.at(0.0)) == pytest.approx([0.2] * 4) and glide.at(0.5) is None
    glide.aim(pose(1.0), 1.0, 0.1)
    assert values(glide.at(1.025)) == pytest.approx([0.4] * 4)
    glide.aim(pose(0.0), 1.025, 0.1)
    assert values(glide.at(1.075)) == pytest.approx([0.2] * 4)
    assert values(glide.at(1.2)) == pytest.approx([0.0] * 4) and glide.at(1.3) is None


def test_a_pose_after_a_stall_is_not_slow_to_come():
    glide = Glide()
    glide.aim(pose(0.0), 0.0, 0.1)
    glide.at(0.0)
    glide.aim(pose(1.0), 5.0, 5.0)
    assert values(glide.at(5.2)) == pytest.approx([1.0] * 4)
