"""The fixes of a whole limb: ignoring it, sending it to the other side in depth, and planting its end."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from posewright.fixes import Fix
from posewright.motion.clip import Clip
from posewright.motion.filters import averaged, runs, smoothstep
from posewright.motion.floors import Z, resting_heights
from posewright.motion.rotations import axis_angle_to_matrix, blend, dot, matrix_to_axis_angle, unit
from posewright.motion.skeleton import INDEX, SIDES
from posewright.motion.two_bones import reach_for
from posewright.scene.fixes.goal import Goal
from posewright.scene.fixes.spread import CARRIES
from posewright.scene.fixes.timing import eased, frame_of, frames_of, of_kind, shot_of, within_shots

_ARM, _LEG = ("shoulder", "elbow", "wrist"), ("hip", "knee", "ankle", "foot")
_CHAINS = {"arm": _ARM, "hand": _ARM, "forearm": _ARM[1:], "leg": _LEG, "foot": _LEG, "shin": _LEG[1:]}

_EASE = 8  # frames
_LONGEST_FLIP = 2.0  # seconds each way
_FLAT = 0.3  # of the limb's depth at the fix: it is passing through the picture's plane
_NO_SIDE = 0.02  # metres of depth, within which a bone lies flat
_FLIPPED = 0.3  # of a pin
_ON_FLOOR = 0.12  # metres: a planted point that is lower than this is on the floor, not on a step or a table
_DEPTH_DOUBT = 0.5  # metres
_PALM = 0.03  # metres under the wrist


def joints_of(part: str) -> list[int]:
    """From the one that the part hangs on, outwards."""
    side, limb = part.split("_")
    return [INDEX[f"{side}_{name}"] for name in _CHAINS[limb]]


def side_of(part: str) -> int:
    return SIDES.index(part.split("_")[0])


def ignoring(clip: Clip, fixes: Sequence[Fix]) -> Clip:
    """Each ignored limb eases from its pose before the range to its pose after it."""
    poses, contacts = clip.poses.copy(), clip.channels["contacts"].copy()
    for fix in of_kind(fixes, "ignore"):
        joints = joints_of(fix.part)
        for start, stop in within_shots(clip, *frames_of(clip, fix)):
            first, last = shot_of(clip, start)
            ends = [frame for frame in (start - 1, stop) if first <= frame < last] or [start]
            before, after = (axis_angle_to_matrix(poses[frame, joints]) for frame in (ends[0], ends[-1]))
            shares = smoothstep(np.arange(start, stop), start - 1, stop)
            poses[start:stop, joints] = matrix_to_axis_angle(blend(before, after, shares[:, None]))
            if fix.part.endswith(("leg", "shin")):
                own = contacts[:, side_of(fix.part) :: 2]
                own[start:stop] = np.minimum(own[start:stop], own[ends].min(0))
    return replace(clip, poses=poses).with_channels(contacts=contacts)


def flip(goal: Goal, clip: Clip, fix: Fix) -> None:
    """Each bone takes the other of the two directions that look the same in the picture."""
    cameras, joints, frame = clip.cameras, joints_of(fix.part)[:3], frame_of(clip, fix.time)
    assert cameras
    joints = [joint for joint in joints if joint not in (INDEX["left_foot"], INDEX["right_foot"])]
    eyes, flipped = cameras.places, goal.joints.copy()
    for top, end in pairwise(joints):
        ray, bone = unit(goal.joints[:, end] - eyes), goal.joints[:, end] - goal.joints[:, top]
        to_top = flipped[:, top] - eyes
        out = dot(bone, bone) - dot(to_top, to_top) + dot(to_top, ray) ** 2
        depth = dot(to_top, ray) - np.tanh(dot(bone, ray) / _NO_SIDE) * np.sqrt(np.maximum(out, 0))
        flipped += CARRIES[:, end, None] * (eyes + depth * ray - flipped[:, end])[:, None]
    moves = flipped - goal.joints
    spans = within_shots(clip, *frames_of(clip, fix)) if fix.start is not None else [_as_deep(clip, moves, frame)]
    for start, stop in spans:
        shares, shot = eased(clip, start, stop, _EASE), slice(*shot_of(clip, start))
        goal.joints[shot] += shares[shot, None, None] * averaged(moves[shot], 1.5)
        goal.from_hips[:, joints[1:]] = np.maximum(goal.from_hips[:, joints[1:]], _FLIPPED * shares[:, None])


def _as_deep(clip: Clip, moves: np.ndarray, frame: int) -> tuple[int, int]:
    """The frames about this one until the limb next lies flat in the picture, where both sides are the same."""
    (first, last), reach = shot_of(clip, frame), round(_LONGEST_FLIP * clip.rate)
    alike = (moves * moves[frame]).sum((1, 2))
    start, stop = next(run for run in runs(alike >= _FLAT * alike[frame]) if frame < run[1])
    return max(start, first, frame - reach), min(stop, last, frame + reach + 1)


def planted_frames(clip: Clip, fixes: Sequence[Fix], part: str) -> np.ndarray:
    """(T,): 1 where the last fix to speak of this foot or hand plants it, -1 where it frees it, and else 0."""
    states = np.zeros(len(clip), int)
    for fix in of_kind(fixes, "plant", "free"):
        if fix.part == part:
            states[slice(*frames_of(clip, fix))] = 1 if fix.kind == "plant" else -1
    return states


def _down_the_ray(clip: Clip, frame: int, point: np.ndarray, height: float) -> np.ndarray:
    """A foot that was dragged in the picture alone stands where its ray meets the floor, if that is near."""
    cameras = clip.cameras
    assert cameras
    ray = unit(point - cameras.at(frame).to_world(np.zeros(3)))
    return -height / ray[2] * ray if abs(height) < -ray[2] * _DEPTH_DOUBT else np.zeros(3)


def plant(goal: Goal, clip: Clip, part: str, start: int, stop: int) -> None:
    """Hold a foot or a hand where it is for most of a range within one shot, or where it was dragged to."""
    top, middle, *ends = joints_of(part)
    dragged = start + np.flatnonzero(goal.held[start:stop, ends].max(1) == 1)
    places = np.median(goal.joints[dragged if len(dragged) else slice(start, stop)][:, ends], 0)
    is_foot = len(ends) > 1
    if is_foot:
        bone = np.linalg.norm(np.diff(clip.rest_joints[ends], axis=0))
        places[1] = places[0] + bone * unit(places[1] - places[0])
        goal.contacts[start:stop, side_of(part) :: 2] = 1
    height = (places[:, 2] - (resting_heights(clip.rest_joints)[ends] if is_foot else _PALM)).min()
    if height < _ON_FLOOR and not len(dragged):
        places -= height * Z
    elif is_foot and len(dragged) and not (goal.from_hips[dragged][:, ends] == 1).any():
        places += _down_the_ray(clip, int(dragged[0]), places[0], height)

    shares = eased(clip, start, stop, _EASE)
    frames = np.flatnonzero(shares)
    # Outside the range the limb keeps the nearest frame's offset, fading, so it still swings in and out as it did.
    moves = shares[frames, None, None] * (places - goal.joints[frames.clip(start, stop - 1)][:, ends])
    limb = goal.joints[frames]
    bent = limb[:, middle] - (limb[:, top] + limb[:, ends[0]]) / 2
    ahead = unit(limb[:, ends[-1]] - limb[:, ends[0]] if is_foot else bent)
    reached = reach_for(limb[:, top], limb[:, middle], limb[:, ends[0]], limb[:, ends[0]] + moves[:, 0], ahead)
    goal.joints[frames, middle] = reached[0]
    goal.joints[frames[:, None], ends] += moves
    goal.in_world[:, ends] = np.maximum(goal.in_world[:, ends], shares[:, None])
