from dataclasses import replace

import numpy as np

from posewright.motion import hand_anatomy
from posewright.motion.rotations import axis_angle_to_matrix, twist_angle
from posewright.motion.skeleton import REST_JOINTS
from posewright.scene.hands.arms import FLIP, Arms
from posewright.scene.hands.wrists import Wrists
from seen_hands import performer


def random_clip(frames=20):
    clip = performer(frames)
    return replace(clip, poses=clip.poses + np.random.default_rng(0).normal(0, 0.3, clip.poses.shape))


def test_angles_survive_a_trip_through_poses():
    angles = np.random.default_rng(0).uniform(hand_anatomy.LOW, hand_anatomy.HIGH, (50, 2, 22))
    poses = np.concatenate([np.zeros((50, 25, 3)), hand_anatomy.to_poses(angles)], 1)
    assert np.allclose(hand_anatomy.from_poses(poses), angles, atol=1e-6)


def test_both_hands_close_towards_the_palm():
    world, joints = performer(1, ("fist", "fist")).forward()
    for wrist, knuckle in ((20, 28), (21, 43)):
        assert ((joints[0, knuckle + 1] - joints[0, knuckle]) @ world[0, wrist])[1] < -0.025


def test_mirrored_arms_agree_with_forward_kinematics_and_write_back_unchanged():
    clip = random_clip()
    arms, poses = Arms.of(clip, in_camera=True), clip.poses.copy()
    assert np.allclose(arms.wrist * FLIP, clip.camera.from_world(clip.forward()[1][:, 20:22]))
    arms.write(poses)
    assert np.allclose(axis_angle_to_matrix(poses), axis_angle_to_matrix(clip.poses))


def test_pronation_moves_to_the_forearm_and_the_hand_stays_as_it_was():
    clip = random_clip()
    arms, poses = Arms.of(clip, in_camera=True), clip.poses.copy()
    wrists = Wrists(arms)
    wrists.posed(wrists.angles(arms.hand)).write(poses)
    (before, places), (after, new_places) = clip.forward(), replace(clip, poses=poses).forward()
    assert np.allclose(before[:, 20:22], after[:, 20:22]) and np.allclose(places, new_places)
    forearms = REST_JOINTS[20:22] - REST_JOINTS[18:20]
    assert np.allclose(twist_angle(axis_angle_to_matrix(poses[:, 20:22]), forearms), 0)
