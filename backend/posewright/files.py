"""Writing files so that a crash, a full disk or a read-only folder loses nothing."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from posewright.errors import PosewrightError


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with `target`'s suffix, which replaces `target` once the block succeeds."""
    target = Path(target)
    scratch = _scratch_beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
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
        probe.unlink()
    except OSError as error:
        raise _cannot_write(target, error) from error


def _scratch_beside(target: Path) -> Path:
    return target.parent / f".posewright-{secrets.token_hex(4)}{target.suffix}"


def _cannot_write(target: Path, error: OSError) -> PosewrightError:
    return PosewrightError(f"Cannot write {target}: {error.strerror or error}")
