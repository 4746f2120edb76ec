from dataclasses import replace

import numpy as np
import pytest

from faultless import LENS, lifted_from, waving
from posewright.motion.camera import Camera
from posewright.motion.floors import Gravity, Ground, fit_ground, resting_heights
from posewright.motion.rotations import axis_angle_to_matrix, unit
from posewright.motion.skeleton import CONTACT_JOINTS
from posewright.scene.world.ground import known_up, placed
from posewright.scene.world.lens_from_steps import lens_from_steps
from posewright.scene.world.vanishing import gravity_from_edges, lens_from_edges

LEVEL = np.array([0.0, -1.0, 0.0])
UP = axis_angle_to_matrix(np.radians([12.0, 0, 6])) @ LEVEL


def degrees(first, second):
    return np.degrees(np.arccos(min(first @ second, 1)))


def room(fov):
    """A tilted camera, and the edges that it sees of a room's three directions, among clutter."""
    random = np.random.default_rng(0)
    camera = placed(Camera.from_fov((1280, 720), fov), Ground(UP, -1.5), np.array([0, 0, 5.0]))
    directions = np.vstack([np.tile(axis_angle_to_matrix(np.array([0, 0, 0.7])), (35, 1)), random.normal(size=(60, 3))])
    starts = random.uniform([-2.5, -1, 0], [2.5, 2, 2.5], (len(directions), 3))
    edges = camera.project(np.stack([starts, starts + 0.7 * unit(directions)], 1))
    return camera, edges + random.normal(0, 0.3, edges.shape)


def test_upright_edges_correct_a_poor_guess_of_gravity():
    camera, edges = room(65)
    gravity = gravity_from_edges(edges, camera, Gravity.within(LEVEL, 5))
    assert degrees(gravity.up, UP) < 1
    assert known_up(gravity) is not None


def test_fewer_edges_that_lean_as_the_guess_does_lose_to_the_upright_ones():
    camera, _ = room(65)
    leaning = axis_angle_to_matrix(np.radians([-14.0, 0, 0])) @ UP
    random = np.random.default_rng(0)
    starts = camera.rays(random.uniform(0, camera.size, (90, 2))) * 4
    directions = np.vstack([np.tile(UP, (50, 1)), np.tile(leaning, (40, 1))])
    ends = np.stack([starts, starts + 0.5 * directions], 1)
    edges = ends[..., :2] / ends[..., 2:] * camera.focal + camera.centre
    assert degrees(gravity_from_edges(edges, camera, Gravity.within(leaning, 5)).up, UP) < 2


@pytest.mark.parametrize("count", [0, 60])
def test_clutter_alone_leaves_the_guess(count):
    camera, edges = room(65)
    gravity = gravity_from_edges(edges[len(edges) - count :], camera, Gravity.within(LEVEL, 5))
    assert degrees(gravity.up, LEVEL) < 1e-3
    assert known_up(gravity) is None


@pytest.mark.parametrize("fov", [48, 82])
def test_square_edges_give_the_lens(fov):
    lens, edges = Camera.from_fov((1280, 720), 65), room(fov)[1]
    up = gravity_from_edges(edges, lens, Gravity.within(UP, 5)).up
    assert lens_from_edges(edges, lens, up).fov == pytest.approx(fov, abs=5)


def test_a_walk_levels_the_floor_and_a_step_up_does_not():
    camera, turn = room(65)[0], np.linspace(0, 2 * np.pi, 300)
    points = np.stack([1.5 * np.cos(turn), 1.5 * np.sin(turn), 0.4 * (turn > 5.6)], 1)[:, None].repeat(22, 1)
    points[..., 2] += np.where(np.isin(np.arange(22), CONTACT_JOINTS), resting_heights(), 1)
    guess = Gravity.within(axis_angle_to_matrix(np.radians([3.0, 0, 0])) @ UP, 5)
    ground = fit_ground(guess, camera.from_world(points), np.ones((300, 4)))
    assert degrees(ground.up, UP) < 0.3
    assert ground.level == pytest.approx(-1.5, abs=0.03)


def walking_away(zoom):
    """Footfalls from 3 to 7 m, seen from above through a lens that is `zoom` times as long as was assumed."""
    clip = replace(waving(90), camera=placed(LENS, Ground(unit(np.array([0, -1.0, -0.3])), -2.0), np.array([0, 1, 3])))
    clip.trans[:, 1] += np.linspace(0, 4, 90)
    lifted = lifted_from(clip)
    return replace(lifted, hips=lifted.hips / [1, 1, zoom])


@pytest.mark.parametrize("zoom", [1.0, 2.0])
def test_with_no_edges_the_lens_is_the_one_that_levels_the_footfalls(zoom):
    lifted = walking_away(zoom)
    found = lens_from_steps([lifted], LENS, Gravity.within(lifted.up[0], 5))
    assert found.focal == pytest.approx(zoom * LENS.focal, rel=0.25) and (found is LENS) == (zoom == 1)
