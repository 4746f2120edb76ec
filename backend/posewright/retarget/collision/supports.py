"""What a performer rests on the floor, besides the feet: trunk, knees, forearms and hands."""

from typing import NamedTuple

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import length
from posewright.motion.skeleton import ELBOW_JOINTS, KNEE_JOINTS, SIDES, WRIST_JOINTS
from posewright.retarget.body import Pose
from posewright.retarget.collision.shape import Shape, parts_named
from posewright.retarget.collision.skin import TRUNK
from posewright.retarget.collision.timing import Timing
from posewright.retarget.collision.touches import closed_up

NODES = [0, *np.r_[KNEE_JOINTS, WRIST_JOINTS, ELBOW_JOINTS].tolist()]  # the one that moves each support
BODY, ARMS = slice(0, 3), slice(3, 7)
KNEES, HANDS = slice(1, 3), slice(3, 5)
_TOUCHING, _APART = 0.035, 0.08
_STILL = (0.12, 0.25)  # metres a second
_HIGH = 1.0


class Supports(NamedTuple):
    """(T, 7) each, in the order of NODES."""

    sureness: np.ndarray
    heights: np.ndarray  # that the character's should have
    planted: np.ndarray  # 0 to 1: it has also stayed put since the last frame


class SupportHeights:
    """Gives the height of each support of a shape, from those of its underside's patches."""

    def __init__(self, shape: Shape) -> None:
        parts, far = shape.underside.parts, shape.underside.far > 0

        def of(*kinds: str) -> np.ndarray:
            return parts_named(*kinds)[parts]

        knees = [(of(f"{side}_thigh") & far) | (of(f"{side}_shin") & ~far) for side in SIDES]
        hands, elbows = [of(f"{side}_hand") for side in SIDES], [of(f"{side}_forearm") & ~far for side in SIDES]
        members = np.array([of(*TRUNK), *knees, *hands, *elbows])
        self.exist, self._others = members.sum(1) > 0, np.where(members, 0, np.inf)

    def __call__(self, patches: np.ndarray) -> np.ndarray:
        return (patches[:, None] + self._others).min(2, initial=_HIGH)


def find_supports(heights: np.ndarray, performed: Pose, wanted: np.ndarray, timing: Timing) -> Supports:
    """From the performer's support `heights`, for those that are `wanted` (7,)."""
    sureness = (1 - smoothstep(heights, _TOUCHING, _APART)) * wanted
    places = timing.eased("supports", performed.heads[:, NODES], 0.04)
    speeds = length(timing.steps("supports", places))[..., 0] * timing.rate
    planted = smoothstep(sureness, 0.5, 1) * (1 - smoothstep(speeds, *_STILL))
    planted[:, 0] = 0  # a trunk rolls
    sureness = timing.eased("resting", sureness, 0.06).clip(0, 1)  # rounded under 0, a weight would void the solve
    return Supports(sureness, closed_up(heights, _TOUCHING, _APART), planted)
