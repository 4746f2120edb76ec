"""Hand synthesis against Body2Hands' two baselines, and `auto` with hands hidden. `benchmarks.hands` runs it."""

from collections.abc import Sequence

import numpy as np

from posewright.motion import hand_anatomy
from posewright.motion.clip import Clip
from posewright.scene.hands import synthesize_hands
from posewright.scene.hands.arms import Arms
from posewright.scene.hands.finishing import Fingers
from posewright.scene.hands.synthesis import Synthesis, arm_state

_SEGMENT = 16


def points(local: np.ndarray) -> np.ndarray:
    """Millimetres (T, 2, 15, 3) in the wrist's frame: each finger's two outer joints and tip."""
    return 1e3 * hand_anatomy.joints(local)[..., 1:, :].reshape(*local.shape[:-3], 15, 3)


def true_points(clip: Clip) -> np.ndarray:
    return points(hand_anatomy.pose_rotations(clip.poses))


def figures(made: Sequence[np.ndarray], clips: Sequence[Clip]) -> tuple[float, float]:
    """The mean joint error, and the joints' speed as a share of the true speed."""
    true = [true_points(clip) for clip in clips]
    error = np.linalg.norm(np.concatenate(made) - np.concatenate(true), axis=-1).mean()
    speeds = [sum(np.linalg.norm(np.diff(one, axis=0), axis=-1).sum() for one in each) for each in (made, true)]
    return float(error), float(speeds[0] / speeds[1])


def nearest_neighbours(train: Sequence[Clip], test: Sequence[Clip]) -> list[np.ndarray]:
    """Each half second takes the fingers of the training stretch whose arms are most alike."""

    def segments(values: np.ndarray, step: int) -> np.ndarray:
        return values[(np.arange(0, len(values), step)[:, None] + np.arange(_SEGMENT)).clip(max=len(values) - 1)]

    def keys(clip: Clip, step: int) -> np.ndarray:
        rows = segments(arm_state(Arms.of(clip, in_camera=False)), step)
        return rows.reshape(len(rows), -1).astype(np.float32)

    known = np.concatenate([keys(clip, 4) for clip in train])
    fingers = np.concatenate([segments(clip.poses, 4) for clip in train])
    nearest = [((known**2).sum(1) - 2 * keys(clip, _SEGMENT) @ known.T).argmin(1) for clip in test]
    poses = [np.concatenate(fingers[rows])[: len(clip)] for rows, clip in zip(nearest, test)]
    return [points(hand_anatomy.pose_rotations(one)) for one in poses]


def compare(train: Sequence[Clip], test: Sequence[Clip]) -> dict[str, tuple[float, float]]:
    def median(clips: Sequence[Clip]) -> list[np.ndarray]:
        pose = np.median(np.concatenate([clip.poses for clip in clips]), axis=0, keepdims=True)
        return [points(hand_anatomy.pose_rotations(pose)).repeat(len(clip), 0) for clip in test]

    methods = {
        "median pose of the training clips": median(train),
        "median pose of the test clips": median(test),
        "nearest neighbour": nearest_neighbours(train, test),
        "synthesis": [true_points(synthesize_hands(clip)) for clip in test],
        "synthesis, causal": [points(hand_anatomy.rotations(Synthesis(causal=True)(clip))) for clip in test],
    }
    return {name: figures(made, test) for name, made in methods.items()}


def hidden_third(test: Sequence[Clip], *, together: bool) -> dict[str, float]:
    """The joint error while a hand is hidden, for 0.5 to 2 s at a time and a third of the time in all."""
    random = np.random.default_rng(0)
    errors: dict[str, list[np.ndarray]] = {}
    for clip in [*test] * 3:
        periods = random.uniform(45, 180, 1 if together else 2)
        phase = np.arange(len(clip))[:, None] / periods + random.uniform(0, 2 / 3, len(periods))
        hidden = np.broadcast_to(phase % 1 > 2 / 3, (len(clip), 2))
        last_seen = np.maximum.accumulate(np.where(hidden, 0, np.arange(len(clip))[:, None]))
        held = hand_anatomy.from_poses(clip.poses)[last_seen, [0, 1]]
        methods = {"holding the last pose": held} | {
            name: Fingers("auto", causal=causal)(clip, held, 1.0 - hidden)
            for name, causal in (("auto", False), ("auto, causal", True))
        }
        true = true_points(clip)[hidden]
        for name, angles in methods.items():
            errors.setdefault(name, []).append(
                np.linalg.norm(points(hand_anatomy.rotations(angles[hidden])) - true, axis=-1)
            )
    return {name: float(np.concatenate(values).mean()) for name, values in errors.items()}
