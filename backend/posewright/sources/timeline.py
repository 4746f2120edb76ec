"""Strictly increasing times from timestamps that may be missing, repeated or wrong."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from typing import TypeVar

Item = TypeVar("Item")
_LEAST_GAP = 2e-4  # seconds; closer timestamps are a muxer's way of keeping equal ones apart


def mend_times(
    stamped: Iterable[tuple[float | None, Item]], step: float, longest_gap: float, on_repair: Callable[[], None]
) -> Iterator[tuple[float, Item]]:
    """Keep every sound timestamp, put a lone bad one between its neighbours, and carry on where the clock jumps.

    `step` is the usual time between frames; a gap over `longest_gap` is taken for a jump of the clock.
    """
    last: float | None = None
    offset = 0.0

    def follows(stamp: float | None) -> float | None:
        sound = stamp is not None and last is not None and _LEAST_GAP < stamp + offset - last <= longest_gap
        return stamp + offset if sound and stamp is not None else None

    for current, following in pairwise(chain(stamped, [None])):
        assert current is not None
        stamp, item = current
        time, next_time = follows(stamp), follows(following[0] if following else None)
        if last is None:
            time = stamp or 0.0
        elif time is None or (next_time is not None and next_time < time):
            time = last + step if next_time is None else min(last + step, (last + next_time) / 2)
            if stamp is not None:
                on_repair()
                if next_time is None:
                    offset = time - stamp
        last = time
        yield time, item
