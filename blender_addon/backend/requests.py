"""Asking the backend for one thing. Each request has a process of its own, which ends with it."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import bpy

from posewright.errors import PosewrightError
from posewright.link.client import Client

from ..status import Progress
from ..tasks import Task
from . import environment, spare
from .environment import Interpreter


class BackendClient(Client):
    last_log = ""  # of the last backend that wrote any, for Copy Diagnostics

    def close(self) -> None:
        with suppress(OSError, ValueError):  # closed before
            BackendClient.last_log = self.log() or BackendClient.last_log
        super().close()


def start_backend(interpreter: Interpreter | None = None) -> Client:
    interpreter = interpreter or environment.interpreter()
    return spare.take(interpreter) or new_backend(interpreter)


def start_spare() -> None:
    with suppress(PosewrightError):  # it only saves time
        interpreter = environment.interpreter()
        spare.keep(new_backend(interpreter), interpreter)


def new_backend(interpreter: Interpreter | None = None) -> Client:
    """Leaves the spare where it is."""
    interpreter = interpreter or environment.interpreter()
    return BackendClient(interpreter.python, interpreter.variables(), interpreter.options)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """For the files that a request reads and writes."""
    with tempfile.TemporaryDirectory(prefix="posewright-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def request(
    kind: str, progress: Progress, interpreter: Interpreter | None = None, /, **fields: Any
) -> Task[dict[str, Any]]:
    """Gives the `done` message; `progress` stands until the backend reports its own."""
    with closing(start_backend(interpreter)) as client:
        client.send(kind, **fields)
        while True:
            for message in client.poll():
                if message["type"] == "done":
                    if kind == "capture" and not bpy.app.background:  # a script fires no timer to look after it
                        start_spare()
                    return message
                if message["type"] == "progress":
                    progress = Progress(message["stage"], message["share"])
            yield progress
