"""Training examples: the lifter's features for a batch of scenes, and the truth in the layout of its outputs."""

import numpy as np

from posewright.motion.filters import interpolate
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_sixd, rotate, transpose, unit
from posewright.solving import proportions
from posewright.solving.body.features import FeatureMaker
from posewright.solving.body.lifter_outputs import LANDMARK_OF_JOINT
from posewright.solving.body.track import RATE, LandmarkTrack
from posewright.tracking import body_landmarks as marks
from training.lifter.scenes import Arrays

_LEGS = np.arange(marks.KNEES[0], marks.COUNT)


def random_scales(random: np.random.Generator) -> np.ndarray:
    return proportions.AVERAGE * np.exp(random.normal(0, [0.05, 0.1, 0.08, 0.075, 0.055, 0.045, 0.055, 0.06]))


def examples(random: np.random.Generator, scenes: Arrays, track: LandmarkTrack) -> Arrays:
    """Arrays (B, T, ...). Most windows are told roughly where up is, as a scene's edges tell it."""
    told = random.random((len(scenes["up"]), 1)) < 0.65
    up = unit(scenes["up"] + random.normal(0, 0.02, scenes["up"].shape)) * told
    features = FeatureMaker(scenes["size"], scenes["focal"], (scenes["size"] - 1) / 2)(track, up)
    to_view, scale = features.to_view.swapaxes(0, 1).astype(np.float32), features.scale.T
    sizes = np.array([proportions.size(scales) for scales in scenes["scales"]])
    seen = scenes["joints"] / sizes[:, None, None, None]
    hips = seen[..., 1:3, :].mean(-2)
    joints = seen @ transpose(to_view)
    middle = joints[..., 1:3, :].mean(-2)
    steps = np.diff(hips, axis=1)
    shape = np.log(scenes["scales"] / sizes[:, None] / proportions.AVERAGE)
    arrays = {
        "features": features.values.swapaxes(0, 1),
        "anchors": LANDMARK_OF_JOINT @ features.points.swapaxes(0, 1),
        "joints": joints - middle[..., None, :],
        "image": (joints[..., :2] / np.maximum(joints[..., 2:], 0.2) / scale[..., None, None]).clip(-2, 2),
        "rotations": matrix_to_sixd(to_view[:, :, None] @ scenes["world"]),
        "distance": np.log(np.maximum(middle[..., 2], 0.2) * scale),
        "velocity": rotate(to_view, np.concatenate([steps[:, :1], steps], 1)) * RATE,
        "up": rotate(to_view, scenes["up"][:, None]),
        "contacts": scenes["contacts"],
        "proportions": np.repeat(shape[:, None], scale.shape[1], 1),
    }
    return {key: np.ascontiguousarray(values, np.float32) for key, values in arrays.items()}


def degraded(random: np.random.Generator, track: LandmarkTrack) -> LandmarkTrack:
    """A batch of tracks with what real footage adds: low frame rates, losses, swaps and a leaning 3D."""
    pixels, world, visibility, seen = (values.copy() for values in vars(track).values())
    frames = np.arange(len(track))
    for index in range(seen.shape[1]):
        series = [values[:, index] for values in (pixels, world, visibility)]
        series[1] @= axis_angle_to_matrix(random.normal(0, [0.1, 0.05, 0]))
        series[1] *= random.uniform([0.97, 0.97, 0.75], [1.03, 1.03, 1.25]) * random.uniform(0.93, 1.07)
        if random.random() < 0.06:
            burst = _burst(random, len(frames), 4)
            for values in series:
                values[burst, _LEGS] = values[burst][:, np.array(marks.MIRROR)[_LEGS]]
        kept = frames[:: random.choice([1, 2, 3, 5], p=[0.85, 0.1, 0.04, 0.01])]
        if random.random() < 0.07:
            seen[_burst(random, len(frames), 12), index] = 0
            kept = kept[seen[kept, index] > 0]
        if 0 < len(kept) < len(frames):
            held = random.random() < 0.3  # live, the last observation is repeated
            at = kept[(np.searchsorted(kept, frames, "right") - 1).clip(0)] if held else frames
            for values in series:
                values[:] = interpolate(values[kept], kept, at)
    return LandmarkTrack(pixels, world, visibility * seen[..., None], seen)


def _burst(random: np.random.Generator, length: int, longest: int) -> slice:
    start = int(random.integers(length))
    return slice(start, start + int(random.integers(1, longest + 1)))
