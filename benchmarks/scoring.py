"""A clip's errors against a take's true joints, as docs/figures.md defines them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip import DOUBTFUL, Clip
from posewright.motion.filters import interpolate
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rigid_fit, transpose, unit
from posewright.motion.skeleton import FINGERS, NAMES, SIDES

FIGURES = ("pose", "world", "accel", "slide", "hands", "palm")
Figures = dict[str, float]

_RATE = 30.0  # at which clip and truth are compared
_MISSING_END = 0.1  # seconds by which a clip may stop short
_PLANTED_STEP, _PLANTED_HEIGHT = 0.003, 0.08  # metres: in a frame, and over the lowest that an ankle gets
_MM = 1000


class Joints:
    """Named joints at the times of comparison."""

    def __init__(self, names: Sequence[str], joints: np.ndarray, times: np.ndarray, at: np.ndarray) -> None:
        self._names, self._joints = list(names), interpolate(joints.astype(float), times, at)

    def named(self, *names: str) -> np.ndarray:
        return self._joints[:, [self._names.index(name) for name in names]]

    def pairs(self, *parts: str) -> np.ndarray:
        return self.named(*(f"{side}_{part}" for side in SIDES for part in parts))

    def body(self, legs: bool) -> np.ndarray:
        limbs = self.pairs("shoulder", "elbow", "wrist", *(("knee", "ankle") if legs else ()))
        return np.concatenate([self.pairs("hip").mean(1, keepdims=True), limbs], 1)

    def hands(self) -> np.ndarray:
        """(2 T, 16, 3): each wrist with its finger joints."""
        return np.concatenate([self.named(f"{side}_wrist", *NAMES[each]) for side, each in zip(SIDES, FINGERS)])

    def palms(self) -> np.ndarray:
        """The palms' axes (T, 2, 3, 3)."""
        along = unit(self.pairs("middle1") - self.pairs("wrist"))
        out = unit(np.cross(along, self.pairs("index1") - self.pairs("pinky1")))
        return np.stack([along, out, np.cross(along, out)], -1)


def compared(clip: Clip, truth_file: Path) -> tuple[dict[str, Any], np.ndarray, Joints, Joints]:
    """The truth, the times of comparison, and our joints and the true ones at those."""
    with np.load(truth_file) as stored:
        truth = dict(stored)
    at = np.arange(max(truth["time"][0], 0), truth["time"][-1] + 1e-6, 1 / _RATE)
    if clip.times[-1] < at[-1] - _MISSING_END:
        raise PosewrightError(f"The clip ends at {clip.times[-1]:.1f} s, but {truth_file} at {at[-1]:.1f} s")
    ours = Joints(NAMES, clip.forward()[1], clip.times, at)
    return truth, at, ours, Joints(truth["names"].tolist(), truth["joints"], truth["time"], at)


def errors_and_doubts(clip: Clip, truth_file: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's `pose` error, and whether the clip calls it doubtful."""
    truth, at, ours, true = compared(clip, truth_file)
    errors = _MM * _errors_of_shape(ours.body(truth["legs"]), true.body(truth["legs"]))
    return errors, np.interp(at, clip.times, clip.channels["confidence"]) < DOUBTFUL


def score(clip: Clip, truth_file: Path) -> Figures:
    """`slide` needs a take that shows a planted foot, and `hands` and `palm` one with true fingers."""
    truth, _, ours, true = compared(clip, truth_file)
    body, true_body = ours.body(truth["legs"]), true.body(truth["legs"])
    heading, scale, misses = _placed_once(body, true_body)
    figures = {
        "pose": _MM * _errors_of_shape(body, true_body).mean(),
        "world": _MM * _mean_length(misses),
        "accel": _RATE**2 * _mean_length(np.diff(misses, 2, axis=0)),
    }
    if truth["legs"] and (planted := _planted(true.pairs("ankle"))).any():
        figures["slide"] = _MM * scale * _mean_length(np.diff(ours.pairs("ankle"), axis=0)[planted, :2])
    if truth["fingers"]:
        figures["hands"] = _MM * _errors_of_shape(ours.hands(), true.hands()).mean()
        turns = matrix_to_axis_angle(transpose(true.palms()) @ heading @ ours.palms())
        figures["palm"] = float(np.degrees(_mean_length(turns)))
    return figures


def _errors_of_shape(ours: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Each frame's mean distance after its best shift, turn and scale (PA-MPJPE)."""
    ours, true = ours - ours.mean(1, keepdims=True), true - true.mean(1, keepdims=True)
    ours = ours @ transpose(rigid_fit(ours, true))
    scales = (ours * true).sum((1, 2), keepdims=True) / (ours * ours).sum((1, 2), keepdims=True)
    return np.linalg.norm(scales * ours - true, axis=-1).mean(1)


def _placed_once(ours: np.ndarray, true: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The best turn about Z and the best scale for the whole take, and the misses (T, J, 3) that they leave."""
    ours, true = ours - ours.mean((0, 1)), true - true.mean((0, 1))
    angle = np.arctan2(np.cross(ours, true)[..., 2].sum(), (ours * true)[..., :2].sum())
    heading = axis_angle_to_matrix(np.array([0, 0, angle]))
    ours = ours @ heading.T
    scale = float((ours * true).sum() / (ours * ours).sum())
    return heading, scale, scale * ours - true


def _planted(ankles: np.ndarray) -> np.ndarray:
    """Which ankles (T - 1, 2) stay put from one frame to the next."""
    still = np.linalg.norm(np.diff(ankles, axis=0), axis=-1) < _PLANTED_STEP
    return still & (ankles[1:, :, 2] < ankles[..., 2].min() + _PLANTED_HEIGHT)


def _mean_length(vectors: np.ndarray) -> float:
    return float(np.linalg.norm(vectors, axis=-1).mean())
