"""Jobs on an existing Dask cluster, whose scheduler hands a lost worker's job to another."""

import logging
import queue
import secrets
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from posewright.batch.plan import Job
from posewright.batch.work import Progress, Result, work
from posewright.errors import PosewrightError

_CONNECT_SECONDS = 10
_NO_WORKER_SECONDS = 120


def run_on_cluster(jobs: Sequence[Job], progress: Progress, address: str) -> Generator[tuple[Job, Result], None, None]:
    """Each job with its result, as they finish. Closing the generator withdraws the rest."""
    with _connect(address) as client:
        topic = f"posewright-{secrets.token_hex(8)}"
        events: queue.SimpleQueue[tuple[int, float | None]] = queue.SimpleQueue()  # None: the job has ended
        client.subscribe_topic(topic, lambda event: events.put(event[1]))
        futures = {}
        for number, job in enumerate(jobs):
            futures[number] = client.submit(_work, job, topic, number, key=f"{topic}-{number}")
            futures[number].add_done_callback(lambda _, number=number: events.put((number, None)))
        deserted = 0
        while futures:
            try:
                number, share = events.get(timeout=1)
            except queue.Empty:
                deserted = 0 if _has_workers(client, address) else deserted + 1
                if deserted == 5:
                    logging.getLogger(__name__).warning("Waiting for a worker to join %s", address)
                if deserted >= _NO_WORKER_SECONDS:
                    raise PosewrightError(f"The scheduler at {address} has no workers") from None
                continue
            if number in futures and share is not None:
                progress(jobs[number], share)
            elif number in futures:
                yield jobs[number], _result(futures.pop(number), address)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise PosewrightError("--scheduler needs Dask's `distributed` (the cluster extra)") from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks of what we report in a line
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise PosewrightError(f"Cannot reach a Dask scheduler at {address}: {error}") from error


def _has_workers(client: Any, address: str) -> bool:
    try:
        if client.status == "running":
            return bool(client.nthreads())
    except OSError:
        pass
    raise _lost(address)


def _result(future: Any, address: str) -> Result:
    from distributed import KilledWorker

    try:
        return future.result()  # if its worker died after finishing, this waits for the job to be run again
    except KilledWorker:
        return Result(fault="Each worker that took it died, perhaps for lack of memory")
    except (CancelledError, OSError) as error:
        raise _lost(address) from error
    except Exception as error:
        return Result(fault=f"The cluster cannot run it; does it have this version of Posewright? ({error})")


def _lost(address: str) -> PosewrightError:
    return PosewrightError(f"Lost the scheduler at {address}; run the batch again to carry on")


def _work(job: Job, topic: str, number: int) -> Result:
    from distributed import get_worker

    worker = get_worker()
    return work(job, lambda share: worker.log_event(topic, (number, share)))
