"""Clips made by the backend, kept on disk so that baking the same footage again takes no time."""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from posewright import __version__
from posewright.errors import PosewrightError
from posewright.files import atomic_path
from posewright.motion.clip_file import has_clip_layout
from posewright.options import CaptureOptions

from ..paths import MOTION_SUFFIXES
from ..status import Progress, status
from ..tasks import Task
from . import places
from .requests import request

KEPT_BYTES = 1 << 30
SEQUENCE_MARKS = ("%", "#")


@dataclass(frozen=True)
class Performer:
    clip: Path
    thumbnail: Path | None = None


def performers_in(source: Path, options: CaptureOptions) -> Task[list[Performer]]:
    """Who is in a video, a photo or a motion file. Our own clips need no backend."""
    if has_clip_layout(source):
        return [Performer(source)]
    if not os.path.exists(source) and not any(mark in source.name for mark in SEQUENCE_MARKS):  # noqa: PTH110
        raise PosewrightError(f"{source} does not exist")
    if source.suffix.lower() in MOTION_SUFFIXES:
        folder, result = yield from _kept("convert", [source], Progress("Reading"), source=str(source))
    else:
        inputs = [source, *(Path(path) for path in (options.depth, options.camera) if path)]
        fields = {"source": str(source), "options": asdict(options)}
        folder, result = yield from _kept("capture", inputs, Progress("Starting"), **fields)
    for warning in result["warnings"]:
        status.say("WARNING", warning)
    return [
        Performer(folder / found["clip"], folder / found["thumbnail"] if "thumbnail" in found else None)
        for found in result["performers"]
    ]


def _kept(kind: str, inputs: list[Path], progress: Progress, **fields: Any) -> Task[tuple[Path, dict[str, Any]]]:
    recipe = json.dumps([__version__, kind, fields, [_fingerprint(path) for path in inputs]])
    folder = places.user_folder("clips") / hashlib.sha256(recipe.encode()).hexdigest()[:20]
    with suppress(OSError, ValueError, KeyError, TypeError):
        result = json.loads((folder / "result.json").read_bytes())
        if all(has_clip_layout(folder / found["clip"]) for found in result["performers"]):
            os.utime(folder)
            return folder, result
    with suppress(OSError):
        _drop_least_used(folder.parent)
    result = yield from request(kind, progress, folder=str(folder), **fields)
    with atomic_path(folder / "result.json") as draft:
        draft.write_text(json.dumps(result), encoding="utf-8")
    return folder, result


def _fingerprint(path: Path) -> list[tuple[str, int, int]]:
    """Changes when the file, or any picture of the folder or sequence, does."""
    try:
        files = [path] if path.is_file() else sorted((path if path.is_dir() else path.parent).iterdir())
        return [(file.name, (facts := file.stat()).st_size, facts.st_mtime_ns) for file in files if file.is_file()]
    except OSError as error:
        raise PosewrightError(f"Cannot read {path}: {error.strerror or error}") from error


def _drop_least_used(parent: Path) -> None:
    size = 0
    for folder in sorted(parent.iterdir(), key=lambda folder: -folder.stat().st_mtime):
        size += sum(file.stat().st_size for file in folder.glob("*"))
        if size > KEPT_BYTES:
            shutil.rmtree(folder, ignore_errors=True)
