"""Turning the lifter's estimate into the fit's targets: how far each kind of evidence is trusted."""

from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.floors import resting_heights
from posewright.motion.skeleton import BODY_JOINT_COUNT, CONTACT_JOINTS, INDEX
from posewright.solving.body.figure import FITTED, HIPS, MASS, POINTS, UNKNOWNS
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.terms import Targets
from posewright.solving.body.track import RATE

FEET = list(CONTACT_JOINTS)
_GRAVITY = 9.81
_KNEE_SIDEWAYS = [3 + 3 * FITTED.index(INDEX[f"{side}_knee"]) + axis for side in ("left", "right") for axis in (1, 2)]
# The trunk's inner joints add little that hips and shoulders have not said.
_INDEPENDENCE = np.ones(BODY_JOINT_COUNT)
_INDEPENDENCE[[INDEX[name] for name in ("pelvis", "spine1", "spine2", "spine3", "left_collar", "right_collar")]] = 0.3

# How high each point lies when it rests on the floor.
CLEARANCE = np.pad(resting_heights(), (0, POINTS - BODY_JOINT_COUNT), "edge")


@dataclass(frozen=True)
class Trust:
    """Sigmas in metres, radians and frames; `ray` and `shape` multiply the lifter's own expected errors."""

    ray: float = 0.5
    shape: float = 1.3
    angle: float = 0.15
    distance: float = 0.04  # a share of the hips' distance
    velocity: float = 0.004
    acceleration: float = 0.007
    planted: float = 0.0007
    floor: float = 0.012
    flight: float = 0.0015
    sensor: float = 0.03


WHOLE_CLIP = Trust()
CAUSAL = Trust(acceleration=0.02, planted=0.002, velocity=0.003, floor=0.03)


def make_targets(lifted: Lifted, guessed: np.ndarray, trust: Trust) -> Targets:
    """Targets with no floor yet. `guessed` are the unknowns of the lifter's own pose."""
    frames = len(lifted)
    depths, depth_weights, step_weights, level_weights = np.zeros((4, frames, POINTS))
    depths[:, HIPS] = np.maximum(lifted.hips[:, 2], 0.2)
    depth_weights[:, HIPS] = (trust.distance * depths[:, HIPS]) ** -2
    unknown_weights = np.full((frames, UNKNOWNS), trust.angle**-2)
    unknown_weights[:, :3] = 0
    unknown_weights[:, _KNEE_SIDEWAYS] *= 16
    steps = np.zeros((frames, POINTS, 3))
    steps[:, HIPS] = lifted.velocity / RATE
    step_weights[:, HIPS] = (trust.velocity + 0.1 * np.linalg.norm(steps[:, HIPS], axis=1)) ** -2
    return Targets(
        rays=lifted.rays,
        ray_weights=_INDEPENDENCE * (trust.ray * lifted.ray_spread) ** -2,
        shape=lifted.joints,
        shape_weights=_INDEPENDENCE * (trust.shape * (lifted.joint_spread + 0.01)) ** -2,
        depths=depths,
        depth_weights=depth_weights,
        unknowns=guessed,
        unknown_weights=unknown_weights,
        steps=steps,
        step_weights=step_weights,
        accelerations=np.zeros((frames, POINTS, 3)),
        acceleration_weights=np.full((frames, POINTS), trust.acceleration**-2),
        up=lifted.up,
        levels=np.full((frames, POINTS), -1e3),
        level_weights=level_weights,
    )


def with_contacts(targets: Targets, contacts: np.ndarray, trust: Trust) -> Targets:
    """Hold each foot point still between two frames in which it is planted."""
    held = np.minimum(contacts, np.concatenate([contacts[:1], contacts[:-1]]))
    weights = targets.step_weights.copy()
    weights[:, FEET] = held**4 * trust.planted**-2
    return replace(targets, step_weights=weights)


def with_floor(targets: Targets, up: np.ndarray, level: float, contacts: np.ndarray, trust: Trust) -> Targets:
    """Rest planted feet on the plane up . x = level, and let nothing sink under it."""
    frames = len(contacts)
    weights = np.zeros((frames, POINTS))
    weights[:, FEET] = contacts**2 * trust.floor**-2
    levels = np.tile(level + CLEARANCE, (frames, 1))
    return replace(targets, up=np.tile(up, (frames, 1)), levels=levels, level_weights=weights)


def with_flight(targets: Targets, airborne: np.ndarray, trust: Trust) -> Targets:
    """Let the centre of mass fall freely through each three frames in the air."""
    falling = np.convolve(airborne.astype(int), np.ones(3, int))[: len(airborne)] == 3
    accelerations, weights = targets.accelerations.copy(), targets.acceleration_weights.copy()
    accelerations[falling] = -_GRAVITY / RATE**2 * targets.up[falling, None]
    weights[falling, MASS] = trust.flight**-2
    return replace(targets, accelerations=accelerations, acceleration_weights=weights)


def with_depths(targets: Targets, joints: list[int], depths: np.ndarray, weights: np.ndarray, trust: Trust) -> Targets:
    """Add a depth sensor's readings (T, len(joints)), each with a weight of 0..1."""
    all_depths, all_weights = targets.depths.copy(), targets.depth_weights.copy()
    all_depths[:, joints], all_weights[:, joints] = depths, weights * trust.sensor**-2
    return replace(targets, depths=all_depths, depth_weights=all_weights)
