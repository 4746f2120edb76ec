"""Holding a program to some of the cores, and to a share of their time. Linux only."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PERIOD = 0.008  # seconds: a fraction of a frame


class Machine:
    def __init__(self, cores: int, share: float = 1.0) -> None:
        self._all = sorted(os.sched_getaffinity(0))
        if not 1 <= cores <= len(self._all) or not 0 < share <= 1:
            sys.exit(f"Give from 1 to {len(self._all)} cores, and a share over 0 and up to 1")
        self._cores, self._share = self._all[-cores:], share

    def __str__(self) -> str:
        cores = f"{len(self._cores)} core{'s' * (len(self._cores) > 1)}"
        return cores if self._share == 1 else f"{self._share:.0%} of {cores}"

    @contextmanager
    def starting(self) -> Iterator[None]:
        """A process that is started in this block, and all its threads, keep to the cores."""
        os.sched_setaffinity(0, self._cores)
        try:
            yield
        finally:
            os.sched_setaffinity(0, self._all)

    @contextmanager
    def running(self, process: "subprocess.Popen[bytes]") -> Iterator[None]:
        """Meanwhile it is paused and let go on in quick turns, if it is to have only a share."""
        done = threading.Event()

        def throttle() -> None:
            while self._share < 1 and not done.wait(self._share * _PERIOD):
                process.send_signal(signal.SIGSTOP)
                time.sleep((1 - self._share) * _PERIOD)
                process.send_signal(signal.SIGCONT)

        thread = threading.Thread(target=throttle, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
