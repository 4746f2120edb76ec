import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from posewright.motion import rotations as r

HALF_TURNS = np.pi * np.vstack([np.eye(3), r.unit(np.ones((1, 3)))])
VECTORS = np.vstack([Rotation.random(200, 0).as_rotvec(), np.zeros(3), [1e-9, 0, 0], HALF_TURNS])
MATRICES = Rotation.from_rotvec(VECTORS).as_matrix()


def test_axis_angle_gives_scipys_matrices():
    assert r.axis_angle_to_matrix(VECTORS) == pytest.approx(MATRICES, abs=1e-12)


@pytest.mark.parametrize(
    ("there", "back"),
    [
        (r.matrix_to_axis_angle, r.axis_angle_to_matrix),
        (r.matrix_to_quaternion, r.quaternion_to_matrix),
        (r.matrix_to_sixd, r.sixd_to_matrix),
    ],
)
def test_round_trips_hold_at_no_turn_and_half_a_turn(there, back):
    assert back(there(MATRICES)) == pytest.approx(MATRICES, abs=1e-9)
    assert back(there(MATRICES[0])) == pytest.approx(MATRICES[0], abs=1e-9)


def test_a_swing_reaches_its_target_without_twist_even_when_opposed():
    source, target = r.unit(np.random.default_rng(0).normal(size=(2, 50, 3)))
    assert r.twist_angle(r.swing(source, target), source) == pytest.approx(0, abs=1e-9)
    target[0] = -source[0]
    assert r.rotate(r.swing(source, target), source) == pytest.approx(target, abs=1e-7)


def test_a_rigid_fit_ignores_what_has_no_weight_and_never_mirrors():
    source = np.random.default_rng(1).normal(size=(4, 3))
    target = source @ r.transpose(MATRICES)
    target[:, 0] = 9
    assert r.rigid_fit(source, target, np.array([0, 1, 2, 1.0])) == pytest.approx(MATRICES, abs=1e-9)
    assert np.linalg.det(r.rigid_fit(source, -source)) == pytest.approx(1)


def test_two_full_turns_keep_their_signs_continuous():
    spin = r.axis_angle_to_matrix(np.linspace(0, 4 * np.pi, 100)[:, None] * [0, 0, 1])
    assert np.abs(np.diff(r.continuous(r.matrix_to_quaternion(spin)), axis=0)).max() < 0.07


def test_a_blend_takes_the_short_way():
    start, end = r.axis_angle_to_matrix(np.radians([[0, 0, 170.0], [0, 0, -170.0]]))
    assert r.blend(start, end, 0.5) == pytest.approx(np.diag([-1, -1, 1]), abs=1e-9)
