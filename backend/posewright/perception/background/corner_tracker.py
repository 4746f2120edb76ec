"""Corners of the scene behind the performers, followed from frame to frame. They show how the camera moves."""

from collections.abc import Sequence

import cv2
import numpy as np

from posewright.evidence.body_landmarks import BodyLandmarks

_LONGEST_SIDE = 720  # pictures are halved until they fit
_MOST = 160
_SPACING = 0.035  # of the longer side
_WINDOW, _LEVELS = 16, 3  # Lucas-Kanade's, in pixels and halvings
_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.02)
_FAINTEST = 6e-5  # a corner's strength, under which it may be noise or a block of the codec
_WORST_MATCH = 14.0  # mean levels of 255 by which a patch may have changed
_WORST_RETURN = 0.6  # pixels by which a corner may miss its start when it is followed back
_AT_REST = 0.3  # pixels
_BLACK = 24  # of 255
_MARGIN = 0.07  # around a body, as a share of its crop
# A corner is matched to a reference picture and not to the last one, so that errors do not add up in every frame.
_FURTHEST, _OLDEST, _FEWEST_LEFT = 12.0, 1.0, 0.75  # pixels, seconds and a share, at which that picture is renewed
_SOONEST_SEARCH = 0.15  # seconds, where none is left to follow
# While the camera rests, a glance at the pixels around its corners stands in for following them.
_RESTING_SPEED, _LONGEST_GLANCING = 0.03, 0.3  # pixels a frame, and seconds
_SAME_PATCH, _SAME_SHARE = 2.5, 0.7  # mean levels of 255, and a share of the corners
_PATCH = np.arange(-2, 3)
_NUMBERS = 1 << 24  # float32 counts exactly up to here


class BackgroundTracker:
    """Make a new one after a cut. `seed` is what an earlier one gave for the first frame that this one will see."""

    def __init__(self, seed: np.ndarray | None = None) -> None:
        self._seed = seed
        self._reference, self._reference_time = np.zeros((0, 0), np.uint8), -np.inf
        self._numbers = np.zeros(0, int)
        self._starts = self._places = np.zeros((0, 2), np.float32)
        self._speed = np.zeros(2, np.float32)
        self._next_number, self._count_at_start = 0, 0
        self._rest: _Rest | None = None

    def track(self, image: np.ndarray, time: float, bodies: Sequence[BodyLandmarks]) -> np.ndarray:
        """(N, 3): each corner's number, and its place in pixels. Numbers rise, and a corner keeps its own."""
        if self._rest and self._rest.lasts(image, time):
            return self._rest.corners
        followed = len(self._numbers) > 0
        corners = self._track(image, time, bodies)
        rests = followed and len(corners) and np.abs(self._speed).max() < _RESTING_SPEED
        self._rest = _Rest(image, time, corners) if rests else None
        return corners

    def _track(self, image: np.ndarray, time: float, bodies: Sequence[BodyLandmarks]) -> np.ndarray:
        grey, shrink = _small_grey(image)
        if self._seed is not None:
            self._numbers, self._places = self._seed[:, 0].astype(int), (self._seed[:, 1:] + 0.5) / shrink - 0.5
            self._next_number, self._seed = int(self._numbers.max(initial=-1)) + 1, None
        elif grey.shape != self._reference.shape:
            self._keep(np.zeros(len(self._numbers), bool))
        elif len(self._numbers):
            self._follow(grey)
        free = _free_of_people(grey.shape, shrink, bodies)
        free[_near_a_bar(grey, 1)] = free[:, _near_a_bar(grey, 0)] = 0
        if len(self._starts) == len(self._places):
            x, y = np.rint(self._places).astype(int).T
            self._keep(free[y, x] > 0)
        if self._is_stale(time):
            self._renew(grey, time, free)
        return np.column_stack([self._numbers, (self._places + 0.5) * shrink - 0.5]).astype(np.float32)

    def _follow(self, grey: np.ndarray) -> None:
        gain = (cv2.mean(self._reference)[0] + 1) / (cv2.mean(grey)[0] + 1)  # the exposure may have changed
        grey = cv2.convertScaleAbs(grey, alpha=gain)
        places, found = _flow(self._reference, grey, self._starts, self._places + self._speed, _LEVELS)
        if np.median(np.linalg.norm(places - self._starts, axis=1)) > _AT_REST:
            guess = self._starts + self._speed  # not the start itself, which a wrong match would never leave
            returned, found_again = _flow(grey, self._reference, places, guess, _LEVELS)
            found &= found_again & (np.linalg.norm(returned - self._starts, axis=1) < _WORST_RETURN)
        found &= ((places >= _WINDOW // 2) & (places < np.array(grey.shape[::-1]) - 1 - _WINDOW // 2)).all(1)
        self._speed = np.median((places - self._places)[found], axis=0) if found.any() else 0 * self._speed
        self._places = places
        self._keep(found)

    def _keep(self, kept: np.ndarray) -> None:
        self._numbers, self._starts, self._places = self._numbers[kept], self._starts[kept], self._places[kept]

    def _is_stale(self, time: float) -> bool:
        age = time - self._reference_time
        if age > _OLDEST or not len(self._numbers):
            return age > _SOONEST_SEARCH
        moved = np.median(np.linalg.norm(self._places - self._starts, axis=1))
        return bool(moved > _FURTHEST or len(self._numbers) < _FEWEST_LEFT * self._count_at_start)

    def _renew(self, grey: np.ndarray, time: float, free: np.ndarray) -> None:
        corners = _new_corners(grey, free, self._places)
        if self._next_number + len(corners) > _NUMBERS:
            self._next_number, self._numbers, self._places = 0, self._numbers[:0], self._places[:0]
        self._numbers = np.append(self._numbers, self._next_number + np.arange(len(corners)))
        self._starts = self._places = np.vstack([self._places, corners])
        self._next_number += len(corners)
        self._reference, self._reference_time, self._count_at_start = grey, time, len(self._numbers)


class _Rest:
    def __init__(self, image: np.ndarray, time: float, corners: np.ndarray) -> None:
        self.corners, self._time, self._shape = corners, time, image.shape
        x, y = np.rint(corners[:, 1:]).astype(int).T[..., None, None]
        self._around = y + _PATCH[:, None], x + _PATCH, 1  # in green
        self._patches = image[self._around].astype(np.int16)

    def lasts(self, image: np.ndarray, time: float) -> bool:
        if time > self._time + _LONGEST_GLANCING or image.shape != self._shape:
            return False
        changes = np.abs(image[self._around] - self._patches).mean((1, 2))
        return bool((changes < _SAME_PATCH).mean() >= _SAME_SHARE)


def _small_grey(image: np.ndarray) -> tuple[np.ndarray, int]:
    grey, shrink = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), 1
    while max(grey.shape) > _LONGEST_SIDE and min(grey.shape) > 1:
        height, width = (side // 2 for side in grey.shape)
        grey = cv2.resize(grey[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
        shrink *= 2
    return grey, shrink


def _flow(
    before: np.ndarray, after: np.ndarray, starts: np.ndarray, guess: np.ndarray, levels: int
) -> tuple[np.ndarray, np.ndarray]:
    places, status, change = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        starts,
        guess.astype(np.float32),
        winSize=(_WINDOW, _WINDOW),
        maxLevel=levels,
        criteria=_CRITERIA,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return places, (status[:, 0] > 0) & (change[:, 0] < _WORST_MATCH)


def _free_of_people(shape: tuple[int, ...], shrink: int, bodies: Sequence[BodyLandmarks]) -> np.ndarray:
    free = np.full(shape, 255, np.uint8)
    for body in bodies:
        hull = cv2.convexHull((body.pixels / shrink).clip(-4 * max(shape), 5 * max(shape)).astype(np.int32))
        margin = min(_MARGIN * body.crop.side / shrink + _WINDOW / 2, max(shape))
        cv2.fillConvexPoly(free, hull, 0)
        cv2.polylines(free, [hull], True, 0, round(2 * margin))
    return free


def _near_a_bar(grey: np.ndarray, along: int) -> np.ndarray:
    """For each row (1) or column (0). Where the scene meets a letterbox, corners slide along the bar."""
    black = (grey.max(along) < _BLACK).astype(np.uint8)[:, None]
    return cv2.dilate(black, np.ones((_WINDOW + 3, 1), np.uint8)).ravel() > 0


def _new_corners(grey: np.ndarray, free: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The strongest corners in the room that the `known` ones leave."""
    none, spacing, edge = np.zeros((0, 2), np.float32), _SPACING * max(grey.shape), _WINDOW // 2 + 1
    if len(known) > _FEWEST_LEFT * _MOST + _WINDOW or min(grey.shape) <= 2 * edge:
        return none
    room = np.zeros_like(free)
    room[edge:-edge, edge:-edge] = free[edge:-edge, edge:-edge]
    for x, y in np.rint(known).astype(int).tolist():
        cv2.circle(room, (x, y), round(spacing), 0, -1)
    corners, strengths = cv2.goodFeaturesToTrackWithQuality(grey, _MOST - len(known), 1e-3, spacing, room, blockSize=5)
    return none if corners is None else corners.reshape(-1, 2)[strengths.ravel() > _FAINTEST]
