from dataclasses import replace

import numpy as np
import pytest

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import DEPTH, DEPTH_SURENESS, EXCHANGED, OFFSET
from posewright.perception.body.augmentation import with_relief_of
from posewright.perception.body.cues import JOINTS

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


def test_the_offsets_bring_the_landmarks_nearer_to_the_joints(walk):
    bodies = [each.body for each in walk.observations]
    truth = walk.true_joints([f"{side}_{name}" for name in PAIRS for side in ("left", "right")])
    pixels, offsets = (np.array(each)[:, LIMBS] for each in zip(*((b.pixels, b.relief[:, OFFSET]) for b in bodies)))
    assert miss_through_the_best_camera(pixels + offsets, truth) < 0.9 * miss_through_the_best_camera(pixels, truth)


def miss_through_the_best_camera(pixels, joints):
    pixels, joints = pixels.reshape(-1, 2), np.pad(joints.reshape(-1, 3), [(0, 0), (0, 1)], constant_values=1)
    rows = np.block([[joints, 0 * joints, -pixels[:, :1] * joints], [0 * joints, joints, -pixels[:, 1:] * joints]])
    seen = joints @ np.linalg.svd(rows, full_matrices=False)[2][-1].reshape(3, 4).T
    return np.linalg.norm(seen[:, :2] / seen[:, 2:] - pixels, axis=1).mean()


def test_the_sides_of_someone_who_faces_the_camera_are_not_doubted(talk):
    assert max(each.body.relief[:, EXCHANGED].max() for each in talk.observations) < 0.2


def test_it_is_surer_of_what_is_in_the_picture_and_says_nothing_of_other_landmarks(talk):
    sureness = np.mean([each.body.relief[:, DEPTH_SURENESS] for each in talk.observations], 0)
    assert sureness[list(marks.ELBOWS)].min() > 1.5 * sureness[list(marks.ANKLES)].max() > 0
    assert not np.delete(sureness, JOINTS).any()


def test_another_networks_relief_counts_only_where_it_found_the_same_joint(walk):
    other, wrist = walk.observations[10].body, marks.WRISTS[0]
    pixels = other.pixels.copy()
    pixels[wrist] += 0.15 * other.crop.side
    body = replace(other, pixels=pixels, relief=np.zeros_like(other.relief))
    relief = with_relief_of(other, body).relief
    assert relief[wrist, DEPTH_SURENESS] < 0.01 * other.relief[wrist, DEPTH_SURENESS]
    assert np.delete(relief, wrist, 0) == pytest.approx(np.delete(other.relief, wrist, 0))
    assert pixels[wrist] + relief[wrist, OFFSET] == pytest.approx(other.pixels[wrist] + other.relief[wrist, OFFSET])
    assert with_relief_of(replace(other, score=0.1), body) is body


@pytest.mark.parametrize("turned", [False, True])
def test_another_networks_relief_is_kept_where_it_names_the_sides_otherwise(talk, turned):
    other = talk.observations[10].body
    order = marks.order_with(np.array([True, turned]))
    relief = with_relief_of(other, replace(other, pixels=other.pixels[order], relief=0 * other.relief)).relief
    assert relief[:, DEPTH_SURENESS] == pytest.approx(other.relief[order, DEPTH_SURENESS])
    assert relief[:, DEPTH] == pytest.approx(other.relief[order, DEPTH] * (-1 if turned else 1))
    assert (marks.exchange_chances(relief) > 0.5).tolist() == [True, turned]
