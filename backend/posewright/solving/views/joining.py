"""The first view's shot, joined by the other views."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.rotations import length
from posewright.solving import proportions
from posewright.solving.body.lifter import lift
from posewright.solving.body.sightings import SightedShot
from posewright.solving.body.swaps import ARMS, LEGS, relabelled
from posewright.solving.views.fusion import fused, measured_scales, pictures_of
from posewright.solving.views.placing import Placed, common_gravity, misses, refined, shared_frames
from posewright.solving.views.sides import exchanged_sides
from posewright.solving.views.stretches import joined_stretches
from posewright.solving.views.triangulation import triangulate
from posewright.solving.views.witness import Witness

_PASSES, _ROUNDS = 2, 4


@dataclass(frozen=True, eq=False)
class Joined:
    shot: SightedShot
    views: list[Placed]  # in the shot's axes, on a body of average stature; the first view too
    pixel_errors: list[float]  # the median of each
    size: float  # of the performer, in the units in which the views' cameras were given


def joined(shots: Sequence[SightedShot], views: Sequence[Placed]) -> Joined:
    """Each view's shot, and its place so far. Sides and cameras are settled in turn, and each is lifted anew."""
    shots, views, size, frames = list(shots), list(views), 1.0, np.arange(shots[0].frames)
    for _ in range(_PASSES):
        views, factor = _at_average_stature(refined(views, _ROUNDS))
        exchanged, up = exchanged_sides([view.at(frames) for view in views]), common_gravity(views).up
        shots = [_lifted_anew(*each, up) for each in zip(shots, views, exchanged)]
        views = [
            replace(view, own=Witness.of(shot), zoom=1.0, zoomed=view.zoomed * view.zoom)
            for shot, view in zip(shots, views)
        ]
        size *= factor
    views, factor = _at_average_stature(refined(views, _ROUNDS))

    witnesses = _at_measured_distances([view.at(frames) for view in views])
    found = triangulate(witnesses)
    own = shots[0].stretches
    stretches = joined_stretches(own, witnesses, fused(witnesses, found), pictures_of(witnesses, found, own))
    shot = replace(shots[0], cameras=witnesses[0].cameras, gravity=common_gravity(views), stretches=stretches)
    return Joined(shot, views, _pixel_errors(witnesses, found.joints), size * factor)


def _at_average_stature(views: Sequence[Placed]) -> tuple[list[Placed], float]:
    """With the cameras as far apart as makes the performer of average stature; and the size that they were."""
    frames = shared_frames(views)
    scales = measured_scales(triangulate([view.at(frames) for view in views], steady=False))
    size = 1.0 if scales is None else proportions.size(scales)
    return [replace(view, first=_scaled(view.first, 1 / size)) for view in views], size


def _at_measured_distances(witnesses: Sequence[Witness]) -> list[Witness]:
    """Each view's guess at the hips' distance, less its bias: else the body would step where a view begins or ends."""
    hips, shared = triangulate(witnesses).hips, np.sort([each.seen for each in witnesses], 0)[-2]
    corrected = []
    for each in witnesses:
        weights = shared * each.seen
        ratios = length(each.cameras.from_world(hips))[:, 0] / length(each.lifted.hips)[:, 0]
        bias = np.average(ratios, weights=weights) if weights.any() else 1.0
        corrected.append(replace(each, lifted=replace(each.lifted, hips=bias * each.lifted.hips)))
    return corrected


def _scaled(camera: Camera, factor: float) -> Camera:
    return replace(camera, translation=factor * camera.translation)


def _lifted_anew(shot: SightedShot, view: Placed, exchanged: np.ndarray, up: np.ndarray) -> SightedShot:
    """With its sides put right, through its better lens, and knowing where up is."""
    cameras: CameraPath = replace(shot.cameras, focals=view.zoom * shot.cameras.focals)
    ups, stretches = cameras.rotations @ view.first.rotation @ up, []
    for each in shot.stretches:
        frames = np.rint(np.arange(shot.frames)[each.frames] + view.lag).astype(int)
        wrong = exchanged[frames.clip(0, len(exchanged) - 1)]
        track = relabelled(each.track, wrong @ [ARMS, LEGS])
        lifted = lift(track, cameras[each.frames], ups[each.frames] if len(ups) > 1 else ups[0])
        stretches.append(replace(each, track=track, lifted=lifted))
    return replace(shot, cameras=cameras, stretches=stretches)


def _pixel_errors(witnesses: Sequence[Witness], joints: np.ndarray) -> list[float]:
    shared, errors = np.sum([each.seen > 0.5 for each in witnesses], 0) > 1, []
    for witness, metres in zip(witnesses, misses(witnesses, joints)):
        pixels = length(metres)[..., 0] * (witness.cameras.focals / witness.lifted.hips[:, 2])[:, None]
        errors.append(float(np.median(pixels[shared & (witness.seen > 0.5)])))
    return errors
