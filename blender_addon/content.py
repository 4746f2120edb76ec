"""Telling a file by its content, quickly even if it is a long video."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

_SAMPLES, _SAMPLE_BYTES = 64, 1 << 16  # a file of up to 4 MB is read whole


def file_content(path: Path) -> str:
    """`SIZE:DIGEST`."""
    facts = path.stat()
    return f"{facts.st_size}:{_sampled(path, facts.st_size, facts.st_mtime_ns)}"


@lru_cache(maxsize=1024)
def _sampled(path: Path, size: int, _changed: int) -> str:
    def samples() -> Iterator[bytes]:
        with path.open("rb") as file:
            for start in range(0, size, max(size // _SAMPLES, _SAMPLE_BYTES)):
                file.seek(start)
                yield file.read(_SAMPLE_BYTES)

    return digest(samples())


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:20]
