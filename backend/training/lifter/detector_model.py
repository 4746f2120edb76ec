"""A stand-in for the image network, thousands of times cheaper than rendering and tracking.

A small network learns, from tracked footage, each landmark's bias and spread for a given pose and framing. What it
cannot explain (drift, jitter, spikes, partial swaps) is kept as recorded and replayed at the predicted spread.
"""

from dataclasses import dataclass

import numpy as np
import torch

from posewright.evidence.body_landmarks import COUNT, RELIEF_COLUMNS
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_sixd, rotate, swing, transpose
from posewright.perception.lifting.features import AHEAD, LANDMARKS
from posewright.perception.lifting.track import LandmarkTrack
from training.lifter.scenes import Arrays, tracked
from training.loop import optimise
from training.temporal import TemporalNetwork, block_matrices

# Roughly where each of LANDMARKS sits: a joint, and the left one's offset from it in the rest pose.
_PAIRS = [(15, 15, (0.03, 0.05, 0.08)), (15, 15, (0.07, 0.03, 0.0)), (16, 17, (0, 0, 0)), (18, 19, (0, 0, 0))]
_PAIRS += [(20, 21, offset) for offset in ((0, 0, 0), (0.07, -0.01, -0.02), (0.08, -0.01, 0.02))]
_PAIRS += [(1, 2, (0, 0, 0)), (4, 5, (0, 0, 0))]
_PAIRS += [(7, 8, offset) for offset in ((0, 0, 0), (0, -0.04, -0.03), (0.04, -0.06, 0.14))]
_JOINTS = [15] + [joint for left, right, _ in _PAIRS for joint in (left, right)]
_OFFSETS = np.array(
    [(0, 0.02, 0.11)] + [np.multiply(o, (sign, 1, 1)) for *_, o in _PAIRS for sign in (1, -1)], np.float32
)
_ORIENTED = [0, 9, 15, 20, 21, 7, 8]
_UNITS = np.array([0.05, 0.05, 0.1, 0.1, 0.2, 3.0, 0.2], np.float32)  # image x, y; 3D x, y, z; visibility logit; peak
_FAULTLESS = np.array([3.0, 0.8], np.float32)  # visibility logit and peak
_LASTING = np.array([0.12, 0.12, 0.1, 0.1, 0.15, 0.2, 0.15])  # in those units
_FOLDS = 3
_HANDOVER = 20  # frames from one recording of residuals to the next


@dataclass(frozen=True, eq=False)
class _View:
    """Scenes (T, B) as the image network's crop shows them: aimed at the torso and turned upright."""

    inputs: np.ndarray
    to_crop: np.ndarray
    roll: np.ndarray
    distance: np.ndarray
    ideal: np.ndarray  # (T, B, 25, 7): a faultless detector's output


class DetectorModel:
    def __init__(self, footage: Arrays, steps: int) -> None:
        view, track = _view(footage), tracked(footage)
        errors = (_in_crop(track, footage, view) - view.ideal) / _UNITS
        # A window that was wrong throughout teaches nothing: no lifter could recover it.
        visible = track.visibility[..., LANDMARKS] > 0.5
        wrong = (np.linalg.norm(errors[..., :2], axis=-1) > 4) & visible
        self.usable = wrong.sum((0, 2)) < 0.3 * visible.sum((0, 2))
        inputs, errors = view.inputs[:, self.usable], errors[:, self.usable].astype(np.float32)
        # Several, so that the lifter cannot learn the quirks of one. Each is tried on windows that it has not seen.
        folds = np.arange(inputs.shape[1]) % _FOLDS
        self._networks = [_trained(inputs[:, folds != k], errors[:, folds != k], steps) for k in range(_FOLDS)]
        self._residuals = np.empty_like(errors)
        for fold, network in enumerate(self._networks):
            bias, spread = _predicted(network, inputs[:, folds == fold])
            self._residuals[:, folds == fold] = ((errors[:, folds == fold] - bias) / spread).clip(-25, 25)

    def __call__(self, random: np.random.Generator, scenes: Arrays) -> LandmarkTrack:
        """What the tracker might report for a batch of scenes."""
        view = _view(scenes)
        bias, spread = _predicted(self._networks[random.integers(_FOLDS)], view.inputs)
        frames, batch = view.distance.shape
        handover = (np.arange(frames)[:, None] - random.uniform(-0.2, 1.2, batch) * frames) / _HANDOVER + 0.5
        angle = (np.pi / 2 * handover.clip(0, 1)).astype(np.float32)[..., None, None]
        noise = np.cos(angle) * self._replayed(random, frames, batch) + np.sin(angle) * self._replayed(
            random, frames, batch
        )
        roughness = random.normal(-0.3, 0.3, (batch, 1, 1)).astype(np.float32)  # most footage is clearer than ours
        noise *= np.exp(roughness)
        bias[..., -1:] -= 0.5 * roughness
        # Real people are not our renders: vary the bias's strength, and add lasting offsets.
        strength = random.uniform([0.1, 0.1, 0.5, 0.5, 0.5, 1, 1], [1.2] * 5 + [1, 1], (batch, 1, len(_UNITS)))
        lasting = random.normal(0, 1, (batch, *bias.shape[2:])) * random.uniform(0.6, 1.8, (batch, 1, 1)) * _LASTING
        errors = bias * strength.astype(np.float32) + noise * spread + lasting.astype(np.float32)
        return _from_crop(view.ideal + errors.clip(-16, 16) * _UNITS, scenes, view)

    def _replayed(self, random: np.random.Generator, frames: int, batch: int) -> np.ndarray:
        """Recorded residuals, played there and back."""
        recorded = len(self._residuals) - 1
        phase = (np.arange(frames)[:, None] + random.integers(2 * recorded, size=batch)) % (2 * recorded)
        return self._residuals[np.abs(phase - recorded), random.integers(self._residuals.shape[1], size=batch)]


def _trained(inputs: np.ndarray, errors: np.ndarray, steps: int) -> TemporalNetwork:
    shown, wanted = (torch.from_numpy(values).flatten(0, 1) for values in (inputs, errors))
    network = TemporalNetwork(shown.shape[-1], 2 * wanted[0].numel(), 128, [(0,)] * 2)

    def loss_at(_step: int) -> torch.Tensor:
        rows = torch.randint(len(shown), (512,))
        jittered = shown[rows] + 0.15 * torch.randn(512, shown.shape[1])  # against learning windows by heart
        bias, log_spread = network(jittered).view(512, 2, -1, len(_UNITS)).unbind(1)
        return ((wanted[rows] - bias).abs() * (-log_spread).exp() + log_spread).mean()

    optimise(network, loss_at, steps, matrices=block_matrices(network), rate=3e-3, decay=0.3)
    return network


def _predicted(network: TemporalNetwork, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    with torch.no_grad():
        bias, log_spread = network(torch.from_numpy(inputs)).view(*inputs.shape[:2], 2, -1, len(_UNITS)).unbind(2)
    return bias.numpy(), log_spread.clamp(-3, 2.5).exp().numpy()


def _view(scenes: Arrays) -> _View:
    joints, world = (scenes[key].swapaxes(0, 1) for key in ("joints", "world"))
    hips, shoulders = joints[..., 1:3, :].mean(-2), joints[..., 16:18, :].mean(-2)
    aimed = swing(hips + shoulders, AHEAD)
    spine = rotate(aimed, shoulders - hips) + [0, -0.05, 0]
    roll = axis_angle_to_matrix(-np.arctan2(spine[..., :1], -spine[..., 1:2]) * AHEAD).astype(np.float32)
    to_crop, distance = (roll @ aimed).astype(np.float32), np.linalg.norm(hips + shoulders, axis=-1) / 2
    anchors = joints[..., _JOINTS, :] + rotate(world[..., _JOINTS, :, :], _OFFSETS)

    half_view = (scenes["size"] / 2 / scenes["focal"][:, None])[:, None]
    margins = (half_view * anchors[..., 2:] - np.abs(anchors[..., :2])).min(-1)
    seen = anchors @ transpose(to_crop)
    relative = (anchors - hips[..., None, :]) @ transpose(to_crop)
    image = seen[..., :2] / np.maximum(seen[..., 2:], 0.2) * distance[..., None, None]
    turns = matrix_to_sixd(to_crop[..., None, :, :] @ world[..., _ORIENTED, :, :])
    inputs = [3 * relative, turns, np.tanh(5 * margins) - 1, np.log(distance) - 1, roll[..., 0, 0]]
    return _View(
        np.concatenate([values.reshape(*distance.shape, -1) for values in inputs], -1).astype(np.float32),
        to_crop,
        roll,
        distance,
        np.concatenate([image, relative, np.broadcast_to(_FAULTLESS, image.shape)], -1),
    )


def _in_crop(track: LandmarkTrack, scenes: Arrays, view: _View) -> np.ndarray:
    flat = (track.pixels[..., LANDMARKS, :] - (scenes["size"][:, None] - 1) / 2) / scenes["focal"][:, None, None]
    seen = np.concatenate([flat, np.ones_like(flat[..., :1])], -1) @ transpose(view.to_crop)
    image = seen[..., :2] / np.maximum(seen[..., 2:], 0.2) * view.distance[..., None, None]
    visibility = track.visibility[..., LANDMARKS, None].clip(0.003, 0.997)
    world = track.world[..., LANDMARKS, :] @ transpose(view.roll)
    return np.concatenate([image, world, np.log(visibility / (1 - visibility)), track.peaks[..., LANDMARKS, None]], -1)


def _from_crop(values: np.ndarray, scenes: Arrays, view: _View) -> LandmarkTrack:
    image = values[..., :2] / view.distance[..., None, None]
    rays = np.concatenate([image, np.ones_like(image[..., :1])], -1) @ view.to_crop
    flat = rays[..., :2] / np.maximum(rays[..., 2:], 0.2)
    marks = np.zeros((*view.distance.shape, COUNT, 7), np.float32)
    marks[..., LANDMARKS, :2] = flat * scenes["focal"][:, None, None] + (scenes["size"][:, None] - 1) / 2
    marks[..., LANDMARKS, 2:5] = values[..., 2:5] @ view.roll
    marks[..., LANDMARKS, 5] = 0.5 + 0.5 * np.tanh(values[..., 5] / 2)
    marks[..., LANDMARKS, 6] = values[..., 6].clip(0.001, 1)
    seen = np.ones(view.distance.shape, np.float32)
    no_relief = np.zeros((*marks.shape[:-1], RELIEF_COLUMNS), np.float32)
    return LandmarkTrack(marks[..., :2], marks[..., 2:5], marks[..., 5], seen, marks[..., 6], no_relief)
