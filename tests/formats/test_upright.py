"""Levelling a camera's space has two kinds of evidence, and each must do where the other is missing."""

from dataclasses import replace

import numpy as np
import pytest

from formats.samples import bvh_text, limb_degrees, turned, walk
from posewright.formats.upright import stand
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import INDEX


def levelled(clip, tilt):
    poses, trans = turned(clip, axis_angle_to_matrix(np.array([np.pi / 2 + tilt, 0, 0])), (1, 1, 4))
    return stand(replace(clip, poses=poses, trans=trans), None, "-y", camera=True)


def test_someone_who_stands_still_is_levelled_by_their_balance_and_starts_over_the_origin():
    standing = walk(1)
    standing.poses[:, 1:12] = 0
    clip = levelled(standing, 0.3)
    assert limb_degrees(clip, standing).max() < 5
    assert clip.forward()[1][0, 0, :2] == pytest.approx(0)


def test_someone_who_walks_stooping_is_levelled_by_where_their_feet_stood():
    stooping = walk(150)
    stooping.poses[:, INDEX["spine1"], 0] = 1.2
    assert limb_degrees(levelled(stooping, 0.2), stooping).max() < 5


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_a_bvh_whose_world_is_not_its_rest_skeletons_stands_as_its_motion_does(read):
    clip = walk()
    poses, trans = turned(clip, axis_angle_to_matrix(np.array([np.pi / 2, 0, 0])))  # Z up, once written with Y up
    assert limb_degrees(read(bvh_text(replace(clip, poses=poses, trans=trans))), clip).max() < 5
