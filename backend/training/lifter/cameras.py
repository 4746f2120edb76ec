"""Random fixed cameras for a window of motion: whole-body or half-body, level or rolled, near or far."""

from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.rotations import axis_angle_to_matrix
from training.lifter.motions import Motion, facing

_SIZES = ((1280, 720), (720, 1280), (960, 720))
_LOOKING_ALONG_Y = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
_UPPER_BODY = [9, 15, 16, 17]
_LOWEST = 0.15  # metres over the body's lowest joint
_TRIES = 6


def random_camera(random: np.random.Generator, motion: Motion, close_ups: float = 0.4) -> Camera:
    """Over the floor, unless the performer is upright and may stand on something.

    `close_ups` is the chance that someone who stays upright in one place is filmed without their legs.
    """
    may_be_raised = np.ptp(motion.joints[..., 2], axis=1).max() > 1.2 and random.random() < 0.3
    for _ in range(_TRIES):
        camera = _any_camera(random, motion, close_ups)
        if may_be_raised or camera.to_world(np.zeros(3))[2] > motion.joints[..., 2].min() + _LOWEST:
            break
    return camera


def _any_camera(random: np.random.Generator, motion: Motion, close_ups: float) -> Camera:
    joints = motion.joints[::4]
    upright = (joints[:, 15, 2] - joints[:, 0, 2]).min() > 0.4
    close = upright and np.ptp(joints[:, 0], axis=0).max() < 0.6 and random.random() < close_ups
    camera = Camera.from_fov(_SIZES[random.integers(len(_SIZES))], float(np.clip(random.normal(65, 12), 30, 100)))

    ahead = facing(motion)
    heading = np.arctan2(ahead[0], -ahead[1]) + random.normal(
        0, 0.5 if random.random() < (0.8 if close else 0.35) else 9
    )
    pitch = random.normal(2, 9) if close else random.normal(5, 6) if random.random() < 0.6 else random.uniform(-15, 40)
    roll = random.normal(0, 1.5 if random.random() < 0.8 else 18)
    steps = axis_angle_to_matrix(np.array([[0, 0, np.radians(roll)], [np.radians(pitch), 0, 0], [0, 0, -heading]]))
    rotation = steps[0] @ steps[1] @ _LOOKING_ALONG_Y @ steps[2]

    half_view = np.array(camera.size) / 2 / camera.focal
    seen = joints @ rotation.T
    if close:
        top, span = seen[:, 15, 1].min() - random.uniform(0.17, 0.45), random.uniform(0.65, 1.7)
        centre = seen[:, _UPPER_BODY].mean((0, 1)) + [random.normal(0, 0.1), 0, 0]
        centre[1], distance = top + span / 2, span / 2 / half_view[1]
    else:
        low, high = seen.min((0, 1)) - 0.15, seen.max((0, 1)) + 0.15
        distance = ((high - low)[:2] / 2 / half_view).max() * np.exp(random.uniform(0.0, 0.8))
        slack = (half_view * distance - (high - low)[:2] / 2).clip(0.02)
        centre = (low + high) / 2 + np.append(random.uniform(-0.8, 0.8, 2) * slack, 0)
        distance += 0.35 * (high - low)[2]
    distance = max(distance, centre[2] - seen[..., 2].min() + (0.35 if close else 1.0))
    return replace(camera, rotation=rotation, translation=np.array([0, 0, distance]) - centre)
