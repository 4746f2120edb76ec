"""Observations on disk as they come, one JSON line for each frame, so that a crash loses at most the last line."""

import base64
import json
import os
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from posewright.errors import PosewrightError
from posewright.options import CaptureOptions
from posewright.tracking.body_landmarks import Body
from posewright.tracking.crop import Crop
from posewright.tracking.face import Face
from posewright.tracking.hands import Hand
from posewright.tracking.observation import Observation

_FORMAT = 1
_KINDS = {kind.__name__: kind for kind in (Observation, Body, Crop, Hand, Face)}
_DTYPES = ("float16", "float32", "float64")
_SYNC_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Recording:
    size: tuple[int, int]
    options: CaptureOptions
    frames: list[list[Observation]]  # each frame's observations, by person
    whole_bytes: int  # the length of the file without a torn last line


class Journal:
    def __init__(
        self, path: Path, size: tuple[int, int], options: CaptureOptions, resume: Recording | None = None
    ) -> None:
        self._path, self._synced = path, time.monotonic()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("ab", buffering=0)
            self._file.truncate(resume.whole_bytes if resume else 0)
        except OSError as error:
            raise self._fault(error) from error
        if not resume:
            self._write({"posewright_journal": _FORMAT, "size": size, "options": asdict(options)})

    def append(self, observations: Sequence[Observation]) -> None:
        self._write([_encode(each) for each in observations])

    def close(self) -> None:
        self._file.close()

    def _write(self, record: object) -> None:
        line = json.dumps(record, separators=(",", ":")).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise self._fault(error) from error

    def _fault(self, error: OSError) -> PosewrightError:
        return PosewrightError(f"Cannot write {self._path}: {error.strerror or error}")


def read_journal(path: Path) -> Recording:
    """Everything up to the first line that is torn or damaged."""
    damage = (ValueError, TypeError, KeyError, AttributeError, RecursionError)
    try:
        with path.open("rb") as file:
            try:
                header = json.loads(file.readline(1 << 16))
                if header["posewright_journal"] > _FORMAT:
                    raise PosewrightError(f"{path} was recorded by a newer Posewright")
                (width, height), options = header["size"], CaptureOptions(**header["options"])
            except damage as error:
                raise PosewrightError(f"{path} is not a Posewright recording") from error
            frames, whole_bytes = [], file.tell()
            for line in file:
                try:
                    frame = [_decode(each) for each in json.loads(line)]
                except damage:
                    break
                if not line.endswith(b"\n") or not frame or not all(isinstance(each, Observation) for each in frame):
                    break
                frames.append(frame)
                whole_bytes += len(line)
    except OSError as error:
        raise PosewrightError(f"Cannot read {path}: {error.strerror or error}") from error
    return Recording((int(width), int(height)), options, frames, whole_bytes)


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "shape": value.shape, "bytes": base64.b64encode(value.tobytes()).decode()}
    if is_dataclass(value):
        return {"kind": type(value).__name__} | {
            each.name: _encode(getattr(value, each.name)) for each in fields(value)
        }
    if isinstance(value, tuple):
        return [_encode(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(each) for each in value)
    if not isinstance(value, dict):
        return value
    if value.get("dtype") in _DTYPES:
        return np.frombuffer(base64.b64decode(value["bytes"]), value["dtype"]).reshape(value["shape"]).copy()
    return _KINDS[value.pop("kind")](**{name: _decode(each) for name, each in value.items()})
