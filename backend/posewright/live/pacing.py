"""Overlapping the live steps without letting frames queue between them."""

import sys
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

from posewright.pipeline.overlap import ahead
from posewright.pipeline.tracker import Tracker
from posewright.sources.frame import Frame
from posewright.tracking.observation import Observation

# The solver is mostly Python. By default it would keep the tracker from the interpreter for 5 ms after each network.
_SWITCH_SECONDS = 0.0005


def follow_overlapped(tracker: Tracker, frames: Iterable[Frame]) -> Generator[tuple[Frame, Observation], None, None]:
    """`tracker.follow`, running beside the caller's work on each result, with two frames under way at most.

    Bodies, hands and face, and the caller each have a thread. A third frame would only wait for a core, growing old.
    """
    changed, tracked, finished, closed = threading.Condition(), 0, 0, False

    def admitted() -> Iterator[Frame]:
        for frame in frames:
            yield frame
            # The tracker asks again once hands and face have begun on that frame; the one before must be done with.
            with changed:
                awaited = tracked
                while finished < awaited and not closed:
                    changed.wait()

    def counted() -> Generator[tuple[Frame, Observation], None, None]:
        nonlocal tracked
        with closing(tracker.follow(admitted())) as results:
            for result in results:
                tracked += 1
                yield result

    usual_switch = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    with closing(ahead(counted(), 1)) as results:
        try:
            for result in results:
                yield result
                with changed:
                    finished += 1
                    changed.notify_all()
        finally:
            sys.setswitchinterval(usual_switch)
            with changed:
                closed = True
                changed.notify_all()
