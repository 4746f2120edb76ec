"""Motion before a camera, as arrays that stack into batches."""

from collections.abc import Sequence

import numpy as np

from posewright.evidence.body_landmarks import RELIEF_COLUMNS
from posewright.motion.camera import Camera
from posewright.perception.lifting.swaps import repair_swaps
from posewright.perception.lifting.track import LandmarkTrack
from training.lifter.motions import Motion

Arrays = dict[str, np.ndarray]


def scene(motion: Motion, camera: Camera) -> Arrays:
    """The truth, in the camera's axes."""
    return {
        "joints": camera.from_world(motion.joints),
        "world": camera.rotation @ motion.world,
        "contacts": motion.contacts,
        "scales": motion.scales,
        "up": camera.rotation[:, 2],
        "focal": np.array(camera.focal),
        "size": np.array(camera.size),
    }


def stack(scenes: Sequence[Arrays]) -> Arrays:
    return {key: np.array([each[key] for each in scenes], np.float32) for key in scenes[0]}


def tracked(footage: Arrays) -> LandmarkTrack:
    """The batch of tracks (T, B) in tracked footage, repaired and bridged as the product does it."""
    tracks = []
    no_relief = np.zeros((*footage["peaks"].shape, RELIEF_COLUMNS), np.float32)  # the lifter reads none
    columns = (footage[key] for key in ("pixels", "landmarks_3d", "visibility", "seen", "peaks"))
    for track in map(LandmarkTrack, *columns, no_relief):
        frames = np.arange(len(track))
        kept = frames[track.seen > 0] if track.seen.any() else frames
        tracks.append(repair_swaps(track[kept]).resampled(kept, frames, 1.5))
    return LandmarkTrack(
        *(np.stack(values, 1).astype(np.float32) for values in zip(*(vars(track).values() for track in tracks)))
    )
