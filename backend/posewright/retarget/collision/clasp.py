"""Hand to hand: a clap, a clasp or a rub, kept skin to skin on hands of any size."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import length, rotate, transpose, unit
from posewright.motion.skeleton import WRIST_JOINTS
from posewright.retarget.body import Pose
from posewright.retarget.collision.shape import Shape, parts_named
from posewright.retarget.collision.touches import closed_up

_TOUCHING, _APART = 0.02, 0.1  # between the performer's skins
_OUT_OF_REACH = 0.4  # between the palms' middles
_PRESSED = 0.003  # by which hands that touch give way
_FACING = 0.03  # palms that face each other part along their normals, even when they have passed through each other
_MOST_SHIFT, _STEPS = 0.08, 3


def clasps(performer: Shape, character: Shape, performed: Pose, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
    """How surely (T,) the hands touch, and the shift (T, 3) of the character's left hand against its right."""
    sureness, shifts = np.zeros(len(pose.heads)), np.zeros((len(pose.heads), 3))
    theirs = _palms(performer, performed)
    frames = np.flatnonzero(length(theirs[:, 0] - theirs[:, 1])[:, 0] < _OUT_OF_REACH)
    if not len(frames) or not character.used[parts_named("hand")].all():
        return sureness, shifts
    performed, pose, apart = performed.at(frames), pose.at(frames), theirs[frames, 0] - theirs[frames, 1]
    gaps = _gaps(performer, *_hands(performer, performed))
    sureness[frames] = 1 - smoothstep(gaps, _TOUCHING, _APART)
    if not sureness.any():
        return sureness, shifts

    wanted = closed_up(gaps, _TOUCHING, _APART) - _PRESSED
    backs, ours = performed.turns[:, WRIST_JOINTS, :, 1], _palms(character, pose)
    parting = unit(apart + _FACING * (backs[:, 0] - backs[:, 1]))
    matched = apart - (ours[:, 0] - ours[:, 1])
    (left, right), along = _hands(character, pose), np.zeros((len(frames), 1))
    for _ in range(_STEPS):
        gaps = _gaps(character, left + (matched + along * parting)[:, None], right)
        along = np.clip(along + (wanted - gaps)[:, None], -_MOST_SHIFT, 3 * _MOST_SHIFT)
    shifts[frames] = matched + along * parting
    return sureness, shifts


def _palms(shape: Shape, pose: Pose) -> np.ndarray:
    return pose.heads[:, WRIST_JOINTS] + rotate(pose.turns[:, WRIST_JOINTS], shape.balls.palms)


def _hands(shape: Shape, pose: Pose) -> list[np.ndarray]:
    return [shape.balls.placed(pose, hand) for hand in shape.balls.hands]


def _gaps(shape: Shape, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The least (T,) between the balls of one hand and the other's."""
    squares = (left * left).sum(2)[:, :, None] + (right * right).sum(2)[:, None] - 2 * left @ transpose(right)
    return (np.sqrt(np.maximum(squares, 0)) - np.add.outer(*shape.balls.radii[shape.balls.hands])).min((1, 2))
