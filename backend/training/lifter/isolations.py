"""Parts that move by themselves: hips over planted feet, chest over hips, head on chest, feet on their heels or balls.

In the recordings these mostly move together, and a network that learnt only from those would move them together too.
"""

import numpy as np

from posewright.motion.kinematics import forward, to_local
from posewright.motion.rotations import axis_angle_to_matrix, cross, length, rotate, transpose, unit
from posewright.motion.two_bones import bend_for
from training.lifter.variation import (
    ANKLES,
    HEAD,
    KNEES,
    SPINE,
    SPINE_SHARES,
    THIGHS,
    TOES,
    X,
    Y,
    Z,
    about,
    turn,
    wander,
)

_UP = np.array([0.0, 0.0, 1.0])
_HEEL = np.array([0.0, -0.07, -0.035])  # metres from the ankle
_MOST_TOE_BEND = 60.0  # degrees


def bursts(random: np.random.Generator, frames: int, shape: tuple[int, ...], chance: float) -> np.ndarray:
    """Smooth noise (frames, *shape) in which each series moves, with this `chance`, or else stays at 0."""
    noise = wander(random, frames, shape, np.exp(random.uniform(np.log(7), np.log(45))))
    return 1.6 * np.tanh(noise / 1.3) * (random.random(shape) < chance)


def turn_the_head(random: np.random.Generator, local: np.ndarray) -> None:
    degrees = bursts(random, len(local), (1, 3), 0.65) * [16, 38, 11]
    turn(local, HEAD, degrees * [[0.4], [0.6]])


def bend_the_spine(random: np.random.Generator, local: np.ndarray) -> None:
    degrees = bursts(random, len(local), (1, 3), 0.55) * [17, 22, 14]
    degrees[..., X] *= np.where(degrees[..., X] > 0, 1.3, 0.6)
    turn(local, SPINE, degrees * SPINE_SHARES[:, None])


def over_the_feet(
    random: np.random.Generator, local: np.ndarray, pelvis: np.ndarray, rest: np.ndarray, *, footwork: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Sway the hips of an upright body, and with `footwork` pivot its feet. It gives the new rotations and pelvis."""
    world, joints = forward(local, pelvis, rest)
    spans = length(joints[:, ANKLES] - joints[:, THIGHS])[..., 0]
    ankles, yaws = joints[:, ANKLES], np.zeros((len(local), 2))
    if footwork:
        ankles, yaws = _pivot(random, world, joints)
    if not footwork or random.random() < 0.4:
        pelvis = pelvis + _sway(random, world)

    # The hips sink or rise until neither leg is straighter than it was.
    reaches = ankles - pelvis[:, None] - rotate(world[:, :1], rest[THIGHS] - rest[0])
    drops = np.sqrt((spans**2 - (reaches[..., :2] ** 2).sum(-1)).clip(0.01))
    rise = (reaches[..., 2] + drops).min(1)[:, None] * _UP
    hinges = rotate(about(Z, 0.75 * yaws), world[:, THIGHS][..., X])
    world[:, THIGHS], world[:, KNEES] = _legs(reaches - rise[:, None], hinges, rest)
    return to_local(world), pelvis + rise


def bend_the_toes(local: np.ndarray, world: np.ndarray, joints: np.ndarray) -> None:
    """They stay on the floor when the heel leaves it. Few recordings have toes."""
    heights = joints[:, TOES, 2] - joints[:, TOES, 2].min()
    dip = np.degrees(np.arcsin(-world[:, ANKLES, Z, Z].clip(-1, 1))).clip(0, _MOST_TOE_BEND)
    local[:, TOES] = about(X, -dip * np.interp(heights, [0.03, 0.08], [1, 0]) * (world[:, ANKLES, Z, Y] > 0))
    world[:, TOES] = world[:, ANKLES] @ local[:, TOES]


def _sway(random: np.random.Generator, world: np.ndarray) -> np.ndarray:
    """Turn the pelvis under a chest that follows little or not at all. It gives the pelvis's shift."""
    angles = np.radians(bursts(random, len(world), (3,), 0.55) * [7, 13, 8])
    spin, follows = rotate(world[:, 0], angles), random.choice([0.0, 0.0, 0.4, 1.0], 3)
    kept = rotate(world[:, 0], angles * follows)
    shares = np.cumsum([0, *SPINE_SHARES])[:, None]
    turns = axis_angle_to_matrix(spin[:, None] + shares * (kept - spin)[:, None])
    world[:, [0, *SPINE]] = turns @ world[:, [0, *SPINE]]
    world[:, HEAD[0] :] = turns[:, -1:] @ world[:, HEAD[0] :]
    # The weight mostly goes onto the leg whose hip rises.
    aside = random.uniform(-0.1, 0.5) * angles[:, Z:] * world[:, 0, :, X]
    return (aside + 0.03 * bursts(random, len(world), (3,), 0.4)) * [1, 1, 0]


def _pivot(random: np.random.Generator, world: np.ndarray, joints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn each foot about its heel or its ball. It gives the ankles' places and the feet's yaws in degrees."""
    pitches, yaws = bursts(random, len(world), (2, 2), 0.6).transpose(1, 0, 2)
    if random.random() < 0.45:
        pitches[:, 1], yaws[:, 1] = random.choice([1, 1, -1]) * pitches[:, 0], random.choice([1, 1, -1]) * yaws[:, 0]
    pitches, yaws = pitches * np.where(pitches > 0, 26, 17), yaws * np.where(yaws > 0, 24, 13) * [1, -1]
    heels, balls = joints[:, ANKLES] + rotate(world[:, ANKLES], _HEEL), joints[:, TOES]
    ankles, spin = joints[:, ANKLES], about(Z, yaws)
    centres = np.where(random.random((2, 1)) < 0.5, heels, balls)
    ankles, heels, balls = (centres + rotate(spin, each - centres) for each in (ankles, heels, balls))
    feet = spin @ world[:, ANKLES]
    world[:, ANKLES] = feet @ about(X, pitches)
    centres = np.where(pitches[..., None] > 0, balls, heels)
    return centres + rotate(world[:, ANKLES] @ transpose(feet), ankles - centres), yaws


def _legs(reaches: np.ndarray, hinges: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The world rotations of thighs and shins that span `reaches` (T, 2, 3), with their knees' axes near `hinges`."""
    thigh, shin = length(rest[KNEES] - rest[THIGHS])[:, 0], length(rest[ANKLES] - rest[KNEES])[:, 0]
    bends, up = bend_for(thigh, shin, length(reaches)[..., 0]), unit(-reaches)
    ahead = unit(cross(hinges, up))
    lead = np.arctan2(shin * np.sin(bends), thigh + shin * np.cos(bends))
    thighs = np.stack([cross(up, ahead), up, ahead], -1) @ about(X, -np.degrees(lead))
    return thighs, thighs @ about(X, np.degrees(bends))
