"""Finding where an edit opens a new shot.

A cut is a change of the picture's pattern that stands far above the changes around it and does not go away again.
Fast motion fails the first condition, and a flash the second; a change of exposure leaves the pattern alone.
Smaller jumps and gradual changes are found by `jolts` and `dissolves`.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from posewright.sources.dissolves import Dissolves
from posewright.sources.jolts import jolts
from posewright.sources.patterns import distance, pattern_of

Item = TypeVar("Item")

THUMBNAIL = (48, 32)
_AROUND = 3  # frames on each side: a flash may last this many less one
_MEMORY = 0.6  # seconds of past motion to stand out from; enough to span the repeats of a slow source in a fast file
# The least change, and how many times the motion around it: for another view, and for a jump before one background.
_NEW_VIEW, _NEW_VIEW_RATIO = 0.6, 1.8
_JUMP, _JUMP_RATIO = 0.1, 6.0
_JOLT_RATIO = 1.1
_REPEATED = 0.03  # of the motion around: frames that change less are repeats of a slow source
_SAME_EDIT = 0.3  # seconds after a dissolve was found in which it may still look like a cut


@dataclass(slots=True)
class _Seen(Generic[Item]):
    time: float
    thumbnail: np.ndarray
    pattern: np.ndarray
    change: float  # from the frame before
    item: Item


class Marks(NamedTuple):
    """As a `Frame` has them."""

    cut: bool
    fading: float
    jolt: bool


def mark_cuts(frames: Iterable[tuple[float, np.ndarray, Item]]) -> Iterator[tuple[Item, Marks]]:
    """For each (time, brightness thumbnail from 0 to 1, item), the item and its marks."""
    before: deque[_Seen[Item]] = deque(maxlen=_AROUND + 2)
    motion: deque[tuple[float, float]] = deque()  # the time and the lasting change of recent frames
    dissolves, dissolved_at = Dissolves(), -np.inf
    for now, *after in _windows(frames):
        change, new_view, jump, jolt = now.change, False, False, False
        if change > _JUMP:
            recent = list(before)[-_AROUND:]
            change = min(distance(past.pattern, coming.pattern) for past in recent for coming in (now, *after))
        if len(before) >= len(after) + 1 == _AROUND and now.time > dissolved_at + _SAME_EDIT:
            around = max(*(value for _, value in motion), *(coming.change for coming in after))
            new_view = change > max(_NEW_VIEW, _NEW_VIEW_RATIO * around)
            remembered = now.time - motion[0][0]
            frames_dropped = now.time - motion[-1][0] > 1.6 * remembered / len(motion)
            if change > _JOLT_RATIO * around and remembered > _MEMORY / 2 and not frames_dropped:
                jump = change > max(_JUMP, _JUMP_RATIO * around)
                repeats = max(before[-1].change, after[0].change) < _REPEATED * around
                jolt = not repeats and jolts(
                    [each.pattern for each in before], [each.pattern for each in (now, *after)]
                )
        motion.append((now.time, 0.0 if new_view else change))
        while len(motion) > _AROUND and motion[0][0] < now.time - _MEMORY:
            motion.popleft()
        before.append(now)
        if new_view or jump:
            dissolves = Dissolves()
        if dissolved := dissolves(now.time, now.thumbnail, now.pattern):
            dissolved_at = now.time
        yield now.item, Marks(new_view or jump or dissolved, dissolves.rest if dissolved else 0.0, jolt)


def _windows(frames: Iterable[tuple[float, np.ndarray, Item]]) -> Iterator[deque[_Seen[Item]]]:
    """Each frame followed by the next few."""
    window: deque[_Seen[Item]] = deque()
    for time, thumbnail, item in frames:
        pattern = pattern_of(thumbnail)
        window.append(_Seen(time, thumbnail, pattern, distance(window[-1].pattern, pattern) if window else 0.0, item))
        if len(window) == _AROUND:
            yield window
            window.popleft()
    while window:
        yield window
        window.popleft()
