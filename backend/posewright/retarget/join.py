"""Starting a motion where and how another ends.

The new motion is moved and turned to the old one's place. What still differs in pose and speed is then added to it,
and fades. A planted foot keeps its place instead, and lets go of the difference in its next step.
"""

from dataclasses import dataclass

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, transpose
from posewright.motion.skeleton import ANKLE_JOINTS, HIP_JOINTS
from posewright.retarget.body import Pose, RigBody
from posewright.retarget.feet import Feet
from posewright.retarget.travel import about_z, headings

_PLANTED_HEIGHT = 0.03  # leg lengths
_PLANTED_SPEED = 0.35  # leg lengths a second
_MOMENTUM = 0.2  # seconds for which the old speed carries on; longer would overshoot


@dataclass(frozen=True, eq=False)
class Ending:
    """The old motion's last two frames, and how many frames after the last the new one starts."""

    pose: Pose
    gap: int = 0


def fading(frames: int, span: float) -> np.ndarray:
    """From 1 at the first frame to 0 after `span` frames; all 0 for no span."""
    return 1 - smoothstep(np.arange(frames), 0, span) if span else np.zeros(frames)


def placed_after(
    body: RigBody, ending: Ending, pose: Pose, held: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """The turn and the shift that take `pose` to the ending's place. `held` (T, 2) says which feet are planted."""
    old = _at_the_join(body, ending)
    was, now = (headings(turns @ body.standing.T)[0] for turns in (old.turns[1:, 0], pose.turns[:1, 0]))
    turn, shared = about_z(was - now), _planted(body, old, rate) & held[0]
    nodes = np.r_[ANKLE_JOINTS][shared] if shared.any() else np.r_[HIP_JOINTS]
    return turn, (old.heads[1, nodes].mean(0) - turn @ pose.heads[0, nodes].mean(0)) * [1, 1, 0]


def blend_in(
    body: RigBody, ending: Ending, pose: Pose, held: np.ndarray, rate: float, span: float, travels: bool
) -> None:
    """Bend one shot, already placed, so that it leaves the ending smoothly and is itself after `span` frames."""
    old, new, frames = _at_the_join(body, ending), pose.at([0, 1]), np.arange(len(held))
    fade = fading(len(held), span)
    momentum = frames * np.maximum(1 - frames / min(span, _MOMENTUM * rate), 0) ** 2
    counted = np.array([travels, travels, 1])  # in place, the speed along the floor is about to be taken out

    def turned(was: np.ndarray, now: np.ndarray) -> np.ndarray:
        """What takes rotations that start as `now` (2, ...) to go on from `was`."""
        offset, speed = _between(now[0], was[1]), _between(*was) - _between(*now)
        return axis_angle_to_matrix(np.multiply.outer(fade, offset) + np.multiply.outer(momentum, speed))

    def carried(was: np.ndarray, now: np.ndarray) -> np.ndarray:
        return np.multiply.outer(momentum, (was[1] - was[0] - now[1] + now[0]) * counted)

    turns = turned(body.local_turns(old), body.local_turns(new)) @ body.local_turns(pose)
    was, hips = (each.heads[:, HIP_JOINTS].mean(1) for each in (old, pose))
    bent = body.posed(body.world_turns(turns), hips + np.outer(fade, was[1] - hips[0]) + carried(was, hips))

    feet, stays = Feet(body), held & _planted(body, old, rate)
    airborne = np.cumsum(~stays, axis=0)
    lingering = 1 - smoothstep(airborne - airborne[0], 0, span) - fade[:, None]  # of a foot's difference
    yaw = (feet.headings(old)[1] - feet.headings(new)[0] + np.pi) % (2 * np.pi) - np.pi
    soles = (
        about_z(lingering * yaw)
        @ turned(old.turns[:, ANKLE_JOINTS], new.turns[:, ANKLE_JOINTS])
        @ pose.turns[:, ANKLE_JOINTS]
    )
    feet.turn(bent, _between(bent.turns[:, ANKLE_JOINTS], soles))
    # A foot that ends on its toes comes down about its ball, which is what must not slide.
    was, balls = feet.balls(old), feet.balls(pose)
    shares = fade[:, None, None] + lingering[..., None] * [1, 1, 0]
    targets = balls + shares * (was[1] - balls[0]) + carried(was, balls) * ~stays[0, :, None]
    feet.move(bent, targets - feet.balls(bent))
    pose.turns[:], pose.heads[:] = bent.turns, bent.heads


def sliding(body: RigBody, pose: Pose) -> float:
    """How far, in leg lengths, the stillest heel or ball travels while a foot is on the floor."""
    feet = Feet(body)
    steps = np.linalg.norm(np.diff(feet.pivots(pose), axis=0), axis=-1).min((1, 2))
    return float(steps @ (feet.clearance(pose).min(1)[1:] < _PLANTED_HEIGHT * body.leg_length)) / body.leg_length


def _at_the_join(body: RigBody, ending: Ending) -> Pose:
    """The old motion in the frame before the join, and as it would be in the frame of the join."""
    pose = ending.pose
    if ending.gap != 1:
        return pose.at([1, 1] if ending.gap else [0, 1])
    (before, last), hips = body.local_turns(pose), pose.heads[:, HIP_JOINTS].mean(1)
    turns = body.world_turns(np.stack([last, last @ transpose(before) @ last]))
    return body.posed(turns, np.stack([hips[1], 2 * hips[1] - hips[0]]))


def _planted(body: RigBody, old: Pose, rate: float) -> np.ndarray:
    feet = Feet(body)
    speeds = np.linalg.norm(np.diff(feet.pivots(old), axis=0)[0], axis=-1).min(0) * rate
    return (feet.clearance(old)[1] < _PLANTED_HEIGHT * body.leg_length) & (speeds < _PLANTED_SPEED * body.leg_length)


def _between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The turn, as an axis-angle, that takes rotations `start` to `end`."""
    return matrix_to_axis_angle(end @ transpose(start))
