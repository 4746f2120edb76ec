"""Where a performer's hands and forearms touch the body, and what takes a character's to the matching places."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import dot, length, unit
from posewright.motion.skeleton import ELBOW_JOINTS, SHOULDER_JOINTS, WRIST_JOINTS
from posewright.retarget.body import CHEST, Pose
from posewright.retarget.collision.meetings import Layout, Pairs
from posewright.retarget.collision.shape import Shape, parts_named
from posewright.retarget.collision.skin import PART, PARTS
from posewright.retarget.collision.timing import Timing
from posewright.retarget.easing import soft_limit

ENDS = [PART[name] for name in ("left_hand", "right_hand", "left_forearm", "right_forearm")]
# The performer's skin is a guess, so a small gap is a touch.
_TOUCHING, _APART = 0.025, 0.07
_NEAREST = 0.008  # balls and volumes within about this of the nearest share a touch
# How far along the skin a touch may be from its place. A face has features; a thigh has none.
_LEEWAY = {"head": 0.01, "neck": 0.02, "chest": 0.04, "belly": 0.05, "hips": 0.05, "thigh": 0.07, "shin": 0.05}
_LEEWAYS = np.array([_LEEWAY.get(name.rpartition("_")[2], 0.0) for name in PARTS])
_FOREARM_LEEWAY = 3.0  # times as much: where a forearm lies follows from where its hand is
_BESIDE = parts_named("hips", "thigh", "belly")
_HANGING = (0.8, 0.92)  # of an arm's length, from the shoulder down to the wrist
_UPRIGHT, _SIDEWAYS = (0.8, 0.92), (0.2, 0.5)  # cosines
_PASSING = (0.4, 0.9)  # metres a second along the skin: an arm that swings by does not touch, but a slap does
_FARTHEST, _FAR_OFF = 0.3, 10.0


def closed_up(gaps: np.ndarray, touching: float, apart: float) -> np.ndarray:
    """The gaps that a character should have: none where the performer's count as touching, and the same when apart."""
    return np.maximum(gaps - touching, 0) * apart / (apart - touching)


class Touches:
    def __init__(self, performer: Shape, character: Pairs) -> None:
        shape, parts = character.shape, character.shape.balls.parts[character.balls]
        self._ends = ((parts[:, None] == ENDS) & shape.used[parts, None]).astype(float)  # (B, E)
        self._ends[np.unique(parts, return_index=True)[1], 2:] = 0  # an elbow is by the waist whatever the arm does
        self._sides = self._ends.argmax(1) % 2
        touched = (_LEEWAYS > 0) & shape.used
        self.theirs = Pairs(performer, character.balls, np.outer(touched, self._ends.any(1)))
        self._ours = character
        self._scales = shape.volumes.halves / performer.volumes.halves
        joints = performer.joints
        self._arm = length(joints[SHOULDER_JOINTS] - joints[WRIST_JOINTS]).mean()

    def __call__(self, performed: Pose, theirs: Layout, ours: Layout, timing: Timing) -> tuple[np.ndarray, np.ndarray]:
        """How surely (T, E) each of ENDS touches, and the shift (T, E, 3) that the character's then needs."""
        count = len(ours.balls)
        sureness, shifts = np.zeros((count, len(ENDS))), np.zeros((count, len(ENDS), 3))
        velocities = timing.steps("ends", _ends_from_volumes(performed, theirs)) * timing.rate
        # An arm that hangs beside the leg only happens to be near it. Bent over, it may lean on the thigh's front.
        drops = (performed.heads[:, SHOULDER_JOINTS, 2] - performed.heads[:, WRIST_JOINTS, 2]) / self._arm
        hanging, upright = smoothstep(drops, *_HANGING), smoothstep(performed.turns[:, CHEST, 2, 1:2], *_UPRIGHT)
        away = (hanging * upright == 1)[:, self._sides, None]
        met = self.theirs.meetings(theirs._replace(balls=theirs.balls + away * _FAR_OFF), _APART)
        if not len(met.frames):
            return sureness, shifts
        # A touch is one end on one volume in one frame, at a mean of the nearest balls.
        keys = (met.volumes * count + met.frames) * len(ENDS) + self._ends.argmax(1)[met.balls]
        keys, first, touch = np.unique(keys, return_index=True, return_inverse=True)
        volumes, frames, ends = met.volumes[first], met.frames[first], keys % len(ENDS)
        nearness = np.exp(-np.maximum(met.gaps, -_TOUCHING) / _NEAREST)
        their_balls = theirs.seen_from(met.frames, met.volumes, theirs.balls[met.frames, met.balls])
        their_skin = their_balls - met.normals * (met.gaps + self.theirs.radii[met.balls])[:, None]
        columns = [their_skin, met.normals, ours.balls[met.frames, met.balls], self._ours.radii[met.balls], met.gaps]
        means, totals = _means(touch, np.column_stack(columns), nearness, len(keys))
        places, normals, balls, radii, gaps = means[:, :3], unit(means[:, 3:6]), means[:, 6:9], *means[:, 9:].T

        own, places = ours.seen_from(frames, volumes, balls), places * self._scales[volumes]
        aside = own - places - normals * dot(own - places, normals)
        leeway = (_LEEWAYS[volumes] * np.where(ends < 2, 1, _FOREARM_LEEWAY))[:, None]
        heights = (radii + closed_up(gaps, _TOUCHING, _APART))[:, None]
        places += unit(aside) * soft_limit(length(aside), leeway) + normals * heights
        distances, outwards = self._ours.distances(volumes, places)
        moves = ours.turned(frames, volumes, places + outwards * (heights - distances[:, None]) - own)

        idle = hanging[frames, ends % 2] * np.maximum(upright[frames, 0], smoothstep(abs(normals[:, 0]), *_SIDEWAYS))
        sure = (1 - smoothstep(gaps, _TOUCHING, _APART)) * (1 - idle * _BESIDE[volumes])
        velocities = velocities[frames, volumes, ends]
        sure *= 1 - smoothstep(length(velocities - normals * dot(velocities, normals))[:, 0], *_PASSING)
        np.maximum.at(sureness, (frames, ends), sure)
        shifts = _means(frames * len(ENDS) + ends, moves, totals * sure, sureness.size)[0].reshape(shifts.shape)
        return sureness, unit(shifts) * soft_limit(length(shifts), _FARTHEST)


def _ends_from_volumes(pose: Pose, layout: Layout) -> np.ndarray:
    """(T, V, E, 3): the wrists and the forearms' middles, in each volume's axes."""
    wrists = pose.heads[:, WRIST_JOINTS]
    ends = np.concatenate([wrists, (wrists + pose.heads[:, ELBOW_JOINTS]) / 2], 1)
    return (ends[:, None] - layout.volumes.centres[:, :, None]) @ layout.volumes.turns


def _means(groups: np.ndarray, values: np.ndarray, weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's weighted mean of `values` (M, D), and its weight."""
    totals = np.bincount(groups, weights, count)
    sums = np.column_stack([np.bincount(groups, weights * column, count) for column in values.T])
    return sums / np.maximum(totals, 1e-30)[:, None], totals
