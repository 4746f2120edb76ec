from dataclasses import replace

import numpy as np
import pytest

from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle
from posewright.motion.skeleton import INDEX, REST_JOINTS
from posewright.solving.body import targets as goals
from posewright.solving.body.articulation import articulate
from posewright.solving.body.figure import HIPS, MASS, UNKNOWNS, Figure
from posewright.solving.body.fit import fit, normal_equations
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.stance import standing_pose
from posewright.solving.body.targets import FEET, WHOLE_CLIP
from posewright.solving.body.terms import evaluate

UP = np.array([0.0, -1.0, 0.0])


def swaying(frames):
    """Local rotations, and a faultless lifter's view, of someone who stands 3 m away and waves."""
    pose = np.tile(standing_pose(), (frames, 1, 1))
    pose[:, 0, 0] = np.pi
    pose[:, INDEX["left_elbow"], 1] = -1 + 0.5 * np.sin(np.arange(frames) / 9)
    local = axis_angle_to_matrix(pose)
    world, joints = forward(local, np.array([0.2, 0, 3]), REST_JOINTS)
    hips, spread = joints[:, 1:3].mean(1), np.full((frames, 22), 0.02)
    rays, still = joints[..., :2] / joints[..., 2:], np.zeros((frames, 3))
    shape = joints - hips[:, None]
    return local, Lifted(shape, spread, rays, spread, world, hips, still, still + UP, np.ones((frames, 4)), still)


def problem(lifted):
    figure = Figure(REST_JOINTS, articulate(lifted.joints, lifted.rotations, REST_JOINTS))
    unknowns = figure.guessed(lifted.hips)
    return figure, goals.make_targets(lifted, unknowns, WHOLE_CLIP), unknowns


def numeric(function, unknowns):
    steps = 1e-6 * np.eye(unknowns.size).reshape(-1, *unknowns.shape)
    return np.stack([(function(unknowns + step) - function(unknowns - step)) / 2e-6 for step in steps], -1)


def test_articulation_returns_a_consistent_pose_unchanged():
    local, lifted = swaying(5)
    assert articulate(lifted.joints, lifted.rotations, REST_JOINTS) == pytest.approx(local, abs=1e-6)


def test_articulation_points_limbs_at_the_joints_when_the_guess_is_off():
    lifted = swaying(5)[1]
    guess = lifted.rotations @ axis_angle_to_matrix(np.random.default_rng(0).normal(0, 0.1, (5, 22, 3)))
    joints = forward(articulate(lifted.joints, guess, REST_JOINTS), lifted.joints[:, 0], REST_JOINTS)[1]
    assert np.linalg.norm(joints - lifted.joints, axis=-1).mean() < 0.015


@pytest.mark.parametrize(("joint", "axis", "sign"), [("left_knee", 0, 1), ("left_elbow", 1, -1), ("right_elbow", 1, 1)])
def test_knees_and_elbows_bend_one_way(joint, axis, sign):
    local, lifted = swaying(6)
    local[:, INDEX[joint]] = axis_angle_to_matrix(-0.5 * sign * np.eye(3)[axis])
    world, joints = forward(local, np.array([0.2, 0, 3]), REST_JOINTS)
    broken = replace(
        lifted, joints=joints - lifted.hips[:, None], rotations=world, rays=joints[..., :2] / joints[..., 2:]
    )
    figure, targets, unknowns = problem(broken)
    angles = matrix_to_axis_angle(figure.local(fit(figure, targets, unknowns, 8)))
    assert (sign * angles[:, INDEX[joint], axis]).min() > -0.02


def test_the_jacobian_matches_finite_differences():
    figure, _, unknowns = problem(swaying(1)[1])
    unknowns = unknowns + np.random.default_rng(0).normal(0, 0.4, unknowns.shape)
    expected = numeric(lambda trial: figure.pose(trial)[1], unknowns)
    assert figure.jacobian(unknowns, *figure.pose(unknowns)) == pytest.approx(expected, abs=1e-6)


def test_the_gradient_of_every_term_matches_finite_differences():
    lifted = swaying(4)[1]
    figure, targets, unknowns = problem(lifted)
    targets = goals.with_floor(
        goals.with_contacts(targets, lifted.contacts, WHOLE_CLIP), UP, -0.9, lifted.contacts, WHOLE_CLIP
    )
    targets = goals.with_flight(targets, np.ones(4, bool), WHOLE_CLIP)
    targets = goals.with_depths(targets, [4, 20], np.full((4, 2), 3.1), np.ones((4, 2)), WHOLE_CLIP)
    unknowns = unknowns + np.random.default_rng(0).normal(0, 0.1, unknowns.shape)
    world, points = figure.pose(unknowns)
    gradient = normal_equations(evaluate(targets, unknowns, points), figure.jacobian(unknowns, world, points))[1]
    expected = numeric(lambda trial: evaluate(targets, trial, figure.pose(trial)[1]).value, unknowns)
    assert gradient.ravel() == pytest.approx(expected, rel=1e-3, abs=1e-2)


def test_the_curvature_is_the_gradients_derivative_at_a_perfect_fit():
    lifted = swaying(1)[1]
    figure, targets, unknowns = problem(Lifted(*(np.repeat(values, 4, 0) for values in vars(lifted).values())))

    def equations(trial):
        world, points = figure.pose(trial)
        return normal_equations(evaluate(targets, trial, points), figure.jacobian(trial, world, points))

    expected = numeric(lambda trial: equations(trial)[1][1], unknowns)[:, UNKNOWNS:]
    assert equations(unknowns)[0][1, :, : 3 * UNKNOWNS] == pytest.approx(expected, rel=1e-3, abs=1)


def test_a_long_noisy_clip_is_smooth_across_windows_with_its_feet_held():
    lifted, random = swaying(400)[1], np.random.default_rng(0)
    noisy = replace(
        lifted,
        joints=lifted.joints + random.normal(0, 0.02, lifted.joints.shape),
        rays=lifted.rays + random.normal(0, 0.005, lifted.rays.shape),
        hips=lifted.hips * random.normal(1, 0.02, (400, 1)),
    )
    figure, targets, unknowns = problem(noisy)
    points = figure.pose(fit(figure, goals.with_contacts(targets, noisy.contacts, WHOLE_CLIP), unknowns, 6))[1]
    errors = points[:, :HIPS] - lifted.joints - lifted.hips[:, None]
    assert np.linalg.norm(errors, axis=-1).mean() < 0.012
    assert np.abs(np.diff(errors, 2, axis=0)).max() < 0.02  # the noise reaches 0.2
    assert np.abs(np.diff(points[:, FEET], axis=0)).max() < 0.001


def test_a_body_in_the_air_falls_at_gravitys_rate():
    lifted = swaying(12)[1]
    vague = replace(lifted, ray_spread=lifted.ray_spread * 20, velocity=np.linspace(1.2, -1.2, 12)[:, None] * UP)
    figure, targets, unknowns = problem(vague)
    points = figure.pose(fit(figure, goals.with_flight(targets, np.ones(12, bool), WHOLE_CLIP), unknowns, 8))[1]
    assert 900 * np.diff(points[:, MASS] @ UP, 2).mean() == pytest.approx(-9.81, abs=1.0)
