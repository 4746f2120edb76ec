"""Finding the numbered pictures that a folder or a pattern such as `shot_%04d.png` or `shot_####.png` stands for."""

import os
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from posewright.errors import PosewrightError

PICTURE_SUFFIXES = frozenset(".png .jpg .jpeg .tif .tiff .bmp .webp .exr .dpx .tga .jp2 .ppm .pgm .avif".split())  # noqa: SIM905
DEFAULT_RATE = 30.0  # pictures hold none
MAX_FILES = 1_000_000
_PLACEHOLDER = re.compile(r"%0?\d?d|#+")
_DIGITS = re.compile(r"[0-9]+")


def is_sequence(path: Path) -> bool:
    """A file that exists is never a pattern, whatever its name."""
    if os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path.is_dir()
    return path.suffix.lower() in PICTURE_SUFFIXES and bool(_PLACEHOLDER.search(path.name))


def numbered_files(path: Path, suffixes: Collection[str] = PICTURE_SUFFIXES) -> list[Path]:
    """The files of a pattern, or a folder's one long series, in the order of their numbers."""
    folder = path if path.is_dir() else path.parent
    names = [name for name in _file_names(folder) if Path(name).suffix.lower() in suffixes]
    if folder == path:
        names = _main_series(folder, names)
    elif slots := list(_PLACEHOLDER.finditer(path.name)):
        before, after = re.escape(path.name[: slots[-1].start()]), re.escape(path.name[slots[-1].end() :])
        names = [name for name in names if re.fullmatch(f"{before}[0-9]+{after}", name)]
    else:
        raise PosewrightError(f"Cannot read {path}: there is no such folder")
    if not names:
        raise PosewrightError(
            f"Cannot read {path}: " + ("it holds no pictures" if folder == path else "no file matches")
        )
    return [folder / name for name in sorted(names, key=_numbers)]


def frame_numbers(files: list[Path]) -> np.ndarray:
    """Each file's place, from 0. Where the names count frames, a missing file leaves a gap."""
    columns = [column for column in zip(*(_numbers(file.name) for file in files)) if column[0] != column[-1]]
    if len(columns) == 1:
        gaps = np.diff(np.array([min(number - columns[0][0], 1 << 60) for number in columns[0]]))
        step = max(gaps.min(), 1)
        if gaps.min() and not (gaps % step).any() and np.mean(gaps == step) >= 0.5 and gaps.max() // step <= 1000:
            return np.concatenate([[0], np.cumsum(gaps // step)])
    return np.arange(len(files))


def _numbers(name: str) -> tuple[int, ...]:
    return tuple(map(int, _DIGITS.findall(name)))


def _file_names(folder: Path) -> list[str]:
    names = []
    try:
        with os.scandir(folder) as entries:
            for count, entry in enumerate(entries):
                if count >= MAX_FILES:
                    raise PosewrightError(f"{folder} holds over {MAX_FILES:,} files, which is the limit")
                if not entry.name.startswith(".") and entry.is_file():
                    names.append(entry.name)
    except (OSError, ValueError) as error:
        raise PosewrightError(f"Cannot read {folder}: {getattr(error, 'strerror', None) or error}") from error
    return names


def _main_series(folder: Path, names: list[str]) -> list[str]:
    series = defaultdict(list)
    for name in names:
        series[_DIGITS.sub("0", name.lower())].append(name)
    longest: list[list[str]] = [*sorted(series.values(), key=len, reverse=True), [], []]
    first, second = longest[:2]
    if second and len(first) == 1:
        raise PosewrightError(f"The pictures in {folder} are not numbered as a sequence; name one of them")
    if len(second) > 1 and 2 * len(second) >= len(first):
        one, other = sorted(_pattern(group) for group in (first, second))
        raise PosewrightError(f"{folder} holds several sequences; name one, such as {one} or {other}")
    return first


def _pattern(names: list[str]) -> str:
    """The series' name with # for the last number that changes."""
    first, last = min(names), max(names)
    pairs = zip(_DIGITS.finditer(first), _DIGITS.findall(last))
    for number in reversed([number for number, other in pairs if number[0] != other]):
        return first[: number.start()] + "#" * len(number[0]) + first[number.end() :]
    return first
