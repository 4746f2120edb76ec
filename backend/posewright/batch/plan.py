"""The captures that a list of files and folders asks for."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from posewright.errors import PosewrightError
from posewright.numbered import PICTURE_SUFFIXES, numbered_files
from posewright.options import CaptureOptions

_SUFFIXES = "mp4 m4v mov mkv webm avi mts m2ts ts mpg mpeg vob mxf wmv asf flv ogv 3gp dv y4m h264 h265 hevc bag db3"
VIDEO_SUFFIXES = frozenset(f".{suffix}" for suffix in _SUFFIXES.split())
_LEAST_PICTURES = 10  # fewer in a folder are stills or thumbnails


@dataclass(frozen=True)
class Job:
    source: Path  # absolute
    label: Path  # as the user knows it: within the folder that they named, or else its name
    options: CaptureOptions


def plan(inputs: Sequence[Path], options: CaptureOptions) -> list[Job]:
    """One job for each piece of footage. What is missing or empty gets one too, so that its fault is in the table."""
    jobs: dict[str, Job] = {}
    for given in inputs:
        root = Path(os.path.abspath(given))  # noqa: PTH100 (resolving a link would change the clip's name)
        for source in list(_footage_in(root)) or [root]:
            label = Path(root.name or "clip") if source == root else source.relative_to(root)
            jobs.setdefault(os.path.realpath(source), Job(source, label, _beside(source, options)))
    depths = [job.options.depth for job in jobs.values() if job.options.depth]
    if len(set(depths)) < len(depths):
        raise PosewrightError(f"Several videos would share the depth in {options.depth}; put {{name}} in its path")
    return list(jobs.values())


def _footage_in(root: Path) -> Iterator[Path]:
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        files = [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
        if videos := [file for file in files if file.suffix.lower() in VIDEO_SUFFIXES]:
            yield from videos
        elif sum(file.suffix.lower() in PICTURE_SUFFIXES for file in files) >= _LEAST_PICTURES:
            is_depth = "depth" in Path(folder).relative_to(root).as_posix().lower().rpartition("/")[2]
            if not is_depth and _has_series(Path(folder)):
                yield Path(folder)


def _has_series(folder: Path) -> bool:
    try:
        return len(numbered_files(folder)) >= _LEAST_PICTURES
    except PosewrightError:
        return True  # its job reports why


def _beside(source: Path, options: CaptureOptions) -> CaptureOptions:
    """`depth` and `camera` are relative to each video's folder, and {name} in them is the video's."""

    def locate(path: str | None) -> str | None:
        return path and str(source.parent / path.replace("{name}", source.stem))

    return replace(options, depth=locate(options.depth), camera=locate(options.camera))
