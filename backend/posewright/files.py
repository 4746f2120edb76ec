"""Writing files so that a crash, a full disk or a read-only folder loses nothing."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from posewright.errors import PosewrightError

Result = TypeVar("Result")

HELD_SECONDS = 10.0


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with `target`'s suffix, which replaces `target` once the block succeeds."""
    target = Path(target)
    scratch = _scratch_beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with once_released(lambda: scratch.open("rb+")) as written:
            os.fsync(written.fileno())
        once_released(lambda: scratch.replace(target))
    except OSError as error:
        raise _cannot_write(target, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_writable(target: str | os.PathLike[str]) -> None:
    """Refuse an output path before long work is spent on it."""
    target = Path(target)
    probe = _scratch_beside(target)
    try:
        if target.is_dir():
            raise PosewrightError(f"Cannot write {target}: it is a folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        once_released(probe.unlink)
    except OSError as error:
        raise _cannot_write(target, error) from error


def once_released(action: Callable[[], Result]) -> Result:
    """Open, rename or delete a new file. On Windows a virus scanner may hold it for a while first."""
    deadline, pause = time.monotonic() + HELD_SECONDS, 0.01
    while True:
        try:
            return action()
        except PermissionError:
            if os.name != "nt" or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.25)


def _scratch_beside(target: Path) -> Path:
    return target.parent / f".posewright-{secrets.token_hex(4)}{target.suffix}"


def _cannot_write(target: Path, error: OSError) -> PosewrightError:
    return PosewrightError(f"Cannot write {target}: {error.strerror or error}")
