"""The fixes that drag one joint: to a place in 3D, or to its place in the picture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from posewright.fixes import Fix
from posewright.motion.camera_path import CameraPath
from posewright.motion.clip import DOUBTFUL, Clip
from posewright.motion.filters import runs
from posewright.motion.reach import heading_of, leg_length_of
from posewright.motion.rotations import axis_angle_to_matrix, unit
from posewright.motion.skeleton import INDEX
from posewright.scene.fixes.goal import Goal, hips_of
from posewright.scene.fixes.spread import REACH, Shown, likeliest_errors
from posewright.scene.fixes.timing import eased, frame_of, of_kind, shot_of

_EASE = 10  # frames over which a pin lets go
_EVERY = 3  # frames between the samples of a followed point
_FOLLOWED = 0.6  # of a pin: a followed point is less sure than the one that was dropped


def place_of(fix: Fix, clip: Clip) -> np.ndarray:
    """From the hips, on this clip's body and in its world."""
    place = np.array(fix.from_hips)
    if fix.leg_length:
        place *= leg_length_of(clip.rest_joints) / fix.leg_length
    if fix.heading is not None:
        turn = np.radians(heading_of(clip, frame_of(clip, fix.time)) - fix.heading)
        place = axis_angle_to_matrix(np.array([0, 0, turn])) @ place
    return place


def drag(goal: Goal, clip: Clip, fixes: Sequence[Fix]) -> None:
    """Move the dragged joints, and the others with them. Of two drags of a joint in one frame, the later counts."""
    cameras, shown = clip.cameras, dict[tuple[int, int], Shown]()
    assert cameras
    for fix in of_kind(fixes, "place", "point"):
        frame, joint = frame_of(clip, fix.time), INDEX[fix.joint]
        if fix.kind == "place":
            error = hips_of(goal.joints[frame])[0] + place_of(fix, clip) - goal.joints[frame, joint]
            shown[frame, joint] = Shown(frame, joint, error, np.eye(3))
            _hold(goal.from_hips[:, joint], clip, frame, 1.0)
            continue
        for at, picture in _points_of(fix, clip):
            earlier = shown.get((at, joint))
            if at == frame or not (earlier and goal.held[at, joint] == 1):
                shown[at, joint] = _with_depth_of(earlier, _across_ray(goal, cameras, at, joint, picture))
                _hold(goal.in_picture[:, joint], clip, at, 1.0 if at == frame else _FOLLOWED)

    confidence = clip.channels.get("joint_confidence", np.full(goal.held.shape, DOUBTFUL))
    eyes = np.broadcast_to(cameras.places, (len(clip), 3))
    for start, stop in _reached(clip, [frame for frame, _ in shown]):
        inside = [replace(each, frame=each.frame - start) for each in shown.values() if start <= each.frame < stop]
        if inside:
            frames = slice(start, stop)
            goal.joints[frames] += likeliest_errors(
                goal.joints[frames], confidence[frames], eyes[frames], inside, clip.rate
            )


def _hold(holds: np.ndarray, clip: Clip, frame: int, firmness: float) -> None:
    np.maximum(holds, firmness * eased(clip, frame, frame + 1, _EASE), out=holds)


def _points_of(fix: Fix, clip: Clip) -> Iterator[tuple[int, np.ndarray]]:
    """The drop, and samples of where tracking followed it within the shot."""
    frame = frame_of(clip, fix.time)
    yield frame, np.array(fix.picture)
    if fix.followed:
        path, (first, last) = np.array(sorted([*fix.followed, (0.0, *fix.picture)])), shot_of(clip, frame)
        for at in range(first + (frame - first) % _EVERY, last, _EVERY):
            if at != frame and path[0, 0] <= (seconds := (at - frame) / clip.rate) <= path[-1, 0]:
                yield at, np.array([np.interp(seconds, path[:, 0], shares) for shares in path[:, 1:].T])


def _across_ray(goal: Goal, cameras: CameraPath, frame: int, joint: int, picture: np.ndarray) -> Shown:
    camera = cameras.at(frame)
    ray = unit(np.append((picture * camera.size - camera.centre) / camera.focal, 1.0)) @ camera.rotation
    error = camera.to_world(np.zeros(3)) - goal.joints[frame, joint]
    return Shown(frame, joint, error, np.eye(3) - np.outer(ray, ray))


def _with_depth_of(earlier: Shown | None, across: Shown) -> Shown:
    """A joint that was placed, and then moved in the picture, keeps the depth that it was given."""
    if earlier is None or not np.allclose(earlier.known, np.eye(3)):
        return across
    return replace(earlier, error=earlier.error + across.known @ (across.error - earlier.error))


def _reached(clip: Clip, frames: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The stretches, each within a shot, that drags in these frames can move."""
    reach = round(REACH * clip.rate)
    for first, last in clip.shots:
        reached = np.zeros(last, bool)
        for frame in (frame for frame in frames if first <= frame < last):
            reached[max(frame - reach, first) : frame + reach + 1] = True
        yield from runs(reached)
