"""The face of a whole clip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian, interpolate
from posewright.motion.rotations import nearest_rotation
from posewright.solving.face.head import HEAD, NECK, Neck, in_world
from posewright.tracking.observation import Observation


def solve_face(clip: Clip, observations: Sequence[Observation]) -> Clip:
    seen = [(each.time, each.face) for each in observations if each.face is not None]
    if not seen or clip.camera is None:
        return clip
    times = np.array([time for time, _ in seen])
    rotations, pixels = np.array([f.rotation for _, f in seen]), np.array([f.pixels.mean(0) for _, f in seen])
    heads = gaussian(interpolate(in_world(rotations, pixels, clip.camera), times, clip.times), 1.5)
    away = np.abs(clip.times - times[np.rint(np.interp(clip.times, times, np.arange(len(times)))).astype(int)])
    presence = np.interp(away, (0.1, 0.4), (1.0, 0.0))
    neck, poses = Neck(clip.poses), clip.poses.copy()
    poses[:, [NECK, HEAD]] = neck.turned(presence[:, None] * neck.correction(nearest_rotation(heads)))
    return replace(clip, poses=poses).with_channels(face_confidence=presence)
