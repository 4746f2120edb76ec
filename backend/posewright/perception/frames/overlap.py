"""Running one step of a pipeline on a thread of its own. OpenVINO, OpenCV and PyAV release the interpreter's lock."""

import sys
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

Item = TypeVar("Item")
_PATIENCE = 2.0  # seconds to wait for a step that is blocked on its source
_SWITCH_SECONDS = 0.0005


@contextmanager
def quick_switching() -> Iterator[None]:
    """By default, a step that is mostly Python keeps the others from the interpreter for 5 ms after each network."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


def ahead(items: Iterable[Item], depth: int) -> Generator[Item, None, None]:
    """`items`, made at most `depth` in advance. An exception arrives in its turn; closing stops the thread."""
    ready: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
    room, stopped = threading.Semaphore(depth), threading.Event()

    def produce() -> None:
        source = iter(items)
        try:
            while room.acquire() and not stopped.is_set():
                ready.put((next(source), None))
        except BaseException as error:
            ready.put((None, error))
        finally:
            if isinstance(source, Generator):
                source.close()

    thread = threading.Thread(target=produce, daemon=True)
    thread.start()
    try:
        while True:
            item, error = ready.get()
            if isinstance(error, StopIteration):
                return
            if error:
                raise error
            room.release()
            yield item
    finally:
        stopped.set()
        room.release()
        thread.join(_PATIENCE)
