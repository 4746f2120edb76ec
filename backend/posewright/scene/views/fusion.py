"""The lifter's estimate of a tracklet, as all the views together correct it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.evidence.body import RATE, SENSED, SENSOR_SIGMA, BodyEvidence
from posewright.motion import proportions
from posewright.motion.filters import gaussian
from posewright.motion.rotations import nearest_rotation, rotate, transpose
from posewright.scene.body.sensor_fusion import measure_scales
from posewright.scene.tracklets.tracklet import Picture, Tracklet
from posewright.scene.views.triangulation import Triangulated
from posewright.scene.views.view_track import ViewTrack, presences

_VELOCITY_SMOOTHING = 1.5  # frames
_SHAPE_SIGMAS = 1.5  # the views' own terms say the same, so the triangulated shape need only hold the fit together


def measured_scales(found: Triangulated) -> np.ndarray | None:
    """Of `proportions.PARTS`, in the views' own metres."""
    worst = np.linalg.eigvalsh(found.information[:, SENSED])[..., :1]
    return measure_scales(found.joints[:, SENSED], np.minimum(worst * SENSOR_SIGMA**2, 1).repeat(2, -1))


def fused(tracks: Sequence[ViewTrack], found: Triangulated) -> BodyEvidence:
    """In the axes of the first view's camera."""
    first, to_first = tracks[0], tracks[0].cameras.rotations
    seen = presences(tracks)
    spreads = np.array([each.lifted.joint_spread for each in tracks]) + 0.01
    shares = seen * found.inlier_weights / spreads**2
    shares /= shares.sum(0)
    turns = np.array([transpose(each.cameras.rotations)[:, None] @ each.lifted.rotations for each in tracks])
    contacts = np.array([each.lifted.contacts for each in tracks])
    ray_spreads = np.array([each.lifted.ray_spread for each in tracks]) / np.sqrt(seen)
    whole = shares.mean(-1, keepdims=True)

    shared = np.sort(seen, 0)[-2]  # by two views
    speeds = np.gradient(gaussian(found.hips, _VELOCITY_SMOOTHING), axis=0) * RATE if len(first) > 1 else 0 * found.hips
    speeds = (speeds + np.vstack([speeds[:1], speeds[:-1]])) / 2  # since the last frame
    guessed_speeds = np.average(
        [rotate(transpose(each.cameras.rotations), each.lifted.velocity) for each in tracks], 0, seen.repeat(3, -1)
    )
    guessed_spread = (seen * [each.lifted.joint_spread for each in tracks]).sum(0) / seen.sum(0)
    worst = _SHAPE_SIGMAS * np.linalg.eigvalsh(found.information)[..., 0] ** -0.5
    lifted = replace(
        first.lifted,
        joints=(found.joints - found.hips[:, None]) @ transpose(to_first),
        joint_spread=np.minimum(worst, guessed_spread + shared),
        rays=first.cameras.image_of(found.joints)[0],
        ray_spread=ray_spreads.min(0),
        rotations=to_first[:, None] @ nearest_rotation((shares[..., None, None] * turns).sum(0)),
        hips=first.cameras.from_world(found.hips),
        velocity=rotate(to_first, guessed_speeds + shared * (speeds - guessed_speeds)),
        contacts=(whole * contacts).sum(0),
        supports=(whole * [each.lifted.supports for each in tracks]).sum(0),
        grips=(whole * [each.lifted.grips for each in tracks]).sum(0),
    )
    if (scales := measured_scales(found)) is None:
        return lifted
    shape = np.log(scales / proportions.size(scales) / proportions.AVERAGE)
    # A lone view's distances go with the proportions that it guessed, so those hold for as long as it is alone.
    return replace(lifted, proportions=lifted.proportions + shared * (shape - lifted.proportions))


def pictures_of(tracks: Sequence[ViewTrack], found: Triangulated, own: Sequence[Tracklet]) -> list[Picture]:
    """Where no view sees, within the first one's `own` tracklets, the lifter's guess counts as with one view."""
    seen = np.array([each.seen for each in tracks])
    unseen = 1 - seen.max(0)
    for tracklet in own:
        seen[0, tracklet.frames] += unseen[tracklet.frames]
    return [
        Picture(
            cameras=each.cameras,
            rays=each.lifted.rays,
            spreads=each.lifted.ray_spread / np.sqrt(share[:, None] * weight + 1e-12),
            distances=each.cameras.image_of(found.hips[:, None])[1][:, 0, 0],
            unseen_parts=1 - each.seen[:, None] * (1 - each.unseen_parts),
        )
        for each, share, weight in zip(tracks, seen, found.inlier_weights)
    ]
