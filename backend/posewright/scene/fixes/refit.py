"""Fitting a finished clip to its goal. Every term costs nothing where the goal is the clip, so other frames stay."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from posewright.fitting.losses import PseudoHuber
from posewright.fitting.points import Points
from posewright.fitting.posing import Posing
from posewright.fitting.solver import fit
from posewright.fitting.term import Term
from posewright.fitting.terms.above_plane import AbovePlane
from posewright.fitting.terms.acceleration import Acceleration
from posewright.fitting.terms.joint_angles import JointAngles
from posewright.fitting.terms.joint_limits import JointLimits
from posewright.fitting.terms.on_plane import OnPlane
from posewright.fitting.terms.place import Place
from posewright.fitting.terms.reprojection import Reprojection
from posewright.fitting.terms.velocity import Velocity
from posewright.motion.body_joints import body_joints
from posewright.motion.clip import Clip
from posewright.motion.filters import averaged, smoothstep
from posewright.motion.floors import Z, resting_heights
from posewright.motion.rotations import (
    axis_angle_to_matrix,
    blend,
    length,
    matrix_to_axis_angle,
    transpose,
    twist_angle,
    unit,
)
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    BODY_JOINT_COUNT,
    CONTACT_JOINTS,
    ELBOW_JOINTS,
    INDEX,
    KNEE_JOINTS,
    TOE_JOINTS,
    WRIST_JOINTS,
    indices,
)
from posewright.scene.body.articulation import HIGHEST, LOWEST
from posewright.scene.body.tree import FEET, FITTED, JOINTS, LIMITED, MID_HIP, first_guess
from posewright.scene.fixes.goal import Goal, hips_of

_BLOCK, _MARGIN, _BLEND = 60, 12, 6  # frames
_STRIDE = 0.1  # metres
_STEPS, _MOST_ROUNDS = 3, 5  # of the solver; it gets a further round while a pin is not met
_MET = 0.005  # metres from a pin
_UNMOVED, _SAME = 2e-4, 1e-3  # metres: from the clip, and from the goal of the last fit

# Sigmas, in metres, radians and frames.
_WISH, _SOFT_PIN, _PIN = 0.03, 0.008, 0.0015
_PATH = 0.02
_ANGLE, _LIMIT = 0.4, 0.05
_JERK = 0.002
_PLANTED, _FLOOR = 0.0005, 0.01
_LIFTED = (0.04, 0.08)  # metres by which a fix raises a foot before it is no longer planted

_FROM_MID_HIP = JOINTS - MID_HIP
_OUTER = Points.at([0, INDEX["head"], *indices(KNEE_JOINTS, ANKLE_JOINTS, TOE_JOINTS, ELBOW_JOINTS, WRIST_JOINTS)])


@dataclass(frozen=True, eq=False)
class _Block:
    before: Clip
    goal: Goal
    local: np.ndarray  # (T, 22, 3, 3) as fitted
    trans: np.ndarray

    def serves(self, before: Clip, goal: Goal) -> bool:
        mine = (
            self.before.rest_joints,
            self.before.poses[:, :BODY_JOINT_COUNT],
            self.before.trans,
            *vars(self.goal).values(),
        )
        theirs = (before.rest_joints, before.poses[:, :BODY_JOINT_COUNT], before.trans, *vars(goal).values())
        return all(abs(one - other).max() < _SAME for one, other in zip(mine, theirs))


class Refitter:
    """Fits short blocks, each by itself, and keeps them: a further fix solves only those whose goal it moves."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], _Block] = {}
        self.frames_solved = 0  # by the last call

    def __call__(self, clip: Clip, goal: Goal) -> Clip:
        moves = goal.joints - body_joints(clip)
        goal = replace(goal, contacts=_still_planted(goal, moves))
        reached = (abs(moves).max((1, 2)) > _UNMOVED) | goal.held.any(1)
        poses, trans, self.frames_solved = clip.poses.copy(), clip.trans.copy(), 0
        for start, stop, shares in _blocks(clip):
            if reached[start:stop].any():
                block = self._block(start, stop, clip.between(start, stop), goal[start:stop])
                so_far = axis_angle_to_matrix(poses[start:stop, :BODY_JOINT_COUNT])
                poses[start:stop, :BODY_JOINT_COUNT] = matrix_to_axis_angle(blend(so_far, block.local, shares[:, None]))
                trans[start:stop] += shares[:, None] * (block.trans - trans[start:stop])
        return replace(clip, poses=poses, trans=trans).with_channels(contacts=goal.contacts)

    def _block(self, start: int, stop: int, before: Clip, goal: Goal) -> _Block:
        block = self._blocks.get((start, stop))
        if not (block and block.serves(before, goal)):
            block = self._blocks[start, stop] = _fitted(before, goal)
            self.frames_solved += stop - start
        return block


def _blocks(clip: Clip) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each one's start and stop, and its share (T,) against the one before."""
    for first, last in clip.shots:
        for own in range(first, last, _BLOCK):
            start, stop = max(own - _MARGIN, first), min(own + _BLOCK + _MARGIN, last)
            shares = smoothstep(np.arange(start, stop), own - _BLEND, own + _BLEND)
            yield start, stop, shares if own > first else np.ones(stop - start)


def _still_planted(goal: Goal, moves: np.ndarray) -> np.ndarray:
    """A fix that raises a foot lets go of it, unless the other foot rises as well: then the hips were too high."""
    rises = moves[:, CONTACT_JOINTS, 2]
    over_other = rises - np.maximum((rises * (goal.contacts > 0.5))[:, [1, 0, 3, 2]], 0)
    lifted = smoothstep(over_other, *_LIFTED) * (goal.in_world[:, CONTACT_JOINTS] < 1)
    return goal.contacts * (1 - lifted)


def _fitted(clip: Clip, goal: Goal) -> _Block:
    local = axis_angle_to_matrix(clip.poses[:, :BODY_JOINT_COUNT])
    # A forearm's twist moves no joint, and would hide which way the elbow bends.
    along = unit(clip.rest_joints[WRIST_JOINTS] - clip.rest_joints[ELBOW_JOINTS])
    twists = axis_angle_to_matrix(twist_angle(local[:, ELBOW_JOINTS], along)[..., None] * along)
    local[:, ELBOW_JOINTS] = local[:, ELBOW_JOINTS] @ transpose(twists)
    posing = first_guess(clip.rest_joints, local, hips_of(body_joints(clip))[:, 0])
    posing = _solved(posing, clip, goal)
    local = posing.local.copy()
    local[:, ELBOW_JOINTS] = local[:, ELBOW_JOINTS] @ twists
    return _Block(clip, goal, local, posing.root - clip.rest_joints[0])


def _solved(before: Posing, clip: Clip, goal: Goal) -> Posing:
    """A far goal is approached in strides, each frame by itself and with soft pins: one leap would miss it."""
    posing, start, own = before, before.positions(JOINTS), _as_before(before)
    strides = round(length(goal.joints - start).max() / _STRIDE)
    for stride in range(1, strides + 1):
        nearer = replace(goal, joints=start + stride / strides * (goal.joints - start))
        posing = fit(posing, [*_fixes(clip, nearer, _SOFT_PIN), *own], _STEPS if stride == strides else 1)
    terms = [*_fixes(clip, goal, _PIN), *own, _smooth_change(before), *_footing(before, clip, goal)]
    for _ in range(_MOST_ROUNDS):
        posing = fit(posing, terms, _STEPS if strides or goal.held.any() else 1)
        misses = length(posing.positions(_FROM_MID_HIP) - goal.joints + hips_of(goal.joints))[..., 0]
        if not (misses[goal.from_hips == 1] > _MET).any():
            break
    return posing


def _fixes(clip: Clip, goal: Goal, pin: float) -> list[Term]:
    """No loss fades these."""
    cameras, hips = clip.cameras, hips_of(goal.joints)
    assert cameras
    rays, depths = cameras.image_of(goal.joints)
    return [
        Place(points=_FROM_MID_HIP, places=goal.joints - hips, weights=_WISH**-2 + _pins(goal.from_hips, pin)),
        Place(points=JOINTS, places=goal.joints, weights=_pins(goal.in_world, pin)),
        Place(points=MID_HIP, places=hips, weights=np.full((1, 1), _PATH**-2)),
        Reprojection(
            points=JOINTS,
            rays=rays,
            distances=depths[:, 0, 0],
            camera_rotations=cameras.rotations,
            camera_translations=cameras.translations,
            weights=_pins(goal.in_picture, pin),
        ),
    ]


def _pins(holds: np.ndarray, sigma: float) -> np.ndarray:
    return ((_WISH / sigma) ** (2 * holds) - 1) / _WISH**2


def _as_before(posing: Posing) -> list[Term]:
    """The joints keep their twist and their range."""
    angles = posing.angles(LIMITED)
    lowest, highest = (limits[list(LIMITED)].reshape(1, -1) for limits in (LOWEST, HIGHEST))
    return [
        JointAngles(joints=FITTED, targets=posing.angles(FITTED), weights=np.full((1, 3 * len(FITTED)), _ANGLE**-2)),
        JointLimits(
            joints=LIMITED,
            lowest=np.minimum(lowest, angles),
            highest=np.maximum(highest, angles),
            weights=np.full(lowest.shape, _LIMIT**-2),
            loss=PseudoHuber(2.0),
        ),
    ]


def _smooth_change(posing: Posing) -> Term:
    own, weights = np.diff(posing.trail(_OUTER, 2), 2, axis=0), np.full((1, len(_OUTER)), _JERK**-2)
    return Acceleration(points=_OUTER, accelerations=own, weights=weights, loss=PseudoHuber(2.0))


def _footing(posing: Posing, clip: Clip, goal: Goal) -> list[Term]:
    """Planted feet slide no more than they did and keep their level, and nothing sinks."""
    heights = posing.positions(JOINTS)[..., 2]
    own = goal.contacts * (1 - goal.in_world[:, CONTACT_JOINTS])
    held = np.minimum(own, np.concatenate([own[:1], own[:-1]]))
    steps = np.diff(posing.trail(FEET, 1), axis=0)
    floor = np.minimum(resting_heights(clip.rest_joints)[:BODY_JOINT_COUNT], heights)
    sinking, resting = np.full((1, len(JOINTS)), _FLOOR**-2), averaged(own, 1) ** 2 / _FLOOR**2
    return [
        Velocity(points=FEET, steps=steps, weights=held**4 / _PLANTED**2, loss=PseudoHuber(3.0)),
        OnPlane(
            points=FEET, normals=Z[None], levels=heights[:, CONTACT_JOINTS], weights=resting, loss=PseudoHuber(2.0)
        ),
        AbovePlane(points=JOINTS, normals=Z[None], levels=floor, weights=sinking, loss=PseudoHuber(2.0)),
    ]
