"""A long capture keeps its observations in the cache, so that an interrupted one goes on where it stopped."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from posewright import __version__
from posewright.errors import PosewrightError
from posewright.folders import cache_folder
from posewright.options import CaptureOptions
from posewright.pipeline.journal import Journal, read_journal
from posewright.tracking.observation import Observation

_WORTH_KEEPING = 20.0  # seconds of footage
_KEPT_DAYS = 14


class Checkpoint:
    """It only ever saves time: a cache that cannot be read or written is passed over."""

    def __init__(self, video: Path, size: tuple[int, int], options: CaptureOptions, duration: float | None) -> None:
        self.frames: list[list[Observation]] = []
        self._journal: Journal | None = None
        self._path: Path | None = None
        if not video.is_file() or (duration is not None and duration < _WORTH_KEEPING):
            return
        status = video.stat()
        identity = repr((str(video.resolve()), status.st_size, status.st_mtime_ns, options, __version__))
        self._path = cache_folder() / "interrupted" / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.jsonl"
        _forget_old(self._path.parent)
        recording = None
        with suppress(PosewrightError):
            recording = read_journal(self._path)
            self.frames = recording.frames
        with suppress(PosewrightError):
            self._journal = Journal(self._path, size, options, recording)

    def append(self, observations: list[Observation]) -> None:
        self.frames.append(observations)
        if self._journal:
            try:
                self._journal.append(observations)
            except PosewrightError:
                self.discard()  # the disk is full, and the clip needs the room

    def close(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None

    def discard(self) -> None:
        self.close()
        if self._path:
            with suppress(OSError):
                self._path.unlink()


def _forget_old(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob("*.jsonl"):
            if time.time() - path.stat().st_mtime > _KEPT_DAYS * 86400:
                path.unlink()
