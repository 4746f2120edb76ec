import numpy as np
import pytest

from posewright.motion.camera import Camera
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.perception.depth.floor import fit_floor

CAMERA = Camera.from_fov((320, 240), 70)
LEVEL = np.array([0.0, -1.0, 0.0])
RAYS = CAMERA.rays(np.stack(np.meshgrid(np.arange(320.0), np.arange(240.0)), -1))


def room(pitch, roll, table=False):
    """A camera 1.3 m above the floor and 5 m from a wall, with a stereo sensor's noise and holes."""
    turn = axis_angle_to_matrix(np.radians([pitch, 0, roll]))
    up, ahead = turn @ LEVEL, turn[:, 2]
    falls = np.maximum(-RAYS @ up, 1e-6)
    depth = np.minimum(1.3 / falls, 5 / (RAYS @ ahead))
    if table:
        depth = np.where((0.55 / falls * (RAYS @ ahead) < 2) & (RAYS[..., 0] < 0.25), 0.55 / falls, depth)
    random = np.random.default_rng(0)
    depth += random.normal(0, 0.002, depth.shape) * depth**2
    depth[random.random(depth.shape) < 0.1] = 0
    return depth.astype(np.float32), up


@pytest.mark.parametrize(("pitch", "roll", "table"), [(0, 0, False), (25, 8, False), (10, -15, False), (22, 0, True)])
def test_the_floor_is_found_beside_walls_and_tables(pitch, roll, table):
    depth, true_up = room(pitch, roll, table)
    up, height = fit_floor(depth, CAMERA, LEVEL)
    assert np.degrees(np.arccos(up @ true_up)) < 0.3
    assert height == pytest.approx(1.3, abs=0.015)


@pytest.mark.parametrize("depth", [room(-20, 0)[0], np.zeros((240, 320)), np.full((240, 320), np.nan)])
def test_no_floor_is_made_up(depth):
    assert fit_floor(depth, CAMERA, LEVEL) is None
