"""The output folder: which footage each clip's name belongs to, and what is finished.

Each piece of footage has a small record of its own, so that batches may share a folder and a crash costs one clip.
"""

import json
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import chain, count
from pathlib import Path

import numpy as np

from posewright.batch.plan import Job
from posewright.batch.work import Result
from posewright.cache_key import cache_key, digest
from posewright.errors import PosewrightError
from posewright.files import atomic_path, check_writable
from posewright.motion.clip import DOUBTFUL, Clip
from posewright.motion.clip_file import save_clip
from posewright.numbered import is_sequence
from posewright.outputs import CLIP, check_output

FORMAT = 1
_RECORDS = ".posewright-batch"


@dataclass(frozen=True)
class Written:
    """A clip on disk, and the share of its frames in which each part was seen well."""

    name: str  # within the output folder
    seconds: float
    body: float
    hands: float
    face: float


@dataclass(frozen=True)
class LedgerEntry:
    name: str  # of the clip, without a suffix
    recipe: str = ""  # a digest of what the clips were made from; empty until they are
    clips: list[Written] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Ledger:
    def __init__(self, folder: Path, jobs: Sequence[Job]) -> None:
        if folder.is_file():
            raise PosewrightError(f"Cannot write into {folder}: it is a file")
        self.folder = folder.resolve()
        check_writable(self.folder / _RECORDS / "probe")
        self._records = {path: record for path in (self.folder / _RECORDS).glob("*.json") if (record := _load(path))}
        # Now, in case the footage changes while it is read.
        self._recipes = {job: cache_key(job.source, job.options) for job in jobs}
        taken = {_folded(record.name) for record in self._records.values()}
        taken |= {_folded(clip.name.removesuffix(".npz")) for each in self._records.values() for clip in each.clips}
        for job in jobs:
            if self._path(job) not in self._records:
                name = next(name for name in _names(job) if _folded(name) not in taken and not self._exists(name))
                taken.add(_folded(name))
                self._store(job, LedgerEntry(name))

    def finished(self, job: Job) -> LedgerEntry | None:
        record = self._records[self._path(job)]
        whole = record.clips and all((self.folder / clip.name).is_file() for clip in record.clips)
        return record if whole and record.recipe == self._recipes[job] else None

    def save(self, job: Job, result: Result) -> LedgerEntry:
        record = self._records[self._path(job)]
        written = []
        for number, clip in enumerate(result.clips, 1):
            name = f"{record.name}.person{number}.npz" if job.options.person == "all" else f"{record.name}.npz"
            check_output(self.folder / name, CLIP)
            save_clip(clip, self.folder / name)
            written.append(_describe(name, clip))
        return self._store(job, replace(record, recipe=self._recipes[job], clips=written, warnings=result.warnings))

    def _exists(self, name: str) -> bool:
        """A file that no batch wrote is the user's own."""
        return any(os.path.lexists(self.folder / f"{name}{ending}") for ending in (".npz", ".person1.npz"))

    def _path(self, job: Job) -> Path:
        key = os.path.realpath(job.source)
        with suppress(ValueError):  # relative where it can be, so that a project folder may move
            key = os.path.relpath(key, self.folder)
        return self.folder / _RECORDS / f"{digest(Path(key).as_posix())}.json"

    def _store(self, job: Job, record: LedgerEntry) -> LedgerEntry:
        with atomic_path(self._path(job)) as scratch:
            scratch.write_text(
                json.dumps({"format": FORMAT, "source": job.label.as_posix(), **asdict(record)}, indent=1)
            )
        self._records[self._path(job)] = record
        return record


def _load(path: Path) -> LedgerEntry | None:
    """None for a damaged record, whose footage is then captured again under a new name."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise PosewrightError(f"{path.parent.parent} was written by a newer Posewright")
        clips = [
            Written(str(clip["name"]), *(float(clip[each.name]) for each in fields(Written)[1:]))
            for clip in stored["clips"]
        ]
        name = Path(stored["name"])
        if name.name and not name.anchor and ".." not in name.parts:
            return LedgerEntry(stored["name"], str(stored["recipe"]), clips, list(map(str, stored["warnings"])))
    return None


def _names(job: Job) -> Iterator[str]:
    """Names for a job's clip, best first."""
    stem = job.label.name if os.path.isdir(job.source) else job.label.stem  # noqa: PTH112
    if is_sequence(job.source):
        stem = re.sub(r"[._ -]*(%0?\d?d|#+)$", "", stem) or job.source.parent.name
    stem = stem[:60] if len(os.fsencode(stem)) > 200 else stem
    others = [f"{job.source.parent.name[:40]}_{stem}"] if job.label.parent == Path() else []
    for name in chain([stem], others, (f"{stem}_{number}" for number in count(2))):
        yield (job.label.parent / name).as_posix()


def _folded(name: str) -> str:
    """Windows and macOS take names that differ only so for the same."""
    return unicodedata.normalize("NFC", name).casefold()


def _describe(name: str, clip: Clip) -> Written:
    seen = (clip.channels.get(key, 0.0) for key in ("confidence", "hand_confidence", "face_confidence"))
    return Written(name, len(clip) / clip.rate, *(float(np.mean(np.asarray(each) >= DOUBTFUL)) for each in seen))
