"""What the lifter is shown: landmarks turned onto the ray through the torso and scaled to about metres."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.rotations import rotate, swing, transpose
from posewright.solving.body.track import LandmarkTrack
from posewright.tracking import body_landmarks as marks

LANDMARKS = [
    marks.NOSE,
    *marks.EYES,
    *marks.EARS,
    *range(marks.SHOULDERS[0], marks.THUMBS[0]),
    *range(marks.HIPS[0], marks.COUNT),
]
TORSO = [LANDMARKS.index(mark) for mark in (*marks.SHOULDERS, *marks.HIPS)]
WIDTH = 7 * len(LANDMARKS) + 10
AHEAD = np.array([0.0, 0.0, 1.0])
_SCALE_SMOOTHING = 0.15


@dataclass(frozen=True, eq=False)
class Features:
    values: np.ndarray  # (T, WIDTH)
    to_view: np.ndarray  # (T, 3, 3): from the camera's axes to those of a camera aimed at the torso
    scale: np.ndarray  # (T,): about 1 / distance
    points: np.ndarray  # (T, 25, 2): the landmarks in the aimed camera's image, over `scale`


class FeatureMaker:
    """Takes a track whole or in pieces, with the same result: every feature is causal."""

    def __init__(self, size: np.ndarray, focal: np.ndarray, centre: np.ndarray) -> None:
        """The lens, in pixels; each may have the track's batch axis."""
        self._size, self._focal, self._centre = size[..., None, :], focal[..., None, None], centre[..., None, :]
        self._last: list[np.ndarray] = []

    def __call__(self, track: LandmarkTrack, up: np.ndarray) -> Features:
        """`up` is against gravity in the camera's axes, or zero where it is not known."""
        pixels, world = track.pixels[..., LANDMARKS, :], track.world[..., LANDMARKS, :]
        visibility = track.visibility[..., LANDMARKS]
        margin = np.minimum(pixels, self._size - pixels).min(-1) / self._size.max(-1)
        inside = (0.5 + 25 * margin).clip(0, 1)
        rays = np.concatenate([(pixels - self._centre) / self._focal, np.ones_like(pixels[..., :1])], -1)
        aim = rays[..., TORSO, :].mean(-2)
        to_view = swing(aim, AHEAD)
        viewed = rays @ transpose(to_view)
        image = viewed[..., :2] / np.maximum(viewed[..., 2:], 0.3)

        weights = (inside * (visibility + 0.1) + 0.003)[..., None]
        raw_scale = 0.5 * np.log(_spread(image, weights) / _spread(world[..., :2], weights))
        log_scale = np.empty_like(raw_scale)
        level = self._last[0] if self._last else raw_scale[0]
        for frame, value in enumerate(raw_scale):
            log_scale[frame] = level = level + _SCALE_SMOOTHING * (value - level)
        scale = np.exp(log_scale)
        points = (image / scale[..., None, None]).clip(-2, 2)

        series = [log_scale, aim, points]
        starts = self._last or [values[0] for values in series]
        zoom, pan, moves = (np.diff(values, axis=0, prepend=start[None]) for values, start in zip(series, starts))
        self._last = [values[-1] for values in series]
        pan = (to_view[..., :2, :] @ pan[..., None])[..., 0] / (scale * np.linalg.norm(aim, axis=-1))[..., None]
        moves = np.arcsinh(40 * (moves + pan[..., None, :] + points * zoom[..., None, None])) / 2  # as the camera saw
        each = [3 * points, moves, 3 * world[..., 2:], visibility[..., None] - 0.7, inside[..., None] - 0.9]
        whole = [
            np.arcsinh(40 * pan) / 2,
            2 * aim[..., :2],
            rotate(to_view, up) * [4, 1, 4],
            np.stack([log_scale + 1, (50 * zoom).clip(-3, 3), 1 - track.seen], -1),
        ]
        values = np.concatenate([np.concatenate(each, -1).reshape(*scale.shape, -1), *whole], -1)
        return Features(values.astype(np.float32), to_view, scale, points)


def _spread(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    middle = (points * weights).sum(-2, keepdims=True) / weights.sum(-2, keepdims=True)
    return ((points - middle) ** 2 * weights).sum((-1, -2)) + 1e-9
