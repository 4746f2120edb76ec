"""Finger poses to train on. The motion data holds little but resting hands, so most are composed here."""

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion import hand_anatomy
from posewright.motion.clip import Clip
from posewright.motion.rotations import rotate

# Degrees at a finger's three joints.
_CURLS = {
    "s": (0, 0, 0),  # straight
    "r": (22, 25, 15),  # resting
    "b": (70, 5, 3),  # bent at the knuckle
    "c": (20, 50, 35),  # curved
    "o": (48, 62, 40),  # meeting the thumb
    "h": (5, 85, 65),  # hooked
    "p": (65, 95, 35),  # pressed on the palm
    "f": (85, 90, 65),  # in a fist
}
_THUMBS = {
    "out": (-10, -15, 0, -5, 0, -15),
    "beside": (5, 19, 5, 12, 0, 4),
    "resting": (8, 14, 28, 5, -5, 14),
    "facing": (30, 8, 57, 0, 0, 8),
    "pinching": (19, -10, 53, 22, 0, 38),
    "over": (15, 13, 46, 24, 0, 41),
    "across": (17, 16, 57, 44, 0, 36),
}
# Index, middle, ring and pinky; the thumb; how far the fingers fan out.
_SHAPES = {
    "flat": ("ssss", "beside", 0.0),
    "spread": ("ssss", "out", 1.0),
    "mitten": ("ssss", "out", 0.0),
    "four": ("ssss", "across", 0.6),
    "fist": ("ffff", "over", 0.0),
    "thumb up": ("ffff", "out", 0.0),
    "knock": ("pppp", "beside", 0.0),
    "point": ("sfff", "over", 0.0),
    "ell": ("sppp", "out", 0.0),
    "vee": ("sspp", "across", 1.0),
    "two": ("sspp", "across", 0.0),
    "three": ("sssp", "across", 0.9),
    "horns": ("spps", "out", 0.7),
    "phone": ("ppps", "out", 0.8),
    "okay": ("osss", "pinching", 0.8),
    "ring": ("oooo", "pinching", 0.0),
    "cup": ("cccc", "facing", 0.0),
    "claw": ("hhhh", "resting", 0.7),
    "beak": ("bbbb", "facing", 0.0),
    "resting": ("rrrr", "resting", 0.3),
}
NAMES = tuple(_SHAPES)
_ORDER = [0, 1, 3, 2]  # SMPL-X lists the pinky before the ring finger
_FAN = np.array([16.0, 0.0, -13.0, -30.0])


def named(name: str) -> np.ndarray:
    return _compose(*_SHAPES[name])


def moving_fingers(clips: dict[str, Clip]) -> dict[str, Clip]:
    """The clips whose fingers are not frozen."""
    speeds = {name: np.abs(np.diff(clip.poses[:, 25:], axis=0)).sum() * clip.rate / 90 for name, clip in clips.items()}
    moving = {name: clip for name, clip in clips.items() if speeds[name] / len(clip) > 0.01}
    if not moving:
        raise PosewrightError(f"None of the {len(clips)} clips has moving fingers")
    return moving


def random_shape(random: np.random.Generator, recorded: np.ndarray) -> np.ndarray:
    """Angles (22,): a recorded pose, a known shape, any mix of finger states, or the way from one to another."""

    def one() -> np.ndarray:
        kind = random.random()
        if kind < 0.35:
            return recorded[random.integers(len(recorded))]
        if kind < 0.8:
            return named(NAMES[random.integers(len(NAMES))])
        states = random.choice(list("sssrbcohppf"), 4)
        for finger in (1, 2, 3):  # neighbours share tendons
            if random.random() < 0.45:
                states[finger] = states[finger - 1]
        return _compose("".join(states), random.choice(list(_THUMBS)), random.uniform(0, 1.1))

    angles = one()
    if random.random() < 0.35:
        angles = angles + random.uniform(0, 0.5) * (one() - angles)
    together = np.concatenate([np.tile(random.normal(0, 1, 4) * [8, 3, 6, 5], 4), random.normal(0, 7, 6)])
    apart = random.normal(0, 1, hand_anatomy.ANGLE_COUNT) * ([5, 2.5, 5, 5] * 4 + [3] * 6)
    return hand_anatomy.limited(angles + random.uniform(0.2, 1.2) * np.radians(together + apart))


def landmarks(angles: np.ndarray, offsets: np.ndarray, palm: np.ndarray) -> np.ndarray:
    """The skeleton's nearest match (..., 21, 3) to the hand network's landmarks, from the wrist."""
    points = hand_anatomy.joints(hand_anatomy.rotations(angles), offsets)[..., [4, 0, 1, 3, 2], :, :]
    points = points.reshape(*angles.shape[:-1], 20, 3)
    return rotate(palm[..., None, :, :], np.concatenate([0 * points[..., :1, :], points], -2))


def _compose(states: str, thumb: str, fan: float) -> np.ndarray:
    curls = np.array([_CURLS[state] for state in states], float)
    spread = fan * _FAN * (1 - curls[:, 0] / 90)  # bent knuckles cannot spread
    if states == "sspp":
        spread[1] = -12 * fan
    return np.radians([*np.insert(curls, 1, spread, axis=1)[_ORDER].ravel(), *_THUMBS[thumb]])
