"""The key under which work on some footage is kept: interrupted and finished tracking, and a batch's clips."""

import hashlib
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from posewright.errors import PosewrightError
from posewright.numbered import is_sequence, numbered_files
from posewright.options import CaptureOptions


def cache_key(source: Path | None, options: CaptureOptions, *more: str) -> str:
    """It changes with the options, with the files that they and `source` name, and with `more`.

    Batches store it, so a change to how it is made would have them capture everything again.
    """
    defaults = asdict(CaptureOptions())  # left out, so that a new option does not undo finished work
    choices = {name: value for name, value in asdict(options).items() if value != defaults[name]}
    choices.pop("device", None)
    inputs = [source, *(Path(choices.pop(name)) for name in ("depth", "camera") if name in choices)]
    return digest((sorted(choices.items()), [_stamps(path) for path in inputs if path], *more))


def digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:24]


def _stamps(path: Path) -> list[tuple[int, int]]:
    with suppress(OSError, PosewrightError):
        files = numbered_files(path) if is_sequence(path) else [path]
        return [(status.st_size, int(status.st_mtime)) for status in map(Path.stat, files)]
    return []
