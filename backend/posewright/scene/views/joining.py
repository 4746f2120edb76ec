"""The first view's shot, joined by the other views."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.evidence.body import ARMS, LEGS
from posewright.motion import proportions
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.rotations import length
from posewright.scene.tracklets.tracklet import LiftedShot, Tracklet
from posewright.scene.views.fusion import fused, measured_scales, pictures_of
from posewright.scene.views.placing import Placed, common_gravity, misses, refined, shared_frames
from posewright.scene.views.sides import exchanged_sides
from posewright.scene.views.tracklets import joined_tracklets
from posewright.scene.views.triangulation import triangulate
from posewright.scene.views.view_track import ViewTrack

_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Joined:
    shot: LiftedShot
    views: list[Placed]  # in the shot's axes, on a body of average stature; the first view too
    pixel_errors: list[float]  # the median of each
    size: float  # of the performer, in the units in which the views' cameras were given


def joined(shots: Sequence[LiftedShot], views: Sequence[Placed]) -> Joined:
    """Each view's shot, and its place so far. Each is lifted anew once its sides and its camera are settled."""
    frames = np.arange(shots[0].frames)
    views, size = _at_average_stature(refined(views, _ROUNDS))
    exchanged, up = exchanged_sides([view.at(frames) for view in views]), common_gravity(views).up
    shots = [_lifted_anew(*each, up) for each in zip(shots, views, exchanged)]
    views = [replace(it, own=ViewTrack.of(shot), zoom=1.0, zoomed=it.zoom) for shot, it in zip(shots, views)]
    views, factor = _at_average_stature(refined(views, _ROUNDS))

    tracks = _at_measured_distances([view.at(frames) for view in views])
    found = triangulate(tracks)
    own = shots[0].tracklets
    tracklets = joined_tracklets(own, tracks, fused(tracks, found), pictures_of(tracks, found, own))
    shot = replace(shots[0], cameras=tracks[0].cameras, gravity=common_gravity(views), tracklets=tracklets)
    return Joined(shot, views, _pixel_errors(tracks, found.joints), size * factor)


def _at_average_stature(views: Sequence[Placed]) -> tuple[list[Placed], float]:
    """With the cameras as far apart as makes the performer of average stature; and the size that they were."""
    frames = shared_frames(views)
    scales = measured_scales(triangulate([view.at(frames) for view in views], steady=False))
    size = 1.0 if scales is None else proportions.size(scales)
    return [replace(view, first=_scaled(view.first, 1 / size)) for view in views], size


def _at_measured_distances(tracks: Sequence[ViewTrack]) -> list[ViewTrack]:
    """Each view's guess at the hips' distance, less its bias: else the body would step where a view begins or ends."""
    hips, shared = triangulate(tracks).hips, np.sort([each.seen for each in tracks], 0)[-2]
    corrected = []
    for each in tracks:
        weights = shared * each.seen
        ratios = length(each.cameras.from_world(hips))[:, 0] / length(each.lifted.hips)[:, 0]
        bias = np.average(ratios, weights=weights) if weights.any() else 1.0
        corrected.append(replace(each, lifted=replace(each.lifted, hips=bias * each.lifted.hips)))
    return corrected


def _scaled(camera: Camera, factor: float) -> Camera:
    return replace(camera, translation=factor * camera.translation)


def _lifted_anew(shot: LiftedShot, view: Placed, exchanged: np.ndarray, up: np.ndarray) -> LiftedShot:
    """With its sides put right, through its better lens, and knowing where up is."""
    cameras: CameraPath = replace(shot.cameras, focals=view.zoom * shot.cameras.focals)
    ups, tracklets = cameras.rotations @ view.first.rotation @ up, []
    for each in shot.tracklets:
        frames = np.rint(np.arange(shot.frames)[each.frames] + view.lag).astype(int)
        wrong = exchanged[frames.clip(0, len(exchanged) - 1)]
        assert each.track
        tracklets.append(Tracklet.of(each.track.relabelled(wrong @ [ARMS, LEGS]), cameras, ups))
    return replace(shot, cameras=cameras, tracklets=tracklets)


def _pixel_errors(tracks: Sequence[ViewTrack], joints: np.ndarray) -> list[float]:
    shared, errors = np.sum([each.seen > 0.5 for each in tracks], 0) > 1, []
    for track, metres in zip(tracks, misses(tracks, joints)):
        pixels = length(metres)[..., 0] * (track.cameras.focals / track.lifted.hips[:, 2])[:, None]
        errors.append(float(np.median(pixels[shared & (track.seen > 0.5)])))
    return errors
