"""A long shot before a still camera is solved in overlapping parts, so that the solve's memory does not grow with it.

One part, the sample, fixes the camera, the floor and the body. Every part is then solved through those.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from posewright.evidence.body import RATE
from posewright.evidence.observation import Observation
from posewright.motion.clip import Clip, concatenate
from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, blend, matrix_to_axis_angle
from posewright.scene.tracklets.shots import observed_in

LONG, PART = int(240 * RATE), int(90 * RATE)  # frames
_CONTEXT, _HANDOVER = int(3 * RATE), int(0.5 * RATE)  # frames on each side of a seam
_MOSTLY_SEEN = 0.9

_SolvePart = Callable[[list[Observation], int], Clip]  # takes a part's observations and its length


def sample_of(observations: Sequence[Observation], frames: int) -> list[Observation]:
    """The PART frames that show most of the performer, with all that was seen of the scene."""
    shown = [1 + each.body.feet_shown if each.body else 0 for each in observations]
    totals = np.cumsum(np.bincount(_frames_of(observations), shown, frames))
    first = int((totals[PART - 1 : frames] - np.append(0, totals[: frames - PART])).argmax())
    opening, *others = observed_in(observations, first, first + PART)
    edges = next((each.edges for each in observations if each.edges is not None), None)
    floor = next((each.floor for each in observations if each.floor is not None), None)
    return [replace(opening, edges=edges, floor=floor), *(replace(each, edges=None) for each in others)]


def solved_in_parts(observations: Sequence[Observation], frames: int, solve: _SolvePart) -> Clip:
    pieces, tail = [], None
    for start, stop in pairwise([0, *_seams(observations, frames), frames]):
        first, last = max(start - _CONTEXT, 0), min(stop + _CONTEXT, frames)
        part = solve(observed_in(observations, first, last), last - first)
        begin = start - first - _HANDOVER if tail else 0
        end = stop - first - _HANDOVER if stop < frames else len(part)
        piece = part.between(begin, end)
        pieces.append(_taking_over(piece, tail) if tail else piece)
        tail = part.between(end, end + 2 * _HANDOVER) if stop < frames else None
    return concatenate(pieces)


def _seams(observations: Sequence[Observation], frames: int) -> list[int]:
    """A PART apart, or later: the performer is in view around each, so that both parts have a body to agree on."""
    at = _frames_of(observations)
    looks, bodies = (
        np.convolve(np.bincount(at, weights, frames), np.ones(2 * _CONTEXT), "same")
        for weights in (None, [bool(each.body) for each in observations])
    )
    seams = [0]
    for frame in np.flatnonzero(bodies[: frames - PART // 2] > _MOSTLY_SEEN * looks[: frames - PART // 2]).tolist():
        if frame >= seams[-1] + PART:
            seams.append(frame)
    return seams[1:]


def _taking_over(clip: Clip, tail: Clip) -> Clip:
    """`clip`, eased in from `tail`, which is another solve of its first frames."""
    count = len(tail)
    share = smoothstep(np.linspace(0, 1, count))[:, None]
    poses, trans = clip.poses.copy(), clip.trans.copy()
    poses[:count] = matrix_to_axis_angle(
        blend(axis_angle_to_matrix(tail.poses), axis_angle_to_matrix(poses[:count]), share)
    )
    trans[:count] = tail.trans + share * (trans[:count] - tail.trans)
    clip = replace(clip, poses=poses, trans=trans)
    if "face_weights" not in clip.channels.keys() & tail.channels.keys():
        return clip
    weights, earlier = clip.channels["face_weights"].copy(), tail.channels["face_weights"]
    weights[:count] = earlier + share * (weights[:count] - earlier)
    return clip.with_channels(face_weights=weights)


def _frames_of(observations: Sequence[Observation]) -> np.ndarray:
    return np.rint([max(each.time, 0) * RATE for each in observations]).astype(int)
