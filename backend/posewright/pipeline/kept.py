"""A capture that tracks only when no earlier one has left what it needs."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

from posewright import __version__
from posewright.cache_key import cache_key
from posewright.downloads import fetch_heavy
from posewright.errors import PosewrightError
from posewright.evidence.tracks import Tracks
from posewright.evidence.tracks_file import load_tracks, save_tracks
from posewright.fixes import Fix
from posewright.folders import networks_folder
from posewright.options import CaptureOptions
from posewright.pipeline.mending import needs_everyone, solve_mended
from posewright.pipeline.performances import Performance, Progress

SUFFIX = ".tracking"


def capture_keeping(
    video: Path, options: CaptureOptions, progress: Progress, folder: Path | None, fixes: Sequence[Fix] = ()
) -> tuple[list[Performance], bool]:
    """The performances, and whether the best quality fell back."""
    with tracks_keeping(video, options, progress, folder, everyone=needs_everyone(fixes)) as tracks:
        return solve_mended(tracks, options, fixes, progress), tracks.fell_back


@contextmanager
def tracks_keeping(
    video: Path, options: CaptureOptions, progress: Progress, folder: Path | None, *, everyone: bool = False
) -> Iterator[Tracks]:
    """`folder` holds the tracks, and must be this footage's alone. None keeps nothing."""
    options = replace(options, person="all") if everyone else options
    if folder and (tracks := _kept_tracks(options, folder)):
        yield tracks
        return

    from posewright.pipeline.track import tracked  # solving again need not wait for the networks and codecs

    with tracked(video, options, progress, to_keep=folder is not None) as tracks:
        if folder:
            with suppress(PosewrightError):  # it only saves time
                save_tracks(tracks, _file_for(options, folder))
        yield tracks


def _kept_tracks(options: CaptureOptions, folder: Path) -> Tracks | None:
    for path in dict.fromkeys(_file_for(each, folder) for each in _sufficient(options)):
        try:
            tracks = load_tracks(path)
        except PosewrightError:  # missing or damaged
            continue
        if not tracks.fell_back or not _best_is_available():
            return tracks
    return None


def _sufficient(options: CaptureOptions) -> Iterator[CaptureOptions]:
    """These options, then those that track more."""
    for person, hands, face in product((options.person, "all"), (options.hands, "auto"), (options.face, True)):
        yield replace(options, person=person, hands=hands, face=face)


def _file_for(options: CaptureOptions, folder: Path) -> Path:
    tracking = replace(options.for_tracking(), person=1 if options.person == 1 else "all")
    return folder / f"{cache_key(None, tracking, __version__)}{SUFFIX}"  # the folder stands for the footage


def _best_is_available() -> bool:
    try:
        fetch_heavy(networks_folder())
    except PosewrightError as error:
        logging.getLogger(__name__).warning("Using the standard body network. %s", error)
        return False
    return True
