"""Training examples: the lifter's features for a batch of scenes, and the truth in the layout of its outputs."""

import numpy as np

from posewright.evidence.body import GRIP_JOINTS, RATE, SUPPORT_HEIGHTS, SUPPORT_JOINTS
from posewright.motion import proportions
from posewright.motion.floors import resting_heights
from posewright.motion.rotations import length, matrix_to_sixd, rotate, transpose, unit
from posewright.perception.lifting.features import NEARNESS, FeatureMaker
from posewright.perception.lifting.lifter_outputs import LANDMARK_OF_JOINT
from posewright.perception.lifting.track import LandmarkTrack
from training.lifter.scenes import Arrays

_LENS_DOUBT = 0.2  # in the log of the focal length, which is mostly a guess


def random_scales(random: np.random.Generator) -> np.ndarray:
    return proportions.AVERAGE * np.exp(random.normal(0, [0.05, 0.1, 0.08, 0.075, 0.055, 0.045, 0.055, 0.06]))


def examples(random: np.random.Generator, scenes: Arrays, track: LandmarkTrack) -> Arrays:
    """Arrays (B, T, ...). Most windows are told roughly where up is, as a scene's edges tell it."""
    told = random.random((len(scenes["up"]), 1)) < 0.65
    up = unit(scenes["up"] + random.normal(0, 0.02, scenes["up"].shape)) * told
    features = FeatureMaker(scenes["size"], scenes["focal"], (scenes["size"] - 1) / 2)(track, up)
    features.values[..., NEARNESS] += random.normal(0, _LENS_DOUBT, len(up))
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
        **_supports(seen, scenes["up"]),
    }
    return {key: np.ascontiguousarray(values, np.float32) for key, values in arrays.items()}


def _supports(joints: np.ndarray, up: np.ndarray) -> Arrays:
    """From the joints (B, T, 22, 3) and each window's up."""
    heights = (joints @ up[:, None, :, None])[..., 0]
    floor = (heights - resting_heights()).min(-1, keepdims=True)
    low = np.interp(heights[..., SUPPORT_JOINTS] - SUPPORT_HEIGHTS - floor, [0.05, 0.11], [1, 0])
    speeds = length(np.gradient(joints[..., SUPPORT_JOINTS, :], axis=1))[..., 0] * RATE
    return {
        "supports": low * np.interp(speeds, [0.3, 0.7], [1, 0]),
        "grips": np.interp(speeds[..., -len(GRIP_JOINTS) :], [0.08, 0.22], [1, 0]),
    }
