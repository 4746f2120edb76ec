"""All that is asked of the keyframes, apart from the background: the performer's steps, gravity and smoothness."""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.factors import Errors
from posewright.fitting.losses import Cauchy, PseudoHuber, Squared
from posewright.motion.camera import perspective
from posewright.motion.rotations import matrix_to_axis_angle, rotate, transpose
from posewright.scene.cameras.keyframes import Keyframes
from posewright.scene.cameras.odometry import Odometry

REACH = 2  # keyframes that an error looks back

# Sigmas, in metres, radians and seconds.
_HIPS_ACROSS, _HIPS_DEPTH_SHARE = 0.015, 0.06
_FLOOR = 0.07
_CAMERA_ACCELERATION, _TRIPOD_SPEED, _TURNING_ACCELERATION = 1.0, 0.002, 2.0


@dataclass(frozen=True)
class Hold:
    """Sigmas within which the first keyframe stays as it was given, and within which the lens zooms in a second."""

    tilt: float
    height: float
    focal: float  # a share
    zoom: float
    heading: float = 0.001
    place: float = 0.01


@dataclass(frozen=True, eq=False)
class Priors:
    times: np.ndarray  # (K,)
    odometry: Odometry
    gravity_prior: np.ndarray  # (K, 3, 3): takes the true up, in the camera's axes, to its error in sigmas
    guess: Keyframes
    hold: Hold
    level: float  # of the ground
    fixed: np.ndarray  # (K,): the camera has not moved since the last keyframe

    def errors(self, keys: Keyframes) -> Errors:
        return [*self._of_performer(keys), *self._of_smoothness(keys), *self._of_axes(keys)]

    def _of_performer(self, keys: Keyframes) -> Errors:
        odometry, focals = self.odometry, np.exp(keys.log_focals)[..., None]
        seen, reaches = odometry.seen[:, None], odometry.reaches[:, None]
        rays, depths = perspective(rotate(keys.rotations, keys.hips - keys.places))
        across = (rays * focals - odometry.rays) * reaches
        steps = rotate(keys.rotations, _change(keys.hips)) - odometry.steps
        standing, soles = odometry.standing[:, None], sole_heights(keys, odometry)[..., None]
        return [
            (seen * across / _HIPS_ACROSS, PseudoHuber(2.0)),
            (seen * np.log(depths / focals / reaches) / _HIPS_DEPTH_SHARE, PseudoHuber(2.0)),
            (self._from(1) * steps / odometry.step_sigmas, PseudoHuber(1.5)),
            (standing * (soles - self.level) / _FLOOR, Cauchy(0.4)),
        ]

    def _of_smoothness(self, keys: Keyframes) -> Errors:
        seconds = np.maximum(np.diff(self.times, prepend=-np.inf), 1e-2)[:, None]
        speeds = _change(keys.places) / seconds
        turning = matrix_to_axis_angle(keys.rotations @ transpose(np.roll(keys.rotations, 1, -3))) / seconds
        second = self._from(2) / seconds
        return [
            (second * _change(speeds) / _CAMERA_ACCELERATION, PseudoHuber(2.0)),
            (second * _change(turning) / _TURNING_ACCELERATION, PseudoHuber(1.0)),
            (self.fixed[:, None] * speeds / _TRIPOD_SPEED, Squared()),
            (_change(keys.log_focals[..., None]) / seconds / self.hold.zoom, PseudoHuber(1.0)),
        ]

    def _of_axes(self, keys: Keyframes) -> Errors:
        hold, first, only_first = self.hold, self.guess, 1 - self._from(1)
        turns = matrix_to_axis_angle(first.rotations[0].T @ keys.rotations[..., :1, :, :])
        return [
            (rotate(self.gravity_prior, keys.rotations[..., 2]), PseudoHuber(2.0)),
            (only_first * turns / [hold.tilt, hold.tilt, hold.heading], Squared()),
            (only_first * (keys.places - first.places[0]) / [hold.place, hold.place, hold.height], Squared()),
            (only_first * (keys.log_focals - first.log_focals[0])[..., None] / hold.focal, Squared()),
        ]

    def _from(self, key: int) -> np.ndarray:
        return (np.arange(len(self.times)) >= key).astype(float)[:, None]


def sole_heights(keys: Keyframes, odometry: Odometry) -> np.ndarray:
    """(..., K): of the ground under the planted feet."""
    return keys.hips[..., 2] + (keys.rotations[..., 2] * odometry.feet).sum(-1) - odometry.foot_heights


def _change(values: np.ndarray) -> np.ndarray:
    """Since the last keyframe, of values (..., K, D)."""
    return np.diff(values, axis=-2, prepend=values[..., :1, :])
