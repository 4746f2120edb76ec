"""Starting a child process from inside a desktop program."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from typing import IO

from posewright.errors import PosewrightError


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
