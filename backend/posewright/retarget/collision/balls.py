"""Balls that fill the limbs and hands. They are what is kept out of the volumes, and what touches them.

Every body has the same balls in the same order, so that a performer's stand for a character's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from posewright.motion.rotations import length, unit
from posewright.motion.skeleton import FINGERS, SIDES
from posewright.retarget.body import Pose
from posewright.retarget.collision.skin import PART, ROOTS, TIPS, Skin

# How far along a limb each ball is, and the share of its radius that counts: flesh gives way, most at the armpit.
_ALONG = {
    "upper_arm": ((0.7, 0.2),),
    "forearm": ((0.0, 0.45), (0.33, 0.65), (0.66, 0.8), (1.0, 0.9)),
    "thigh": ((0.7, 0.4),),
    "shin": ((0.0, 0.65), (0.33, 0.65), (0.66, 0.7), (1.0, 0.7)),
}
_SLAB = 0.17  # of a limb's length to each side of a ball: the skin that it is fitted to
_GRID = [(along, across) for along in (0.0, 0.5, 1.0) for across in (0.0, 0.5, 1.0)]
_FEWEST_POINTS = 4


class Ball(NamedTuple):
    part: int
    node: int
    centre: np.ndarray  # at rest
    radius: float
    outer: bool = True  # the others are too many to try against the body, and only meet the other hand
    own: bool = True  # false for a finger that the body lacks, whose ball repeats one of the palm's


class Balls:
    def __init__(self, skin: Skin) -> None:
        balls = [ball for side in range(2) for ball in _balls(skin, side)]
        self.parts, self.nodes, centres, self.radii, self.outer, self.own = (np.array(column) for column in zip(*balls))
        self._offsets = centres - skin.joints[self.nodes]
        self.hands = np.array([np.flatnonzero(self.parts == PART[f"{side}_hand"]) for side in SIDES])
        # From each wrist to the middle of its palm.
        self.palms = self._offsets[self.hands[:, : len(_GRID)]].mean(1)

    def placed(self, pose: Pose, balls: np.ndarray) -> np.ndarray:
        """The centres (T, B, 3) of those balls."""
        nodes = self.nodes[balls]
        return pose.heads[:, nodes] + np.einsum("tbij,bj->tbi", pose.turns[:, nodes], self._offsets[balls])


def _balls(skin: Skin, side: int) -> Iterator[Ball]:
    for limb, places in _ALONG.items():
        part = f"{SIDES[side]}_{limb}"
        start, bone = skin.joints[ROOTS[part]], skin.joints[TIPS[part]] - skin.joints[ROOTS[part]]
        points = skin.points[skin.of(part)]
        for share, firmness in places:
            centre, radius = _section(points, start + share * bone, unit(bone), _SLAB * length(bone)[0])
            yield Ball(PART[part], ROOTS[part], centre, firmness * radius)
    part = f"{SIDES[side]}_foot"
    points, axis = skin.points[skin.of(part)], skin.axis(part)
    for along in np.quantile(points @ axis, [0, 1]) @ [[0.75, 0.2], [0.25, 0.8]]:
        yield Ball(PART[part], ROOTS[part], *_section(points, along * axis, axis, 0.03))
    yield from _hand(skin, side)


def _hand(skin: Skin, side: int) -> Iterator[Ball]:
    name = f"{SIDES[side]}_hand"
    own, wrist = skin.of(name), ROOTS[name]
    points, nodes = skin.points[own], skin.nodes[own, 0]
    palm = list(_palm(points[nodes == wrist] if (nodes == wrist).sum() >= _FEWEST_POINTS else points, side))
    for number, (centre, radius) in enumerate(palm):
        yield Ball(PART[name], wrist, centre, radius, outer=number % 2 == 0)
    for number, node in enumerate(range(FINGERS[side].start, FINGERS[side].stop)):
        finger, phalanx = divmod(number, 3)
        outer = phalanx == 2 or (phalanx == 1 and finger in (0, 2))
        if len(flesh := points[nodes == node]) < _FEWEST_POINTS:
            yield Ball(PART[name], wrist, *palm[-1 - finger % 3], outer, own=False)
            continue
        axis = unit(flesh.mean(0) - skin.joints[node])
        reach = float(((flesh - skin.joints[node]) @ axis).max())
        centre, radius = _section(flesh, skin.joints[node] + axis * reach / 2, axis, reach / 2)
        if phalanx == 2 or not (nodes == node + 1).any():
            centre = centre + axis * (reach / 2 - radius)  # at the tip
        yield Ball(PART[name], node, centre, radius, outer)


def _palm(points: np.ndarray, side: int) -> Iterator[tuple[np.ndarray, float]]:
    """A grid from the wrist to the knuckles, each ball as thick as the hand is there."""
    low, high = points.min(0), points.max(0)
    inset = np.minimum(np.ptp(np.quantile(points[:, 1], [0.1, 0.9])) / 2, (high - low) / 2)
    for along, across in _GRID:
        place = low + inset + (high - low - 2 * inset) * [1 - along if side else along, 0.5, across]
        apart = length((points - place)[:, ::2])[:, 0]
        near = points[np.argsort(apart)[: max(len(points) // 6, _FEWEST_POINTS)]]
        if apart.min() > inset[0] / 2:  # a corner that the hand does not fill
            place = near.mean(0)
        place[1] = (near[:, 1].max() + near[:, 1].min()) / 2
        yield place, float(min(np.ptp(near[:, 1]) / 2, 1.3 * inset[1]))


def _section(points: np.ndarray, place: np.ndarray, axis: np.ndarray, depth: float) -> tuple[np.ndarray, float]:
    """The middle and mean radius of the skin within `depth` of the plane through `place`."""
    along = (points - place) @ axis
    near = abs(along) <= max(depth, np.sort(abs(along))[: 2 * _FEWEST_POINTS][-1])
    flat = points[near] - np.outer(along[near], axis)
    aside = unit(np.cross(axis, np.eye(3)[np.argmin(abs(axis))]))
    across = np.array([aside, np.cross(axis, aside)])
    spread = (flat - place) @ across.T
    return place + (spread.max(0) + spread.min(0)) / 2 @ across, float(np.ptp(spread, axis=0).mean() / 2)
