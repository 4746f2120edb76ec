"""Each view's camera, lens and clock, from the performer: rays must meet, and bones must have likely lengths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.evidence.body import FLIP
from posewright.fitting.blocks import Static
from posewright.fitting.factors import Errors, Numeric
from posewright.fitting.losses import Squared
from posewright.fitting.solver import minimise
from posewright.motion import proportions
from posewright.motion.camera import Camera
from posewright.motion.floors import Gravity, Z
from posewright.motion.rotations import axis_angle_to_matrix, length
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    INDEX,
    KNEE_JOINTS,
    SHOULDER_JOINTS,
    WRIST_JOINTS,
    indices,
)
from posewright.scene.views.triangulation import Triangulated, triangulate
from posewright.scene.views.view_track import ViewTrack, turned_gravity

LIMBS = [*indices(SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS, HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS), INDEX["head"]]
_STARTS = list(indices(SHOULDER_JOINTS, ELBOW_JOINTS, HIP_JOINTS, KNEE_JOINTS, HIP_JOINTS))
_ENDS = list(indices(ELBOW_JOINTS, WRIST_JOINTS, KNEE_JOINTS, ANKLE_JOINTS, SHOULDER_JOINTS))
_AVERAGE = proportions.skeleton(proportions.AVERAGE)
_USUAL_LENGTHS = length(_AVERAGE[_STARTS] - _AVERAGE[_ENDS])[:, 0]
_STATURE_SHARES = np.repeat([0, 0, 0.15, 0.15, 0.2], 2)  # as `proportions.size` has them

_MOST_FRAMES, _INDEPENDENT = 90, 8  # frames that are looked at, and how far apart two must lie to count fully
# Sigmas.
_BONE, _PROPORTION, _SIZE, _DISTANCE = 0.025, 0.08, 0.003, 0.04
_SHAPE_DOUBT = 6.0
_ASSUMED_FOCAL = 0.1
_LAG, _HEARD_LAG = 3.0, 0.3  # frames: of one step, and of the sound, which takes time to reach a camera

_TURN, _SHIFT, _ZOOM, _DELAY, _UNKNOWNS = slice(0, 3), slice(3, 6), 6, 7, 8
_NUDGES, _STEP_SCALES = np.array([1e-4] * 7 + [0.05]), np.array([0.5] * 7 + [_LAG])
_SETTLED = 0.02


@dataclass(frozen=True, eq=False)
class Placed:
    """A view in the first one's world, and on its clock."""

    own: ViewTrack  # in its own
    gravity: Gravity  # likewise
    first: Camera  # its first camera; only the pose counts
    lag: float  # the first view's frame at which it has its frame 0
    zoom: float = 1.0  # its focal length, over that through which it was lifted
    zoomed: float = 1.0  # and that, over the one first assumed
    lens_known: bool = False
    pose_known: bool = False
    lag_known: bool = False
    heard_lag: float | None = None  # as the sound has it

    def at(self, frames: np.ndarray) -> ViewTrack:
        return self.own.at(frames - self.lag).placed(self.first, self.zoom)

    def mirrored(self) -> "Placed":
        """For a view that is not placed yet."""
        return replace(self, own=self.own.mirrored(), gravity=turned_gravity(self.gravity, np.diag(FLIP)))

    def moved(self, step: np.ndarray, middle: np.ndarray) -> "Placed":
        """It turns about the world's point `middle`, and backs off from there as it zooms in."""
        rotation = self.first.rotation @ axis_angle_to_matrix(step[_TURN])
        seen = self.first.from_world(middle) * [1, 1, np.exp(step[_ZOOM])] + step[_SHIFT]
        first = replace(self.first, rotation=rotation, translation=seen - rotation @ middle)
        return replace(self, first=first, zoom=self.zoom * np.exp(step[_ZOOM]), lag=self.lag + step[_DELAY])


def roughly_placed(
    first: ViewTrack, first_axes: np.ndarray, other: ViewTrack, other_axes: np.ndarray, lag: float
) -> Camera:
    """The other view's first camera, such that the two lifted bodies stand alike. The axes level each one's world."""
    other = other.at(np.arange(len(first)) - lag)
    weights = first.seen * other.seen + 1e-9
    ours, theirs = (
        each.shape[:, LIMBS] @ axes @ [1, 1j, 0] for each, axes in ((first, first_axes), (other, other_axes))
    )
    heading = np.angle(weights @ (theirs * ours.conj()).sum(1))
    rotation = other_axes @ axis_angle_to_matrix(heading * Z) @ first_axes.T
    translation = np.average(other.hips - first.hips @ rotation.T, 0, weights)
    return replace(other.cameras.at(0), rotation=rotation, translation=translation)


def shared_frames(views: Sequence[Placed]) -> np.ndarray:
    """An even choice of the first view's frames that two views see."""
    every = np.arange(len(views[0].own))
    seen = np.array([np.interp(every - view.lag, np.arange(len(view.own)), view.own.seen, 0, 0) for view in views])
    frames = every[(seen > 0.5).sum(0) > 1]
    return frames[:: max(-(-len(frames) // _MOST_FRAMES), 2)]


def refined(views: Sequence[Placed], rounds: int, free: slice = slice(None)) -> list[Placed]:
    """With the `free` views moved. The joints are triangulated for each trial, and weighed anew in each round."""
    views, frames = list(views), shared_frames(views)
    unknown = np.zeros((len(views), _UNKNOWNS), bool)
    for index, view in list(enumerate(views))[free]:
        unknown[index, :_ZOOM], unknown[index, _ZOOM] = index and not view.pose_known, not view.lens_known
        unknown[index, _DELAY] = index and not view.lag_known
    kinds = unknown.nonzero()[1]
    for _ in range(rounds if len(kinds) else 0):
        problem, start = _Problem(views, frames, unknown), Static(np.zeros(len(kinds)), _STEP_SCALES[kinds])
        solved, gain = minimise({"moves": start}, [Numeric(("moves",), problem.errors, nudge=_NUDGES[kinds])], 1)
        views = problem.moved(solved["moves"])
        if gain < _SETTLED:
            break
    return [replace(view, first=view.first.relative_to(views[0].first)) for view in views]  # its zoom has moved it


def misses(tracks: Sequence[ViewTrack], joints: np.ndarray) -> np.ndarray:
    """(V, T, len(LIMBS), 2): how far each view has the joints from these, in metres across its rays."""
    images = [(each.lifted.rays[:, LIMBS], *each.cameras.image_of(joints[:, LIMBS])) for each in tracks]
    return np.array([(rays - found) * depths for rays, found, depths in images])


def common_gravity(views: Sequence[Placed]) -> Gravity:
    first, *others = (turned_gravity(view.gravity, view.first.rotation) for view in views)
    return first.joined(sum((each.information for each in others), np.zeros((3, 3))))


class _Problem:
    def __init__(self, views: list[Placed], frames: np.ndarray, unknown: np.ndarray) -> None:
        """`unknown` (V, _UNKNOWNS) says which of each view's may move."""
        self._views, self._frames, self._unknown = views, frames, unknown
        self._tracks = [view.at(frames) for view in views]
        self._start = triangulate(self._tracks, steady=False)
        self._middle = self._start.hips.mean(0)
        apart = np.median(np.diff(frames)) if len(frames) > 1 else _INDEPENDENT
        self._share = np.sqrt(min(apart / _INDEPENDENT, 1))
        seen = np.array([each.seen for each in self._tracks])[..., None] * self._start.inlier_weights
        spreads = np.array([each.lifted.ray_spread for each in self._tracks]) + 0.005
        self._weights = self._share * (np.sqrt(seen) / spreads)[..., LIMBS, None]
        self._shape_weights = [
            self._share * (np.sqrt(weight) / (_SHAPE_DOUBT * (each.lifted.joint_spread + 0.01)))[:, LIMBS, None]
            for weight, each in zip(seen, self._tracks)
        ]
        worst = np.linalg.eigvalsh(self._start.information)[..., 0] ** -0.5
        lengths = self._lengths(self._start)
        self._bone_weights = 1 / (_BONE**2 + worst[:, _STARTS] ** 2 + worst[:, _ENDS] ** 2)
        self._bone_weights /= 1 + (lengths - np.median(lengths, 0)) ** 2 * self._bone_weights

    def moved(self, moves: Static) -> list[Placed]:
        steps = np.zeros(self._unknown.shape)
        steps[self._unknown] = moves.values
        return [view.moved(step, self._middle) if step.any() else view for view, step in zip(self._views, steps)]

    def errors(self, moves: Static) -> Errors:
        views = self.moved(moves)
        tracks = [
            track if view is was else view.at(self._frames)
            for view, was, track in zip(views, self._views, self._tracks)
        ]
        found = triangulate(tracks, self._start.inlier_weights)
        usual = np.average(self._lengths(found), 0, self._bone_weights)
        size = _STATURE_SHARES @ (usual / _USUAL_LENGTHS)
        shape, up = (found.joints - found.hips[:, None])[:, LIMBS] / size, common_gravity(views).up
        errors = [
            self._weights * misses(tracks, found.joints) / size,
            np.log(usual / size / _USUAL_LENGTHS) / _PROPORTION,
            np.log(size) / _SIZE * (not any(view.pose_known for view in views[1:])),
        ]
        for view, track, weights in zip(views, tracks, self._shape_weights):
            nearness = np.log(
                track.cameras.image_of(found.hips[:, None])[1][:, 0, 0] / size / track.lifted.hips[:, 2].clip(0.1)
            )
            strengths, axes = np.linalg.eigh(view.gravity.information)
            errors += [
                weights * (shape - track.shape[:, LIMBS]),
                np.average(nearness, weights=track.seen + 1e-9) / _DISTANCE,
                np.sqrt(strengths - strengths[0]) * (view.first.rotation @ up @ axes),
                np.log(view.zoom * view.zoomed) / _ASSUMED_FOCAL,
                0.0 if view.heard_lag is None else (view.lag - view.heard_lag) / _HEARD_LAG,
            ]
        return [(np.concatenate([np.ravel(each) for each in errors]), Squared())]

    @staticmethod
    def _lengths(found: Triangulated) -> np.ndarray:
        return length(found.joints[:, _STARTS] - found.joints[:, _ENDS])[..., 0]
