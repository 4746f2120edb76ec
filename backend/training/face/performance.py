"""A random person's filmed performance with its truth, to test the whole of tracking and solving."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.filters import gaussian, interpolate
from posewright.scene.face.controls import SHAPE, SIDES
from training.face.expressions import random_expression
from training.face.studio import Sitting, head_turn
from training.renderer import Renderer

RATE = 30
_BLINKS = [SHAPE["eyeBlink" + side] for side in SIDES]
_BLINK = (0.5, 1.0, 1.0, 0.6, 0.25)


@dataclass(frozen=True, eq=False)
class FilmedFace:
    pictures: list[np.ndarray]
    weights: np.ndarray  # (T, 52)
    heads: np.ndarray  # (T, 3, 3) in the world
    camera: Camera


def perform(seed: int, frames: int, renderer: Renderer, size: int | None = None) -> FilmedFace:
    """A new expression every 0.4 s, a third of them at rest, with blinks and a moving head."""
    random = np.random.default_rng(seed)
    sitting, at, keys = Sitting.random(random, size), np.arange(frames), np.arange(0, frames + 12, 12)
    poses = np.array([random_expression(random) * (key % 3 > 0) for key in range(len(keys))])
    poses[:, _BLINKS] = 0
    weights = gaussian(poses[at // 12], 1.5).clip(0, 1)
    for start in range(int(random.integers(5, 30)), frames - len(_BLINK), 41):
        weights[start : start + len(_BLINK), _BLINKS] = np.array(_BLINK)[:, None]
    angles = random.normal(0, np.radians([9, 16, 5]), (len(keys), 3))
    heads = np.array([head_turn(each) for each in gaussian(interpolate(angles, 2 * keys, at), 5)])
    pictures = [sitting.film(renderer, *frame, random)[0] for frame in zip(weights, heads)]
    return FilmedFace(pictures, weights, heads, sitting.camera)
