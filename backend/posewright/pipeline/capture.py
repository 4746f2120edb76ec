"""Footage in, one clip for each performer out."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

from posewright.evidence.tracks_file import save_tracks
from posewright.options import CaptureOptions
from posewright.pipeline.performances import Performance, Progress, solve_tracks, warnings_of
from posewright.pipeline.track import tracked


def capture(
    video: str | os.PathLike[str],
    options: CaptureOptions | None = None,
    progress: Progress | None = None,
    *,
    keep: Callable[[list[Performance]], None] | None = None,
    tracking: str | os.PathLike[str] | None = None,
) -> list[Performance]:
    """The performers that `options.person` asks for, in the order of their numbers.

    `progress` gets a phase's name and its share done; an exception from it cancels. Warnings are also logged.
    `keep` stores the result; until it has, a long capture can still be resumed.
    `tracking` is a file for what was tracked. It is written before solving starts.
    """
    options, progress = options or CaptureOptions(), progress or (lambda _phase, _share: None)
    with tracked(Path(video), options, progress, to_keep=tracking is not None) as tracks:
        if tracking is not None:
            save_tracks(tracks, tracking)
        performances = solve_tracks(tracks, options, progress)
        for warning in warnings_of(performances):
            logging.getLogger(__name__).warning("%s", warning)
        if keep:
            keep(performances)
    return performances
