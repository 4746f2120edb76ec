"""Finding where an edit opens a new shot.

A cut is a change of the picture's pattern that stands far above the changes around it and does not go away again.
Fast motion fails the first condition, and a flash the second; a change of exposure leaves the pattern alone.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import cv2
import numpy as np

Item = TypeVar("Item")

THUMBNAIL = (48, 32)
_AROUND = 3  # frames on each side: a flash may last this many less one
_MEMORY = 0.6  # seconds of past motion to stand out from; enough to span the repeats of a slow source in a fast file
_FLAT = 0.02  # contrast under which a pattern is only noise
# The least change, and how many times the motion around it: for another view, and for a jump before one background.
_NEW_VIEW, _NEW_VIEW_RATIO = 0.6, 1.8
_JUMP, _JUMP_RATIO = 0.1, 6.0


@dataclass(slots=True)
class _Seen(Generic[Item]):
    time: float
    pattern: np.ndarray
    change: float  # from the frame before
    item: Item


def mark_cuts(frames: Iterable[tuple[float, np.ndarray, Item]]) -> Iterator[tuple[Item, bool]]:
    """For each (time, brightness thumbnail from 0 to 1, item), the item and whether it opens a new shot."""
    before: deque[np.ndarray] = deque(maxlen=_AROUND)
    motion: deque[tuple[float, float]] = deque()  # the time and the lasting change of recent frames
    for now, *after in _windows(frames):
        change, new_view, jump = now.change, False, False
        if change > _JUMP:
            change = min(_distance(past, coming.pattern) for past in before for coming in (now, *after))
        if change > _JUMP and len(before) == len(after) + 1 == _AROUND:
            around = max(*(value for _, value in motion), *(coming.change for coming in after))
            new_view = change > max(_NEW_VIEW, _NEW_VIEW_RATIO * around)
            remembered = now.time - motion[0][0]
            frames_dropped = now.time - motion[-1][0] > 1.6 * remembered / len(motion)
            jump = change > _JUMP_RATIO * around and remembered > _MEMORY / 2 and not frames_dropped
        motion.append((now.time, 0.0 if new_view else change))
        while len(motion) > _AROUND and motion[0][0] < now.time - _MEMORY:
            motion.popleft()
        before.append(now.pattern)
        yield now.item, new_view or jump


def _windows(frames: Iterable[tuple[float, np.ndarray, Item]]) -> Iterator[deque[_Seen[Item]]]:
    """Each frame followed by the next few."""
    window: deque[_Seen[Item]] = deque()
    for time, thumbnail, item in frames:
        pattern = _pattern(thumbnail)
        window.append(_Seen(time, pattern, _distance(window[-1].pattern, pattern) if window else 0.0, item))
        if len(window) == _AROUND:
            yield window
            window.popleft()
    while window:
        yield window
        window.popleft()


def _pattern(thumbnail: np.ndarray) -> np.ndarray:
    """Local contrast, scaled to a length of 1 unless the picture is flat."""
    detail = (thumbnail - cv2.blur(thumbnail, (11, 9))).ravel()
    return detail / np.sqrt(detail @ detail + detail.size * (_FLAT * (thumbnail.mean() + 0.1)) ** 2)


def _distance(one: np.ndarray, other: np.ndarray) -> float:
    """0 for the same pattern, about 1 for unrelated ones."""
    difference = one - other
    return float(difference @ difference) / 2
