"""Starting a motion where and how another ends.

The new motion is moved and turned to the old one's place. What still differs in pose and speed is then added to it,
and fades. A planted foot keeps its place instead, and lets go of the difference in its next step.
"""

from dataclasses import dataclass

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, transpose
from posewright.retarget.body import ANKLES, HIPS, Body, Pose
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
    body: Body, ending: Ending, pose: Pose, held: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """The turn and the shift that take `pose` to the ending's place. `held` (T, 2) says which feet are planted."""
    old = _at_the_join(body, ending)
    was, now = (headings(turns @ body.standing.T)[0] for turns in (old.turns[1:, 0], pose.turns[:1, 0]))
    turn, shared = about_z(was - now), _planted(body, old, rate) & held[0]
    nodes = np.r_[ANKLES][shared] if shared.any() else np.r_[HIPS]
    return turn, (old.heads[1, nodes].mean(0) - turn @ pose.heads[0, nodes].mean(0)) * [1, 1, 0]


def blend_in(body: Body, ending: Ending, pose: Pose, held: np.ndarray, rate: float, span: float, travels: bool) -> None:
    """Bend one shot, already placed, so that it leaves the ending smoothly and is itself after `span` frames."""
    old, frames = _at_the_join(body, ending), len(held)
    second, fade = min(1, frames - 1), fading(frames, span)
    momentum = np.arange(frames) * np.maximum(1 - np.arange(frames) / min(span, _MOMENTUM * rate), 0) ** 2

    def carried(offset: np.ndarray, speed: np.ndarray) -> np.ndarray:
        return np.multiply.outer(fade, offset) + np.multiply.outer(momentum, speed)

    was, local = body.local_turns(old), body.local_turns(pose)
    turns = carried(_between(local[0], was[1]), _between(was[0], was[1]) - _between(local[0], local[second]))
    hips, old_hips = pose.heads[:, HIPS].mean(1), old.heads[:, HIPS].mean(1)
    speed = (old_hips[1] - old_hips[0] - hips[second] + hips[0]) * [travels, travels, 1]
    bent = body.posed(
        body.world_turns(axis_angle_to_matrix(turns) @ local), hips + carried(old_hips[1] - hips[0], speed)
    )
    _keep_feet(body, pose, bent, held, _planted(body, old, rate), span)
    pose.turns[:], pose.heads[:] = bent.turns, bent.heads


def _keep_feet(body: Body, own: Pose, bent: Pose, held: np.ndarray, planted: np.ndarray, span: float) -> None:
    """Move the feet of `bent` as those of `own` move, apart by what they were at the join until they step."""
    feet, fade = Feet(body), fading(len(held), span)[:, None]
    airborne = np.cumsum(~(held & planted), axis=0)
    kept = 1 - smoothstep(airborne - airborne[0], 0, span)
    turn = _between(own.turns[0, ANKLES], bent.turns[0, ANKLES])
    yaw = (np.diff([feet.headings(each)[0] for each in (own, bent)], axis=0)[0] + np.pi) % (2 * np.pi) - np.pi
    wanted = about_z((kept - fade) * yaw) @ axis_angle_to_matrix(fade[..., None] * turn) @ own.turns[:, ANKLES]
    feet.turn(bent, _between(bent.turns[:, ANKLES], wanted))

    # A foot that ends on its toes comes down about its ball, which is what must not slide.
    balls = [each.heads[:, ANKLES] + rotate(each.turns[:, ANKLES], feet.ball) for each in (own, bent)]
    shares = np.stack(np.broadcast_arrays(kept, kept, fade), -1)
    feet.move(bent, balls[0] + shares * (balls[1][0] - balls[0][0]) - balls[1])


def _at_the_join(body: Body, ending: Ending) -> Pose:
    """The old motion in the frame before the join, and as it would be in the frame of the join."""
    pose = ending.pose
    if ending.gap != 1:
        return pose.at([1, 1] if ending.gap else [0, 1])
    (before, last), hips = body.local_turns(pose), pose.heads[:, HIPS].mean(1)
    turns = body.world_turns(np.stack([last, last @ transpose(before) @ last]))
    return body.posed(turns, np.stack([hips[1], 2 * hips[1] - hips[0]]))


def _planted(body: Body, old: Pose, rate: float) -> np.ndarray:
    feet = Feet(body)
    speeds = np.linalg.norm(np.diff(feet.pivots(old), axis=0)[0], axis=-1).min(0) * rate
    return (feet.clearance(old)[1] < _PLANTED_HEIGHT * body.leg_length) & (speeds < _PLANTED_SPEED * body.leg_length)


def _between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The turn, as an axis-angle, that takes rotations `start` to `end`."""
    return matrix_to_axis_angle(end @ transpose(start))
