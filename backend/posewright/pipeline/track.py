"""Footage in, tracks out: the slow half of a capture."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from posewright.errors import PosewrightError
from posewright.options import CaptureOptions
from posewright.pipeline.checkpoint import Checkpoint
from posewright.pipeline.footage import open_footage, stated_lens
from posewright.pipeline.performances import Progress
from posewright.pipeline.tracker import Tracker
from posewright.sources.frame import Frame
from posewright.tracking.crop import Crop
from posewright.tracking.observation import Observation
from posewright.tracking.tracks import TrackedPerson, Tracks, View

_THUMBNAIL_SIDE = 128
_NO_THUMBNAIL = np.full((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE, 3), 64, np.uint8)
_PASSER_BY = 0.5  # seconds in view; someone seen for less gets no clip of their own


@contextmanager
def tracked(video: Path, options: CaptureOptions, progress: Progress, *, to_keep: bool) -> Iterator[Tracks]:
    """Until the block has succeeded, a long capture can still be resumed.

    Tracks that are `to_keep` may be solved for anyone in them, so they have everyone's hands and face.
    """
    everyone = options.person != 1
    tracking = replace(options, person="all") if everyone and to_keep else options
    footage = open_footage(video, options)
    lens, calibrated = stated_lens(footage, options)
    progress("Starting", 0.0)
    with closing(Checkpoint(video, footage.size, tracking, footage.duration)) as checkpoint:
        skip, duration = checkpoint.last[0].time if checkpoint.last else 0.0, footage.duration
        if skip:
            footage = open_footage(video, options, skip)
        tracker = Tracker(tracking, lens)
        thumbnails: dict[int, np.ndarray] = {}
        for frame, observations in _track(iter(footage), skip, tracker, checkpoint):
            for index, each in enumerate(observations):
                if index not in thumbnails and (crop := _portrait(each)):
                    thumbnails[index] = crop.cut(frame.image, _THUMBNAIL_SIDE)
            progress("Tracking", min(frame.time / duration, 1.0) if duration else 0.0)
        frames = checkpoint.frames()

    people = [TrackedPerson(seen, thumbnails.get(index, _NO_THUMBNAIL)) for index, seen in _cast(frames).items()]
    if not people:
        checkpoint.discard()
        raise PosewrightError(f"No person was found in {video}")
    duration = max(skip + footage.end_time, frames[-1][0].time) if len(frames) > 1 else frames[0][0].time
    view = View(video.name, footage.size, lens, calibrated, duration, people, tuple(footage.warnings))
    fell_back = tracker.fell_back
    del tracker  # solving has better use for the networks' memory
    yield Tracks(options, [view], everyone, fell_back)
    checkpoint.discard()


def _track(
    frames: Iterator[Frame], skip: float, tracker: Tracker, checkpoint: Checkpoint
) -> Iterator[tuple[Frame, list[Observation]]]:
    """Track into `checkpoint`. After an interruption `frames` begin `skip` seconds in, with the last one tracked."""

    def on_the_clips_clock() -> Iterator[Frame]:
        for frame in frames:
            frame.time += skip
            yield frame

    earlier = checkpoint.last
    with closing(tracker.follow_all(on_the_clips_clock(), earlier)) as tracked:
        for frame, observations in tracked:
            if not earlier or frame.time > skip + 1e-4:
                checkpoint.append(observations)
            yield frame, observations


def _portrait(observation: Observation) -> Crop | None:
    if body := observation.body:
        return replace(body.crop, side=0.8 * body.crop.side)
    if face := observation.face:
        return Crop.upright_along(face.pixels.mean(0), np.array([0, -1]), 2.5 * face.width)
    return None


def _cast(frames: list[list[Observation]]) -> dict[int, list[Observation]]:
    """Each performer's observations of every frame, by their index in the tracker."""
    cast, seconds = {}, {}
    step = frames[-1][0].time / max(len(frames) - 1, 1) or _PASSER_BY
    for index in range(max(map(len, frames))):
        cast[index] = [
            each[index]
            if index < len(each)
            else replace(each[0], body=None, hands=(None, None), face=None, sensed=None)
            for each in frames
        ]
        seconds[index] = step * sum(bool(each.body or each.face) for each in cast[index])
    enough = min(_PASSER_BY, max(seconds.values()))
    return {index: seen for index, seen in cast.items() if seconds[index] and seconds[index] >= enough}
