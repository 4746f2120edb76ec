from dataclasses import replace

import numpy as np
import pytest

from posewright.tracking import body_landmarks as marks
from posewright.tracking.body_cues import JOINTS
from posewright.tracking.body_landmarks import DEPTH, SURENESS
from posewright.tracking.mirrored_look import with_relief_of

PAIRS = {
    "shoulder": marks.SHOULDERS,
    "elbow": marks.ELBOWS,
    "wrist": marks.WRISTS,
    "hip": marks.HIPS,
    "knee": marks.KNEES,
    "ankle": marks.ANKLES,
}
LIMBS = [mark for pair in PAIRS.values() for mark in pair]


def test_the_relief_is_much_nearer_the_truth_than_the_body_networks_own_depth(walk):
    bodies = [each.body for each in walk.observations]
    truth = walk.true_joints([f"{side}_{name}" for name in PAIRS for side in ("left", "right")])
    own = np.array([body.world[LIMBS] for body in bodies])
    read = np.dstack([own[..., :2], [body.relief[LIMBS, DEPTH] for body in bodies]])
    assert walk.aligned_error(read, truth) < 0.8 * walk.aligned_error(own, truth)


def test_it_is_surer_of_what_is_in_the_picture_and_says_nothing_of_other_landmarks(talk):
    sureness = np.mean([each.body.relief[:, SURENESS] for each in talk.observations], 0)
    assert sureness[list(marks.ELBOWS)].min() > 1.5 * sureness[list(marks.ANKLES)].max() > 0
    assert not np.delete(sureness, JOINTS).any()


def test_another_networks_relief_counts_only_where_it_found_the_same_joint(walk):
    other, wrist = walk.observations[10].body, marks.WRISTS[0]
    pixels = other.pixels.copy()
    pixels[wrist] += 0.15 * other.crop.side
    body = replace(other, pixels=pixels, relief=np.zeros_like(other.relief))
    relief = with_relief_of(other, body).relief
    assert relief[wrist, SURENESS] < 0.01 * other.relief[wrist, SURENESS]
    assert np.delete(relief, wrist, 0) == pytest.approx(np.delete(other.relief, wrist, 0))
    assert with_relief_of(replace(other, score=0.1), body) is body
