"""Made-up ways to sit, kneel and lie. The recordings pass through these quickly; people on video stay in them."""

from collections.abc import Callable

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, length, rotate, swing, transpose, unit
from training.lifter.variation import (
    ANKLES,
    COLLARS,
    ELBOWS,
    KNEES,
    SHOULDERS,
    SIDE_SIGNS,
    SPINE,
    THIGHS,
    WRISTS,
    X,
    Y,
    Z,
    about,
    turn,
    wander,
)

# Degrees of pitch in the world, for the pelvis (T, 1) and each thigh and shin (T, 2). At 0 they are as in standing; a
# positive pitch tips the pelvis forwards and swings a leg back.
_Pitches = tuple[np.ndarray, np.ndarray, np.ndarray]
_Noise = Callable[[int], np.ndarray]  # (T, n) of unit size
_ARM_RADIUS = 0.045  # metres


def take_a_posture(random: np.random.Generator, local: np.ndarray) -> None:
    """Replace the pelvis and the legs of `local` (T, 22, 3, 3). The chest, arms and head go on as they were."""
    period, alike = random.uniform(25, 200), random.choice([0.0, 0.8, 0.97])

    def noise(count: int) -> np.ndarray:
        own = wander(random, len(local), (count + 1,), period)
        return alike * own[:, :1] + np.sqrt(1 - alike**2) * own[:, 1:]

    postures, odds = zip(*_POSTURES)
    posture = postures[random.choice(len(postures), p=odds)]
    pelvis, thighs, shins = posture(noise)
    roll = random.choice([-1, 1]) * (random.uniform(55, 110) + 8 * noise(1)) if posture is _on_a_side else 4 * noise(1)
    local[:, :1] = about(Z, random.uniform(0, 360, (1, 1))) @ about(Y, roll) @ about(X, 90 + pelvis)
    splay = np.stack([0 * thighs, 5 + 14 * noise(2), 5 + 7 * noise(2)], -1) * SIDE_SIGNS
    local[:, THIGHS] = about(X, (thighs - pelvis).clip(-130, 20)) @ axis_angle_to_matrix(np.radians(splay))
    if posture in (_on_a_chair, _on_the_floor):  # knees apart
        local[:, THIGHS] = about(Y, (12 * noise(1) + 6).clip(-6) * [1, -1]) @ local[:, THIGHS]
    local[:, KNEES] = about(X, (shins - thighs).clip(0, 150))
    flat = posture is _on_a_chair or random.random() < 0.3
    local[:, ANKLES] = about(X, ((-shins if flat else 25) + 12 * noise(2)).clip(-25, 55))
    if posture in (_on_a_chair, _on_the_floor):
        slouch = (pelvis.clip(0) / 5 + 7 + 6 * noise(1))[..., None]
        turn(local, SPINE, slouch * [1, 0, 0])
    elif posture is _on_all_fours:
        _reach_for_the_floor(local, noise)


def keep_arms_over_the_floor(local: np.ndarray, world: np.ndarray, joints: np.ndarray) -> None:
    """Swing each arm up until its elbow and its wrist are clear of the floor, which is at 0."""
    shoulders = joints[:, SHOULDERS]
    bones = [joints[:, ends] - shoulders for ends in (ELBOWS, WRISTS)]
    raised = np.broadcast_to(np.eye(3), (len(local), 2, 3, 3))
    for bone in bones:
        bone = rotate(raised, bone)
        reach = length(bone)
        height = np.maximum(bone[..., 2:], np.minimum(_ARM_RADIUS - shoulders[..., 2:], 0.9 * reach))
        level = unit(bone[..., :2]) * np.sqrt((reach**2 - height**2).clip(0))
        raised = swing(bone, np.concatenate([level, height], -1)) @ raised
    local[:, SHOULDERS] = transpose(world[:, COLLARS]) @ raised @ world[:, SHOULDERS]


def _on_a_chair(noise: _Noise) -> _Pitches:
    return (-8 + 20 * noise(1)).clip(-35), -82 + 7 * noise(1) + 3 * noise(2), -3 + 20 * noise(2)


def _on_the_floor(noise: _Noise) -> _Pitches:
    raised = (25 + 25 * noise(2)).clip(0, 58)
    return -35 + 14 * noise(1), -90 - raised, -90 + raised


def _on_the_back(noise: _Noise) -> _Pitches:
    raised = (10 + 28 * noise(2)).clip(0, 60)
    return -90 + 2 * noise(1), -88 - raised, -88 + raised


def _on_the_front(noise: _Noise) -> _Pitches:
    return 86 + 3 * noise(1), 82 + 3 * noise(2), 90 + (35 * noise(2)).clip(0)


def _on_a_side(noise: _Noise) -> _Pitches:
    drawn_up = (35 + 25 * noise(2)).clip(0, 95)
    return -90 + 4 * noise(1), -90 - drawn_up, -90 - drawn_up + (50 + 30 * noise(2)).clip(0)


def _kneeling(noise: _Noise) -> _Pitches:
    return 8 + 15 * noise(1), -(25 + 30 * noise(1)).clip(0, 60) + 2 * noise(2), 92 + 3 * noise(2)


def _on_all_fours(noise: _Noise) -> _Pitches:
    return 76 + 7 * noise(1), -14 + 14 * noise(1) + 18 * noise(1) * [1, -1], 93 + 4 * noise(2)


_POSTURES = (
    (_on_a_chair, 0.34),
    (_on_the_floor, 0.13),
    (_on_the_back, 0.18),
    (_on_the_front, 0.07),
    (_on_a_side, 0.1),
    (_kneeling, 0.08),
    (_on_all_fours, 0.1),
)


def _reach_for_the_floor(local: np.ndarray, noise: _Noise) -> None:
    sides = np.array([1, -1])
    down = about(X, -85 + 16 * noise(2)) @ about(Z, (-80 + 7 * noise(2)) * sides)
    local[:, SHOULDERS] = transpose(local[:, COLLARS]) @ down
    local[:, ELBOWS] = about(Y, -(15 + 12 * noise(2)).clip(0) * sides)
    local[:, WRISTS] = about(X, np.full((1, 2), 60.0)) @ about(Z, (55 + 15 * noise(2)) * sides)
