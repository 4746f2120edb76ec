"""From a few joints whose error the animator has shown, the likeliest error of all the others: kriging.

The error is a sum of causes: each bone points wrongly, and the body and its upper half are turned wrongly. A cause is
as large as the lifter expected, and largest along the camera's ray. It lasts for a moment or for seconds, and for as
long as its bone goes on pointing the same way. So a drag fades where the joint was sure, or the limb has moved on.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posewright.motion.clip import DOUBTFUL_ERROR
from posewright.motion.filters import averaged
from posewright.motion.rotations import cross_matrix, length, transpose, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, PARENTS
from posewright.scene.fixes.goal import hips_of

REACH = 4.0  # seconds each way

_PARENTS = [0, *PARENTS[1:BODY_JOINT_COUNT]]
_UP_THE_CHAIN = np.tril(np.eye(BODY_JOINT_COUNT)[_PARENTS], -1)
CARRIES = np.linalg.inv(np.eye(BODY_JOINT_COUNT) - _UP_THE_CHAIN).round()  # [joint, bone]: the bone moves the joint

_DURATIONS = ((0.2, 0.35), (0.8, 0.25), (3.0, 0.4))  # seconds, and their shares of the variance
_SAME_DIRECTION = 0.7  # radians
_ACROSS_RAY = 0.65  # of the error along it
_ALONG_BONE = 0.7  # of the error across it
_LEAST_ERROR, _MOST_ERROR = 0.15, 0.5  # of a bone's length
_TURNS = ((0, 0.5), (INDEX["spine1"], 0.4))  # the pivot, and the turn in radians for each metre that the limbs are off
_NOISE = 0.002  # metres
_CALM = 4.0  # frames: a cause must not jitter as the pose does


@dataclass(frozen=True, eq=False)
class Shown:
    """One joint's error in one frame."""

    frame: int
    joint: int
    error: np.ndarray  # (3,) to where it belongs
    known: np.ndarray  # (3, 3): projects onto the directions in which that is known


def likeliest_errors(
    joints: np.ndarray, confidence: np.ndarray, eyes: np.ndarray, shown: Sequence[Shown], rate: float
) -> np.ndarray:
    """(T, 22, 3) from the hips, for `joints` of one shot seen from `eyes` (T, 3)."""
    causes, directions = _causes(joints, confidence, eyes)
    frames = np.array([each.frame for each in shown])
    known = np.array([each.known for each in shown])
    effects = known[:, None] @ causes[frames, [each.joint for each in shown]]  # (N, causes, 3, 3)
    likeness = _likeness(directions, frames, rate)  # (T, N, causes)

    covariance = np.einsum("mnc,mcik,ncjk->minj", likeness[frames], effects, effects, optimize=True)
    size = 3 * len(shown)
    errors = (known @ np.array([each.error for each in shown])[..., None]).ravel()
    pulls = np.linalg.solve(covariance.reshape(size, size) + _NOISE**2 * np.eye(size), errors).reshape(-1, 3)
    strengths = np.einsum("tnc,nck->tck", likeness, np.einsum("ncik,ni->nck", effects, pulls))
    return np.einsum("tjcik,tck->tji", causes, strengths)


def _causes(joints: np.ndarray, confidence: np.ndarray, eyes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How each cause's three numbers move each joint (T, 22, causes, 3, 3), and each one's direction (T, causes, 3)."""
    joints = averaged(joints, _CALM)
    expected = DOUBTFUL_ERROR * np.sqrt(1 / np.maximum(averaged(confidence, _CALM), 0.1) - 1)
    bones = joints - joints[:, _PARENTS]
    own = np.sqrt(np.maximum(expected**2 - expected[:, _PARENTS] ** 2, expected**2 / 4))
    sizes = np.clip(own[..., None], _LEAST_ERROR * length(bones), _MOST_ERROR * length(bones))
    rays = unit(hips_of(joints) - eyes[:, None])
    shapes = _squashed(unit(bones), _ALONG_BONE) @ _squashed(rays, 1 / _ACROSS_RAY) * _ACROSS_RAY
    causes = [CARRIES[:, :, None, None] * (sizes[..., None] * shapes)[:, None]]
    for pivot, share in _TURNS:
        levers = (joints - joints[:, pivot, None]) * CARRIES[:, pivot, None]
        turns = share * expected.mean(1)[:, None, None, None] * cross_matrix(levers) @ _squashed(rays, _ACROSS_RAY)
        causes.append(turns[:, :, None])
    moves = np.concatenate(causes, 2)
    trunk = joints[:, [INDEX["neck"]] * len(_TURNS)] - joints[:, :1]
    return moves - moves[:, 1:3].mean(1, keepdims=True), unit(np.concatenate([bones, trunk], 1))


def _squashed(directions: np.ndarray, share: float) -> np.ndarray:
    """Matrices that scale by `share` along each direction."""
    return np.eye(3) + (share - 1) * directions[..., None] @ transpose(directions[..., None])


def _likeness(directions: np.ndarray, frames: np.ndarray, rate: float) -> np.ndarray:
    seconds = abs(np.arange(len(directions))[:, None] - frames) / rate
    lasting = sum(share * _matern(seconds / duration) for duration, share in _DURATIONS)
    apart = 2 - 2 * np.einsum("tci,nci->tnc", directions, directions[frames]).clip(-1, 1)
    return (lasting * _taper(seconds / REACH))[..., None] * np.exp(-apart / (2 * _SAME_DIRECTION**2))


def _matern(distance: np.ndarray) -> np.ndarray:
    return (1 + np.sqrt(3) * distance) * np.exp(-np.sqrt(3) * distance)


def _taper(distance: np.ndarray) -> np.ndarray:
    """Wendland's: it ends at 1, and leaves a covariance positive definite."""
    return np.maximum(1 - distance, 0) ** 3 * (3 * distance + 1)
