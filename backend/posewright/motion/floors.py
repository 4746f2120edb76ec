"""Finding the floor under a motion: how high the body rests on it, its level, and its tilt. Lengths are metres."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.rotations import unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, CONTACT_JOINTS, REST_JOINTS

Z = np.array([0.0, 0.0, 1.0])
OFTEN, NOW_AND_THEN = 0.2, 0.05  # shares of the time, for `resting_level`

_FEET = list(CONTACT_JOINTS)
_ANKLES, _BALLS = _FEET[:2], _FEET[2:]
_BALL_HEIGHT = 0.02  # of SMPL-X's foot joint over the sole
_FLESH = 0.04  # around any other joint
_CROWD, _CROWD_CORE = 0.06, 0.04  # how far heights on one level lie apart, and from their middle
_RIVAL = 0.6  # a level with this share of the busiest one's time is used often, however short that time is
_FOOT_SPREAD = 0.025  # the error in the height of one place where the feet stood
_PLACE = 0.4  # contacts closer than this share their errors
_FULL_PLACE = 8  # contacts: a place with fewer counts for less
_FEWEST_CONTACTS = 4
_NO_TOUCHES = np.zeros((0, 3))
_TOLERANCES = (0.15, 0.1, 0.06, 0.05)  # how far off the floor a contact may lie, round by round


@dataclass(frozen=True, eq=False)
class Gravity:
    """A belief about the unit vector `up`: `information` (3, 3) is the inverse of its covariance."""

    up: np.ndarray
    information: np.ndarray

    @classmethod
    def within(cls, up: np.ndarray, degrees: float) -> "Gravity":
        up = unit(up)
        return cls(up, (np.eye(3) - np.outer(up, up)) / np.radians(degrees) ** 2)

    def is_within(self, degrees: float) -> bool:
        least, weaker, _ = np.linalg.eigvalsh(self.information)
        return bool(weaker - least > np.radians(degrees) ** -2)

    def joined(self, scatter: np.ndarray) -> "Gravity":
        """With more evidence: `scatter` sums v v^T / sigma^2 over vectors v that should be horizontal."""
        information = self.information + scatter
        up = np.linalg.eigh(information)[1][:, 0]
        return Gravity(up * np.sign(up @ self.up), information)


@dataclass(frozen=True, eq=False)
class Ground:
    """The floor is the plane up . x = level."""

    up: np.ndarray
    level: float


def sole_level(rest_joints: np.ndarray) -> float:
    """The Y at which a rest skeleton's soles lie."""
    return float(rest_joints[_BALLS, 1].mean() - _BALL_HEIGHT)


def resting_heights(rest_joints: np.ndarray = REST_JOINTS) -> np.ndarray:
    """How high each body joint (22,) lies when it rests on the floor; for the feet's joints, with flat soles."""
    heights = np.full(BODY_JOINT_COUNT, _FLESH)
    heights[_BALLS] = _BALL_HEIGHT
    heights[_ANKLES] = rest_joints[_ANKLES, 1] - rest_joints[_BALLS, 1] + _BALL_HEIGHT
    return heights


def lowest_heights(joints: np.ndarray, rest_joints: np.ndarray = REST_JOINTS, up: np.ndarray = Z) -> np.ndarray:
    """The height (T,) of the body's lowest point, from its joints (T, 22 or more, 3)."""
    return (joints[:, :BODY_JOINT_COUNT] @ up - resting_heights(rest_joints)).min(1)


def resting_level(heights: np.ndarray, share: float = OFTEN) -> float:
    """The lowest level at which `heights` lie for `share` of the time. A few glitches below it do not move it."""
    ordered = np.sort(heights)
    counts = np.searchsorted(ordered, ordered + _CROWD, side="right") - np.arange(len(ordered))
    first = np.argmax(counts >= min(share * len(ordered), _RIVAL * counts.max()))
    level = np.median(ordered[first : first + counts[first]])
    for _ in range(4):  # towards the middle of that crowd
        level = np.percentile(ordered[np.abs(ordered - level) <= _CROWD_CORE], 50, method="lower")
    return float(level)


def place_shares(soles: np.ndarray) -> np.ndarray:
    """A weight for each of the points (N, 3), by which each place where the feet stood counts once."""
    _, place, counts = np.unique(np.floor(soles / _PLACE), axis=0, return_inverse=True, return_counts=True)
    return 1 / np.maximum(counts[place.ravel()], _FULL_PLACE)


def fit_ground(
    gravity: Gravity,
    joints: np.ndarray,
    contacts: np.ndarray,
    rest_joints: np.ndarray = REST_JOINTS,
    touches: np.ndarray = _NO_TOUCHES,
) -> Ground:
    """The floor under `joints` (T, 22 or more, 3), tilted from `gravity` as far as the `contacts` (T, 4) ask.

    `touches` (N, 3) are further points of the floor, as under a hand or a back.
    """
    up, level = gravity.up, resting_level(lowest_heights(joints, rest_joints, gravity.up))
    soles = (joints[:, _FEET] - resting_heights(rest_joints)[_FEET, None] * up)[contacts > 0.5]
    soles = np.concatenate([soles, touches])
    if len(soles) < _FEWEST_CONTACTS:
        return Ground(up, level)
    shares = place_shares(soles)
    for tolerance in _TOLERANCES:
        weights = shares / (1 + ((soles @ up - level) / tolerance) ** 2) ** 2
        middle = weights @ soles / weights.sum()
        up = gravity.joined((soles - middle).T * weights @ (soles - middle) / _FOOT_SPREAD**2).up
        level = float(middle @ up)
    return Ground(up, level)
