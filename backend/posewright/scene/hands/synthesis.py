"""Fingers from the arms' motion, and from whatever was seen of the hands (Body2Hands)."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from platformdirs import user_data_path

from posewright.errors import PosewrightError
from posewright.motion import hand_anatomy
from posewright.motion.clip import Clip
from posewright.motion.clip_file import DAMAGED
from posewright.motion.filters import gaussian, interpolate
from posewright.motion.rotations import rotate, transpose, unit
from posewright.motion.skeleton import FINGERS
from posewright.networks.unet import UNet
from posewright.scene.hands.arms import FLIP, Arms
from posewright.scene.hands.blocks import blocks
from posewright.weights import load_weights

RATE = 30.0
FORMAT = 1


def own_network_file() -> Path:
    """Where a network that the user trained takes the place of ours."""
    named = os.environ.get("POSEWRIGHT_HAND_SYNTHESIS")
    return Path(named) if named else user_data_path("posewright", appauthor=False) / "hand_synthesis.npz"


def arm_state(arms: Arms) -> np.ndarray:
    """What the network knows (T, 2, 24) of each arm's pose, given in the world; no heading or body size shows in it."""
    wrist, length = arms.wrist, arms.length[:, None]
    fore, palm = unit(rotate(arms.fore, arms.fore_bone)), -arms.hand[..., 1]
    vectors = [unit(arms.elbow - arms.shoulder), fore, (wrist - arms.shoulder) / length, arms.hand[..., 0], palm]
    across = (wrist[:, ::-1] * FLIP[1] - wrist) / length
    in_chest = np.stack([*vectors, across], -2) @ arms.chest
    cock = rotate(transpose(arms.hand), fore)[..., 1:]
    heights = np.stack([fore[..., 2], palm[..., 2], arms.chest[..., 2, 1], np.linalg.norm(across, axis=-1)], -1)
    return np.concatenate([in_chest.reshape(len(wrist), 2, -1), 2 * cock, heights], -1)


def network_input(state: np.ndarray, before: np.ndarray, seen: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Each hand's input (..., 2, F): its own arm and evidence, then the other's. `before` is the last frame's state."""
    confidence = confidence[..., None]
    own = np.concatenate(
        [
            state,
            np.tanh(8 * (state - before)),
            2 * confidence * (seen - hand_anatomy.RELAXED.astype(state.dtype)),
            confidence,
        ],
        -1,
    )
    return np.concatenate([own, own[..., ::-1, :]], -1)


class Synthesis:
    """Gives finger angles (T, 2, 22) at 30 frames a second. It carries on from its last call."""

    def __init__(self, *, causal: bool) -> None:
        path = own_network_file()
        own = path.exists() or "POSEWRIGHT_HAND_SYNTHESIS" in os.environ
        weights = _own_weights(path) if own else load_weights("hand_synthesis")
        # The two networks err differently, so where both can run their mean is better than either.
        self._networks = [UNet(weights, causal=form) for form in ((True,) if causal else (True, False))]
        self._last: np.ndarray | None = None

    def __call__(self, clip: Clip, seen: np.ndarray | None = None, confidence: np.ndarray | None = None) -> np.ndarray:
        state = arm_state(Arms.of(clip, in_camera=False))
        before = np.concatenate([state[:1] if self._last is None else self._last, state[:-1]])
        self._last = state[-1:]
        if seen is None or confidence is None:
            seen, confidence = hand_anatomy.RELAXED, np.zeros((len(clip), 2))
        inputs = network_input(state, before, seen, confidence)
        return hand_anatomy.limited(
            hand_anatomy.RELAXED + sum(network(inputs) for network in self._networks) / len(self._networks)
        )


def synthesize_hands(clip: Clip) -> Clip:
    """The clip, at any frame rate, with fingers that suit its arms, and so without `hand_confidence`."""
    poses = clip.poses.copy()
    for start, stop, kept in blocks(clip):
        part = clip.between(start, stop)
        steady = replace(part, channels={}).resampled(RATE)
        angles = interpolate(gaussian(Synthesis(causal=False)(steady), 0.7), steady.times, part.times)
        poses[start:stop][kept, FINGERS[0].start :] = hand_anatomy.to_poses(angles[kept])
    channels = {name: values for name, values in clip.channels.items() if name != "hand_confidence"}
    return replace(clip, poses=poses, channels=channels)


def _own_weights(path: Path) -> dict[str, np.ndarray]:
    ours = load_weights("hand_synthesis")
    try:
        with np.load(path, allow_pickle=False) as arrays:
            weights = {key: arrays[key].astype(np.float32) for key in ours}
        fits = all(weights[key].shape == ours[key].shape and np.isfinite(weights[key]).all() for key in ours)
    except OSError as error:
        raise PosewrightError(f"Cannot read the hand synthesis network {path}: {error.strerror or error}") from error
    except (KeyError, ValueError, TypeError, *DAMAGED):
        fits = False
    if not fits or weights["format"] != FORMAT:
        raise PosewrightError(f"{path} is no hand synthesis network of this version; train it again or delete it")
    return weights
