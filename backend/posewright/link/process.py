"""Starting a child process from inside a desktop program."""

import os
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from posewright.errors import PosewrightError

_DELETE_ON_CLOSE = getattr(os, "O_TEMPORARY", 0)  # Windows cannot unlink an open file


class Output:
    """A temporary file that a child writes while we read it.

    It is opened twice: a child shares the position of the handle that it inherits, so seeking in
    that one would move the child's next write.
    """

    def __init__(self) -> None:
        def opener(path: str, flags: int) -> int:
            return os.open(path, flags | _DELETE_ON_CLOSE)

        try:
            descriptor, name = tempfile.mkstemp(prefix="posewright-")
            os.close(descriptor)
            self.for_child = open(name, "r+b", buffering=0, opener=opener)  # noqa: SIM115
            self._for_us = open(name, "rb", buffering=0, opener=opener)  # noqa: SIM115
            if not _DELETE_ON_CLOSE:
                Path(name).unlink()
        except OSError as error:
            raise PosewrightError(f"Cannot make a temporary file: {error.strerror or error}") from error

    def read(self) -> bytes:
        """All that has been written so far."""
        self._for_us.seek(0)
        return self._for_us.readall()

    def close(self) -> None:
        self.for_child.close()
        self._for_us.close()


def start_process(
    command: Sequence[str | os.PathLike[str]], variables: Mapping[str, str] | None, stdout: IO[bytes], stderr: IO[bytes]
) -> "subprocess.Popen[bytes]":
    """Its output goes to files, since a pipe cannot be polled on Windows. It opens no console window there."""
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    try:
        return subprocess.Popen(
            command, env=variables, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, bufsize=0, creationflags=flags
        )
    except OSError as error:
        raise PosewrightError(f"Cannot run {command[0]}: {error.strerror or error}") from error
