"""Overlapping the live steps without letting frames queue between them."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import TypeVar

from posewright.cores import usable_cores
from posewright.perception.frames.overlap import ahead, quick_switching

First = TypeVar("First")
Second = TypeVar("Second")
_STEPS = 3


def overlapped(first: Iterator[First], second: Callable[[First], Second]) -> Generator[Second, None, None]:
    """`second` of each of `first`. The caller's work on the result is the third step.

    Each step has a thread where it can have a core; otherwise the first two share one, as more would only hinder.
    No more frames are under way than there are cores: another would only wait for one, growing old.
    """
    cores = min(usable_cores(), _STEPS)
    room, closed = threading.Semaphore(cores), threading.Event()

    def admitted() -> Generator[First, None, None]:
        room.acquire()
        for item in first:
            yield item
            room.acquire()
            if closed.is_set():
                return

    def seconds() -> Iterator[Second]:
        with closing(ahead(admitted(), 1) if cores == _STEPS else admitted()) as items:
            yield from map(second, items)

    with quick_switching(), closing(ahead(seconds(), 1)) as results:
        try:
            for result in results:
                yield result
                room.release()
        finally:
            closed.set()
            room.release(_STEPS)
