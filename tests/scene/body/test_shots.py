"""The whole-clip and the live body, from a scripted lifter: each term reaches the fit that needs it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from faultless import CAMERA, LENS, joints_of, lifted_from, waving
from posewright.evidence.body import SENSED
from posewright.evidence.body_landmarks import KNEES, BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.evidence.observation import Observation
from posewright.motion import proportions
from posewright.motion.camera_path import CameraPath
from posewright.motion.clip import concatenate
from posewright.motion.floors import Gravity, resting_heights
from posewright.motion.rotations import unit
from posewright.motion.skeleton import CONTACT_JOINTS, INDEX, MASS_SHARES
from posewright.perception.lifting.source import framing_of
from posewright.perception.lifting.track import LandmarkTrack
from posewright.scene.body.causal import CausalBody
from posewright.scene.body.whole_clip import measure_body, set_up_shot
from posewright.scene.tracklets.tracklet import LiftedShot, Tracklet

FEET = list(CONTACT_JOINTS)
IN_VIEW = BodyLandmarks(np.full((33, 2), 300.0), np.zeros((33, 3)), np.ones(33), 1.0, Crop(300, 300, 400))


def shot_of(lifted, sensed=None, marks=IN_VIEW):
    tracklet = Tracklet(0, lifted, framing_of(LandmarkTrack.of([marks] * len(lifted)), LENS.size), sensed)
    return LiftedShot(
        len(lifted), CameraPath.of(LENS), Gravity.within(lifted.up[0], 1), [tracklet], np.ones(len(lifted))
    )


def whole(lifted, sensed=None, size=None, shared=None, marks=IN_VIEW):
    (fit,), _ = set_up_shot(shot_of(lifted, sensed, marks), proportions.AVERAGE, size, shared and CameraPath.of(shared))
    return fit.solved().clip()


def live_body(lifted, marks=IN_VIEW):
    framing = framing_of(LandmarkTrack.of([marks]), LENS.size)
    frames = ((lifted[frame : frame + 1], framing, None) for frame in range(len(lifted)))
    return CausalBody(SimpleNamespace(stream=lambda _lens: lambda *_: next(frames)), LENS, 1.0)


def live(lifted, before_frame=lambda body, frame: None, marks=IN_VIEW):
    body, poses = live_body(lifted, marks), []
    for frame in range(len(lifted)):
        before_frame(body, frame)
        poses.append(body.accept(body.set_up(Observation(frame / 30, marks)).solved()))
    return concatenate(poses)


either = pytest.mark.parametrize("solve", [whole, live])


def soles(clip):
    return (joints_of(clip)[..., 2] - resting_heights())[:, FEET]


def raised(clip, heights, planted):
    """What the lifter says if it has the body this much too high."""
    lifted = lifted_from(replace(clip, trans=clip.trans + np.outer(heights, [0, 0, 1])))
    return replace(lifted, contacts=np.outer(planted, np.ones(4)))


def noisy(lifted):
    random = np.random.default_rng(0)
    joints = lifted.joints + random.normal(0, 0.02, lifted.joints.shape)
    rays = lifted.rays + random.normal(0, 0.005, lifted.rays.shape)
    return replace(lifted, joints=joints, rays=rays)


def test_live_feet_that_are_wrongly_called_planted_do_not_drag_the_body_off_the_performer():
    still = waving(90)
    gliding = replace(still, trans=still.trans + np.outer(np.linspace(0, 1, 90), [1, 0, 0]))
    lifted = lifted_from(gliding)
    clip = live(replace(lifted, contacts=np.ones((90, 4)), velocity=0 * lifted.velocity))
    assert np.ptp(joints_of(clip)[:, FEET, 0].mean(1)) > 0.7


def test_live_a_body_that_is_off_the_performer_is_not_called_sure():
    body = live_body(lifted_from(waving(1)))
    solved = body.set_up(Observation(0.0, IN_VIEW)).solved()
    on, off = (body.accept(replace(solved, rays=solved.rays + shift)).channels for shift in (0, 0.2))
    assert on["confidence"] > 0.9 and off["confidence"] < 0.1 and off["joint_confidence"].max() < 0.1


@pytest.mark.parametrize(("solve", "jerk", "slide"), [(whole, 0.005, 0.0002), (live, 0.022, 0.001)])
def test_noise_is_smoothed_and_planted_feet_hold_still(solve, jerk, slide):
    joints = joints_of(solve(noisy(lifted_from(waving(60)))))
    assert np.linalg.norm(np.diff(joints[:, 16:], 2, axis=0), axis=-1).mean() < jerk
    assert np.linalg.norm(np.diff(joints[20:, FEET], axis=0), axis=-1).mean() < slide


@either
def test_the_picture_cannot_bend_a_knee_backwards(solve):
    clip = waving(6)
    clip.poses[:, INDEX["left_knee"]] = [-0.7, 0, 0]
    lifted = lifted_from(clip)
    world, joints = solve(replace(lifted, ray_spread=lifted.ray_spread / 2)).forward()
    hip, knee, ankle = (INDEX[f"left_{name}"] for name in ("hip", "knee", "ankle"))
    bends = np.cross(unit(joints[:, knee] - joints[:, hip]), unit(joints[:, ankle] - joints[:, knee]))
    assert (bends * world[:, hip, :, 0]).sum(1).min() > -0.02


def with_left_toes_raised(radians, planted):
    """A lifter that is unsure of the joints, and has the left foot pitched up."""
    clip = waving(12)
    clip.poses[:, INDEX["left_ankle"], 0] -= radians
    lifted = lifted_from(clip)
    spreads = {"ray_spread": 5 * lifted.ray_spread, "joint_spread": 5 * lifted.joint_spread}
    return replace(lifted, contacts=np.tile([1, 1, planted, 1], (12, 1)), **spreads), soles(clip)[0, 2]


@pytest.mark.parametrize(("solve", "share"), [(whole, 0.3), (live, 0.8)])
def test_planted_toes_are_drawn_to_the_floor(solve, share):
    lifted, height = with_left_toes_raised(0.3, planted=1)
    left, right = soles(solve(lifted))[-1, 2:]
    assert abs(left - right) < share * height


@pytest.mark.parametrize(("solve", "share"), [(whole, 0.3), (live, 0.7)])
def test_toes_that_are_not_planted_are_lifted_out_of_the_floor(solve, share):
    lifted, height = with_left_toes_raised(-0.4, planted=0)
    left, right = soles(solve(lifted))[-1, 2:]
    assert height < -0.03 and abs(left - right) < share * -height


def test_a_jump_flies_straight_though_the_lifter_has_it_swerve():
    seconds = (np.arange(55) - 27) / 30
    heights = np.maximum(0.4 - 9.81 / 2 * seconds**2, 0)
    lifted = raised(waving(55), heights, heights == 0)
    swerve = np.outer(np.sin(25 * seconds) * (heights > 0), 0.7 * CAMERA.rotation[:, 1])
    mass = MASS_SHARES @ joints_of(whole(replace(lifted, velocity=lifted.velocity + swerve)))[heights > 0.15]
    accelerations = 900 * np.diff(mass, 2, axis=0)
    assert np.abs(accelerations[:, :2]).max() < 0.75
    assert accelerations[:, 2] == pytest.approx(-9.81, abs=1)


@either
def test_legs_that_the_lifter_only_guesses_stand_straight(solve):
    clip, pixels = waving(10), IN_VIEW.pixels.copy()
    clip.poses[:, INDEX["left_knee"], 0] = 1.0
    pixels[KNEES[0] :, 1] = 900
    assert solve(lifted_from(clip)).poses[-1, INDEX["left_knee"], 0] > 0.9
    assert solve(lifted_from(clip), marks=replace(IN_VIEW, pixels=pixels)).poses[-1, INDEX["left_knee"], 0] < 0.25


def test_the_floor_is_found_under_the_fitted_body_and_not_the_lifters():
    lifted = lifted_from(waving(6))
    camera = whole(replace(lifted, hips=lifted.hips + 0.06 * lifted.up)).camera
    assert camera.to_world(np.zeros(3))[2] == pytest.approx(CAMERA.to_world(np.zeros(3))[2], abs=0.015)


def test_a_step_up_is_no_flight_and_keeps_its_height():
    frames = np.arange(70)
    clip = whole(raised(waving(70), np.interp(frames, [30, 55], [0, 0.3]), (frames < 30) | (frames > 55)))
    assert soles(clip)[-1] == pytest.approx(0.3, abs=0.02)
    assert np.diff(clip.trans[:, 2]).min() > -0.002


def sensed_from(clip, size=1.0):
    points = size * CAMERA.from_world(joints_of(clip))[:, SENSED]
    return np.concatenate([points, np.ones((len(clip), 12, 2))], -1)


def test_a_depth_sensor_gives_the_size_and_the_side_that_an_arm_is_on():
    clip, mistaken = waving(10), waving(10)
    clip.poses[:, INDEX["left_shoulder"]] = [0, -0.9, 0]
    mistaken.poses[:, INDEX["left_shoulder"]] = [0, 0.7, 0]
    lifted, sensed = lifted_from(mistaken), sensed_from(clip, 0.8)
    size = measure_body([shot_of(lifted, sensed)])[1]
    assert size == pytest.approx(0.8, abs=0.04)  # its shoulders hang, which shortens its trunk
    solved = whole(lifted, sensed, size)
    depths = solved.camera.from_world(joints_of(solved))[:, SENSED, 2]
    assert depths == pytest.approx(sensed[..., 2], abs=0.04)


def test_a_depth_sensor_holds_the_body_where_the_picture_would_not():
    clip = waving(20)
    sensed = sensed_from(clip)
    sensed[..., :2] *= 1.04  # the body looks larger than its skeleton, and so nearer
    solved = whole(lifted_from(clip), sensed, 1.0)
    assert np.abs(solved.camera.from_world(joints_of(solved))[:, SENSED, 2] - sensed[..., 2]).mean() < 0.02


def test_a_second_performer_takes_their_size_from_the_shared_floor():
    child = waving(6)
    lifted = lifted_from(replace(child, camera=replace(CAMERA, translation=CAMERA.translation / 0.7)))
    solved = whole(lifted, shared=CAMERA)
    assert np.ptp(solved.rest_joints[:, 1]) == pytest.approx(0.7 * np.ptp(child.rest_joints[:, 1]), rel=0.02)
    assert solved.camera.from_world(np.eye(3)) == pytest.approx(CAMERA.from_world(np.eye(3)))
    assert joints_of(solved)[0, FEET, 2] == pytest.approx(0.7 * resting_heights()[FEET], abs=0.01)


def test_live_the_floor_is_learnt_though_the_first_frame_is_in_the_air():
    frames = np.arange(60)
    assert soles(live(raised(waving(60), np.interp(frames, [0, 5], [0.15, 0]), frames > 5)))[-1] == pytest.approx(
        0, abs=0.015
    )


def test_live_standing_here_moves_the_origin_at_once():
    clip = waving(30)
    clip.trans[:, 0] += np.minimum(np.arange(30), 20) * 0.04
    lifted = replace(lifted_from(clip), contacts=np.zeros((30, 4)))
    hips = joints_of(live(lifted, lambda body, frame: frame == 25 and body.recentre()))[:, 1:3, :2].mean(1)
    assert np.linalg.norm(hips[24]) == pytest.approx(0.8, abs=0.03)
    assert hips[25:] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("height", [0.15, 0.4, -0.17])
def test_a_step_keeps_its_height(height):
    frames = np.arange(120)
    heights, planted = height * np.clip((frames - 80) / 10, 0, 1), (frames < 80) | (frames >= 90)
    clip = whole(raised(waving(120), heights, planted))
    assert soles(clip)[100:].mean() - soles(clip)[:70].mean() == pytest.approx(height, abs=0.015)
