"""The arms: out of the body, each other and the floor, and on what the performer's touch."""

from typing import NamedTuple

import numpy as np

from posewright.fitting.losses import Levelling
from posewright.fitting.posing import Posing
from posewright.fitting.term import Term
from posewright.fitting.terms.orientation import Orientation
from posewright.fitting.terms.place import Place
from posewright.motion.rotations import length, unit
from posewright.motion.skeleton import COLLAR_JOINTS, ELBOW_JOINTS, SHOULDER_JOINTS, SIDES, WRIST_JOINTS, indices
from posewright.retarget.body import Pose
from posewright.retarget.flesh import supports
from posewright.retarget.flesh.chain import Chain
from posewright.retarget.flesh.clasp import clasps
from posewright.retarget.flesh.clearance import REACH, Clearances, Floor, between_parts, overlaps_in, separation
from posewright.retarget.flesh.meetings import Layout, Pairs
from posewright.retarget.flesh.shape import CharacterShape, Shape, parts_named
from posewright.retarget.flesh.skin import TRUNK
from posewright.retarget.flesh.stage import Stage, eased_weights, resting
from posewright.retarget.flesh.supports import SupportHeights, Supports
from posewright.retarget.flesh.timing import Timing
from posewright.retarget.flesh.touches import Touches

_SHOULDERS, _ELBOWS, _WRISTS = indices(SHOULDER_JOINTS), indices(ELBOW_JOINTS), indices(WRIST_JOINTS)
_HINGES = np.array([[0.0, -1.0, 0.0], [0.0, 1.0, 0.0]])
_FINGERTIPS = np.array([[0.15, 0.0, 0.04], [-0.15, 0.0, 0.04]])
_ARM = parts_named("upper_arm", "forearm", "hand")
_SPACED = parts_named(*TRUNK, "thigh")  # what Arm Space keeps the arms from

# For each axis of shoulders, elbows and wrists. An elbow only bends.
_ANGLES = np.repeat([[0.02, 0.02, 0.02], [1.0, 0.02, 1.0], [0.008, 0.008, 0.008]], 2, axis=0)
_COLLAR_ANGLES = np.array([0.5, 0.02, 0.04])  # it comes forward more readily than it shrugs
_PLACES = np.array([[1e7, 0.3, 0.3, 1.0, 1.0, 1.0, 1.0]])  # the chest, which stays; wrists; upper arms and forearms
_PALM, _TOUCHING_PALM = 0.008, 1.0
_TOUCH = np.array([30.0, 30.0, 4.0, 4.0])  # hands, forearms
_CLASP, _FLOOR, _SOLID, _OTHER_ARM = 1000.0, 1000.0, 200.0, 40.0
_TOUCH_LOSS, _CLASP_LOSS = Levelling(0.2), Levelling(0.1)  # what is out of reach must not drag an arm into the body
_SLIM, _BULK_GIVES = 0.03, 0.6  # a ball may sink in by that share of its radius beyond a slim arm's
_LEAN, _FAT_GIVES = 0.14, 0.15  # and an arm by that share of a trunk's half depth beyond a lean one's
_LOWERED = np.radians([[0, 0, -45], [0, 0, 45]])
_TOUCH_EASE = 0.08  # seconds
_LONGEST_REACH = 0.985  # of a straight arm
_NEAR_FLOOR = 0.35  # an elbow or a wrist, under which the arm's skin may reach it


class ArmWishes(NamedTuple):
    model: Layout  # the performer's
    free: Layout  # the character's, before any correction
    heights: np.ndarray  # (T, Q) of its underside, likewise
    touching: np.ndarray  # (T, 4): hands, forearms
    shifts: np.ndarray  # (T, 4, 3)
    clasping: np.ndarray  # (T,)
    clasp_shifts: np.ndarray  # (T, 3)
    supports: Supports


class Arms(Stage[ArmWishes]):
    def __init__(self, shape: CharacterShape, performer: Shape, space: float, has_floor: bool) -> None:
        self._shape, self._performer, self._space = shape, performer, space
        chest = shape.parents[COLLAR_JOINTS.start]
        collars = [node for node in indices(COLLAR_JOINTS) if shape.present[node]]
        self.chain = chain = Chain(shape, chest, (*collars, *_SHOULDERS, *_ELBOWS, *_WRISTS), _ELBOWS, _HINGES)
        self.angle_weights = np.concatenate([np.tile(_COLLAR_ANGLES, (len(collars), 1)), _ANGLES])
        self.smooth = chain.points((*_ELBOWS, *_WRISTS, *_WRISTS), np.concatenate([np.zeros((4, 3)), _FINGERTIPS]))
        bones = chain.points((*_ELBOWS, *_WRISTS)) - chain.points((*_SHOULDERS, *_ELBOWS))
        self._joints = chain.points((chest, *_WRISTS)).joined(bones)
        self._supports = chain.points(supports.NODES[supports.ARMS])
        self._ends = self._supports.mixed(np.array([[2, 0, 0, 0], [0, 2, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1]]) / 2)
        self._between_wrists = chain.points(_WRISTS[:1]) - chain.points(_WRISTS[1:])
        self._reach = _LONGEST_REACH * length(np.diff(shape.joints[[_SHOULDERS, _ELBOWS, _WRISTS], :], axis=0)).sum(0)

        balls = np.flatnonzero(_ARM[shape.balls.parts] & shape.balls.outer)
        parts = shape.balls.parts[balls]
        self._sides = parts_named(*(f"right_{limb}" for limb in ("upper_arm", "forearm", "hand")))[parts].astype(int)
        self._upper, self._hands = parts_named("upper_arm")[parts], parts_named("hand")
        self._pairs = Pairs(shape, balls, self._obstacles(parts) & shape.balls.own[balls])
        self._theirs = Pairs(performer, balls, self._obstacles(parts))
        bulk = _BULK_GIVES * np.maximum(self._pairs.radii - _SLIM, 0)
        fat = _FAT_GIVES * np.maximum(shape.volumes.halves[:, 2] - _LEAN, 0) * _SPACED
        bulk = bulk + np.minimum(np.outer(fat, ~self._hands[parts]), (self._pairs.radii - bulk) / 2)
        self._allowed = np.maximum(
            overlaps_in(self._arms_out(), self._pairs) * np.outer(_SPACED, ~self._hands[parts]), bulk
        )
        self._touches, self._support_heights = Touches(self._theirs, self._pairs), SupportHeights(shape)
        patches = shape.underside.parts
        at_shoulder = parts_named("upper_arm")[patches] & (shape.underside.far == 0)
        self._floor = Floor(
            shape.underside, shape.at_rest, chain, (_ARM & shape.solid)[patches] & ~at_shoulder & has_floor, _FLOOR
        )

    def wishes(self, performed: Pose, pose: Pose, resting_on: Supports, timing: Timing) -> ArmWishes:
        model, free = self._theirs.layout(performed), self._pairs.layout(pose)
        sureness, shifts = self._touches(performed, model, free)
        eased = timing.eased(
            "touches", np.concatenate([shifts, np.ones((*sureness.shape, 1))], 2) * sureness[..., None], _TOUCH_EASE
        )
        touching, shifts = np.clip(eased[..., 3], 0, 1), eased[..., :3] / np.maximum(eased[..., 3:], 0.02)
        # Short arms come close, and do not snap straight.
        now = pose.heads[:, WRIST_JOINTS] - pose.heads[:, SHOULDER_JOINTS]
        wanted = now + shifts[:, :2]
        shifts[:, :2] = unit(wanted) * np.minimum(length(wanted), np.maximum(length(now), self._reach)) - now
        heights = (
            self._shape.underside.heights(pose)
            if self._is_low(pose, resting_on)
            else np.ones((len(now), len(self._floor.levels)))
        )
        clasping = clasps(self._performer, self._shape, performed, pose)
        return ArmWishes(model, free, heights, touching, shifts, *clasping, resting_on)

    def steady_terms(self, wishes: ArmWishes, start: Posing) -> list[Term]:
        wrists = self.chain.joints(_WRISTS)
        touching = np.maximum(wishes.touching[:, :2] / 8, wishes.supports.sureness[:, supports.HANDS] / 5)
        palms = _PALM + _TOUCHING_PALM * np.maximum(touching, wishes.clasping[:, None]) ** 2
        return [
            self.chain.within_range(start),
            Place(points=self._joints, places=start.positions(self._joints), weights=_PLACES),
            Orientation(joints=wrists, targets=start.rotations[:, list(wrists)], weights=palms),
        ]

    def contact_terms(self, wishes: ArmWishes, start: Posing, posing: Posing, pose: Pose) -> list[Term]:
        terms: list[Term] = []
        found = [self._overlaps(wishes, wishes.free if posing is start else self._pairs.layout(pose))]
        if self._is_low(pose, wishes.supports):
            under, heights = self._floor.clearances(pose, wishes.heights)
            sureness, wanted, planted = (values[:, supports.ARMS] for values in wishes.supports)
            gaps = self._support_heights(heights)[:, supports.ARMS] - wanted
            terms += resting(posing, self._supports, np.maximum(gaps, 0), sureness, planted)
            found.append(under)
        if wishes.touching.any():
            places, weights = start.positions(self._ends) + wishes.shifts, eased_weights(wishes.touching, _TOUCH)
            terms.append(Place(points=self._ends, places=places, weights=weights, loss=_TOUCH_LOSS))
        if wishes.clasping.any():
            places = start.positions(self._between_wrists) + wishes.clasp_shifts[:, None]
            weights = eased_weights(wishes.clasping[:, None], _CLASP)
            terms.append(Place(points=self._between_wrists, places=places, weights=weights, loss=_CLASP_LOSS))
        return terms + separation(posing, found)

    def haste(self, wishes: ArmWishes) -> float:
        """A clap lasts a frame, and a planted hand that lags slides."""
        return float(max(wishes.clasping.max(), wishes.supports.planted[:, supports.ARMS].max()) ** 4)

    def _overlaps(self, wishes: ArmWishes, layout: Layout) -> Clearances:
        met = self._pairs.meetings(layout, REACH + max(self._space, 0), wishes.model)
        met.gaps[:] += self._allowed[met.volumes, met.balls]
        if self._space:
            touching = np.maximum(wishes.touching[:, :2], wishes.clasping[:, None])[met.frames, self._sides[met.balls]]
            spaces = self._space * _SPACED[met.volumes] * np.where(self._upper[met.balls], 0.5, 1)
            met.gaps[:] -= spaces * (1 - touching)
        stiffness = np.where(_ARM[met.volumes], _OTHER_ARM, _SOLID)
        # The clasp knows the fingers, and so knows better.
        both_hands = self._hands[met.volumes] & self._hands[self._shape.balls.parts[self._pairs.balls[met.balls]]]
        stiffness *= 1 - both_hands * np.minimum(2 * wishes.clasping[met.frames], 1)
        return between_parts(self.chain, self._pairs, layout, wishes.free, met, stiffness)

    def _obstacles(self, parts: np.ndarray) -> np.ndarray:
        """(V, B): the volumes that balls of these parts stay out of."""
        body = parts_named(*TRUNK, "neck", "head", "thigh", "shin")
        arms = np.array([parts_named(f"{side}_upper_arm", f"{side}_forearm", f"{side}_hand") for side in SIDES])
        allowed = body[:, None] | (arms[1 - self._sides].T & ~self._upper)
        solid = self._shape.used if self._space > 0 else self._shape.solid
        return allowed & np.outer(solid, solid[parts])

    def _arms_out(self) -> Pose:
        """An A pose. What is buried even there, as at a shoulder set deep in a barrel of a chest, stays so."""
        joints = self._shape.joints
        pose = Pose(np.tile(np.eye(3), (1, len(joints), 1, 1)), joints[None])
        start = self.chain.posing(pose)
        unknowns = start.unknowns.copy()
        unknowns[:, start.figure.angle_columns(self.chain.joints(_SHOULDERS))] = _LOWERED.ravel()
        return self.chain.moved(pose, start, start.with_unknowns(unknowns))

    def _is_low(self, pose: Pose, resting_on: Supports) -> bool:
        lowest = pose.heads[:, ELBOW_JOINTS.start : WRIST_JOINTS.stop, 2].min()
        return bool(lowest < _NEAR_FLOOR or resting_on.sureness[:, supports.ARMS].any())
