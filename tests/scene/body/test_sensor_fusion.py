"""A true walk, measured with noise, against a lifter that has it turned away and always planted."""

from pathlib import Path

import numpy as np
import pytest

from posewright.evidence.body import SENSED, BodyEvidence
from posewright.motion import proportions
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.scene.body.sensor_fusion import fused, measure_scales

with np.load(Path(__file__).parents[2] / "data/walk_turn_truth.npz") as truth:
    TRUE = truth["joints"][:, :22][..., [0, 2, 1]] * [1, -1, 1] + [0, 1, 8]
HIPS = TRUE[:, 1:3].mean(1)
POINTS = TRUE[:, SENSED] + np.random.default_rng(0).normal(0, 0.01, (len(TRUE), 12, 3))
WEIGHTS = np.ones((len(TRUE), 12, 2))


@pytest.fixture
def lifted():
    frames, wrong = len(TRUE), axis_angle_to_matrix(np.array([0, 1.0, 0]))
    return BodyEvidence(
        joints=(TRUE - HIPS[:, None]) @ wrong.T,
        joint_spread=np.full((frames, 22), 0.03),
        rays=TRUE[..., :2] / TRUE[..., 2:],
        ray_spread=np.full((frames, 22), 0.02),
        rotations=np.tile(wrong, (frames, 22, 1, 1)),
        hips=HIPS * 1.2,
        velocity=np.zeros((frames, 3)),
        up=np.tile([0.0, -1, 0], (frames, 1)),
        contacts=np.ones((frames, 4)),
        proportions=np.zeros((frames, 8)),
        supports=np.zeros((frames, 9)),
        grips=np.zeros((frames, 2)),
    )


def test_the_whole_figure_follows_the_measured_joints(lifted):
    result = fused(lifted, POINTS, WEIGHTS)
    errors = np.linalg.norm(result.joints + result.hips[:, None] - TRUE, axis=-1).mean(0)
    assert np.delete(errors, [10, 11]).max() < 0.025
    assert result.rotations[:, 0].mean(0) == pytest.approx(np.eye(3), abs=0.05)


def test_only_feet_that_are_measured_moving_lose_their_contact(lifted):
    contacts = fused(lifted, POINTS, WEIGHTS).contacts[:, :2]
    speed = np.linalg.norm(np.gradient(TRUE[:, 7:9], axis=0), axis=-1) * 30
    assert contacts[speed < 0.15].mean() > 0.9
    assert contacts[speed > 1].mean() < 0.05


def test_frames_without_depth_keep_the_lifters_estimate(lifted):
    has_depth = (np.arange(len(TRUE)) < 60)[:, None, None]
    result = fused(lifted, POINTS * has_depth, WEIGHTS * has_depth)
    for name, values in vars(result[60:]).items():
        assert (values == getattr(lifted, name)[60:]).all(), name


def test_a_childs_size_and_long_shins_are_measured():
    scales = proportions.AVERAGE * 0.7 * np.where(np.array(proportions.PARTS) == "shin", 1.1, 1)
    points = proportions.skeleton(scales)[SENSED] + POINTS - TRUE[:, SENSED]
    found = measure_scales(points, WEIGHTS)
    assert proportions.size(found) == pytest.approx(proportions.size(scales), rel=0.02)
    assert (found / proportions.AVERAGE).argmax() == proportions.PARTS.index("shin")
    assert measure_scales(points, 0 * WEIGHTS) is None
