"""The camera's turn from one frame to the next, as if it stayed in one place."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from posewright.evidence.corners import corners_of, matched
from posewright.evidence.motion_detection import LONGEST_PASSING, is_fixed, moved_between, unmoved
from posewright.evidence.observation import Observation
from posewright.motion.camera import Camera
from posewright.motion.gaps import Gaps
from posewright.motion.rotations import axis_angle_to_matrix, dot, length, matrix_to_axis_angle, rigid_fit, unit

FEWEST_CORNERS = 8
_ROUNDS = 3
_FINEST = 1e-4  # radians
_LEAST_SHIFT = 0.0008  # of the picture's longer side
_COASTING = 0.3  # seconds for which a turn is taken to go on unseen, as through a blur
_SETTLING = 0.5  # seconds at rest that show a tripod


def turn_between(before: np.ndarray, after: np.ndarray, lens: Camera) -> np.ndarray | None:
    """From the earlier frame's axes to the later one's, by their corners. None if they share too few."""
    start, end = (unit(lens.rays(pixels)) for pixels in matched(before, after))
    if len(start) < FEWEST_CORNERS:
        return None
    misses = end - start - np.median(end - start, axis=0)
    for _ in range(_ROUNDS):
        squares = dot(misses, misses)[:, 0]
        turn = rigid_fit(start, end, 1 / (1 + squares / (2 * np.median(squares) + _FINEST**2)))
        misses = end - start @ turn.T
    return turn


def chained_turns(observations: Sequence[Observation], lens: Camera) -> np.ndarray:
    """Each frame's rotation (N, 3, 3) from the first one's axes."""
    found = [turn_between(corners_of(a), corners_of(b), lens) for a, b in pairwise(observations)]
    seen = np.array([turn is not None for turn in found], bool)
    turns = np.zeros((len(found), 3))
    if seen.any():
        times = np.array([each.time for each in observations])
        seconds = np.maximum(np.diff(times), 1e-3)[:, None]
        speeds = matrix_to_axis_angle(np.array([turn for turn in found if turn is not None])) / seconds[seen]
        gaps = Gaps(times[1:][seen], times[1:])
        turns = gaps.values(speeds) * seconds * gaps.presence(2 * _COASTING, 0, _COASTING)[:, None]
    rotations = [np.eye(3)]
    for turn in axis_angle_to_matrix(turns):
        rotations.append(turn @ rotations[-1])
    return np.array(rotations)


def growth(corners: Sequence[np.ndarray], lens: Camera) -> np.ndarray:
    """The log of the background's size in each of these frames, over that in the first."""
    changes = [0.0]
    for before, after in pairwise(corners):
        start, end = (unit(lens.rays(pixels)) for pixels in matched(before, after))
        if len(start) < FEWEST_CORNERS:
            changes.append(0.0)
            continue
        spans = [length(rays - np.roll(rays, len(rays) // 2, 0)) + _FINEST for rays in (start, end)]
        changes.append(float(np.median(np.log(spans[1] / spans[0]))))
    return np.cumsum(changes)


class CausalTurning:
    """Make a new one after a cut."""

    def __init__(self, lens: Camera) -> None:
        self._lens, self._reference = lens, corners_of(Observation(0.0))
        self._tripod = _Tripod(lens.size)

    def __call__(self, observation: Observation) -> np.ndarray | None:
        """The turn since the last that was given. None while the camera is at rest, so that a tripod adds no tremor."""
        corners, reference = corners_of(observation), self._reference
        moved = moved_between(reference, corners, self._lens.size, _LEAST_SHIFT)
        if moved is not False or 2 * len(matched(reference, corners)[0]) < len(corners):
            self._reference = corners
        stands = self._tripod.stands(corners, observation.time)
        return turn_between(reference, corners, self._lens) if moved and not stands else None


class _Tripod:
    """A camera at rest stays so until the corners that were at rest move. Someone close by only hides them."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._size = size
        self._earlier = self._resting = corners_of(Observation(0.0))
        self._looked_at = self._rested_at = -np.inf

    def stands(self, corners: np.ndarray, time: float) -> bool:
        if time >= self._looked_at + _SETTLING:
            if is_fixed(self._earlier, corners, self._size):
                self._resting, self._rested_at = unmoved(self._earlier, corners, self._size), time
            self._earlier, self._looked_at = corners, time
        if time < self._rested_at + LONGEST_PASSING and moved_between(self._resting, corners, self._size, _LEAST_SHIFT):
            self._rested_at = -np.inf
        return time < self._rested_at + LONGEST_PASSING
