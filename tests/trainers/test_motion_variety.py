import numpy as np
import pytest

from posewright.motion import canonical, proportions
from posewright.motion.kinematics import forward, to_local
from posewright.motion.rotations import length, unit
from posewright.motion.skeleton import Y_UP_TO_Z_UP
from training.lifter import isolations
from training.lifter.conventions import ELBOW, KNEE, evened_out
from training.lifter.variation import ANKLES, CHEST, ELBOWS, KNEES, SHOULDERS, THIGHS, TOES, WRISTS, X, Y, Z, about

SMPLX_REST = proportions.skeleton(proportions.AVERAGE)
REST = canonical.skeleton(SMPLX_REST)


def standing(frames):
    local = np.tile(np.eye(3), (frames, 22, 1, 1))
    local[:, 0], local[:, SHOULDERS] = Y_UP_TO_Z_UP, about(Z, np.array([-75, 75]))
    local[:, THIGHS], local[:, KNEES], local[:, ANKLES] = (about(X, np.array(each)) for each in (-4, 8, -4))
    return local


def test_a_limb_with_no_bend_is_straight_on_smplx_too():
    world, joints = forward(standing(1), np.zeros(3), REST)
    assert forward(to_local(canonical.to_smplx(world)), np.zeros(3), SMPLX_REST)[1] == pytest.approx(joints)
    upper, lower = (unit(joints[0, end] - joints[0, start]) for start, end in ((SHOULDERS, ELBOWS), (ELBOWS, WRISTS)))
    assert upper == pytest.approx(lower)


def test_a_performer_whose_limbs_never_straighten_is_straightened_and_stood_up():
    local, bends = standing(200), np.linspace(0, 1, 200)[:, None] ** 3
    local[:, ELBOWS] = about(Y, (28 + 122 * bends) * [-1, 1])
    local[:, KNEES] = about(X, np.full((200, 2), 15))
    local[:, 3] = about(X, np.array(10))
    world, before = forward(local, np.zeros(3), REST)
    evened, offset = evened_out(world)
    world, after = forward(evened, np.zeros(3), REST)
    assert offset == pytest.approx(22, abs=0.5)
    assert ELBOW.bends(world)[[0, -1], 0] == pytest.approx([6, 150], abs=0.5)
    assert KNEE.bends(world) == pytest.approx(2, abs=0.1)
    assert world[:, CHEST, Z, Y] == pytest.approx(1)
    reaches = [unit(joints[0, WRISTS] - joints[0, SHOULDERS]) for joints in (before, after)]
    assert reaches[0] == pytest.approx(reaches[1], abs=0.02)


@pytest.mark.parametrize("footwork", [False, True])
def test_hips_sway_and_feet_pivot_with_the_soles_on_the_floor(footwork):
    local, random = standing(60), np.random.default_rng(0)
    start = forward(local, np.zeros(3), REST)[1]
    moved = [isolations.over_the_feet(random, local, np.zeros((60, 3)), REST, footwork=footwork) for _ in range(10)]
    world, joints = forward(*map(np.array, zip(*moved)), REST)
    rises = (joints - start)[..., ANKLES + TOES, 2].reshape(10, 60, 2, 2)
    assert np.abs(rises.min(2)).max() < 0.012
    if footwork:
        assert rises.max((0, 1, 3)).min() > 0.05 and world[..., ANKLES, X, Z].std() > 0.15
    else:
        assert length(joints - start)[..., ANKLES + TOES, :].max() < 0.002 and world[..., 0, Z, X].std() > 0.06
