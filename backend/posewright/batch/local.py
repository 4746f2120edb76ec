"""Jobs on processes of this machine. Each has its own pipe, so one that crashes costs only the job that it had."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from posewright.batch.plan import Job
from posewright.batch.work import Progress, Result, work

_CRASHED = "Its process crashed or was killed, perhaps for lack of memory"


def default_processes() -> int:
    """A capture fills two cores. Beyond four at once, memory is the user's to judge."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(max(cores // 2, 1), 4)


def run_locally(jobs: Sequence[Job], progress: Progress, processes: int) -> Generator[tuple[Job, Result], None, None]:
    """Each job with its result, as they finish. Closing the generator ends the processes."""
    context = multiprocessing.get_context("spawn")  # a fork would copy the state of other libraries' threads
    waiting, started = deque(jobs), []
    idle: list[Connection] = []
    busy: dict[Connection, Job] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                if idle:
                    pipe = idle.pop()
                else:
                    pipe, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                    started.append(process)
                    theirs.close()
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # a dead process is noticed below
                    pipe.send(busy[pipe])
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                try:
                    message = pipe.recv()
                except (EOFError, OSError):
                    pipe.close()
                    yield busy.pop(pipe), Result(fault=_CRASHED)
                    continue
                if isinstance(message, Result):
                    idle.append(pipe)
                    yield busy.pop(pipe), message
                else:
                    progress(busy[pipe], message)
    finally:
        for process in started:
            process.terminate()
            process.join()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the batch's to handle
    with suppress(EOFError, OSError):  # the batch has gone
        while True:
            pipe.send(work(pipe.recv(), pipe.send))
