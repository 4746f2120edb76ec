"""Footage in, one clip for each performer out."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.camera import Camera
from posewright.motion.clip import DOUBTFUL, Clip, concatenate
from posewright.options import CaptureOptions
from posewright.pipeline.causal import CausalSolver
from posewright.pipeline.checkpoint import Checkpoint
from posewright.pipeline.footage import lens_of, open_footage
from posewright.pipeline.solve import Stage, main_shot, on_lowest_floor
from posewright.pipeline.tracker import Tracker
from posewright.solving.body.track import RATE
from posewright.sources.frame import Frame
from posewright.tracking.crop import Crop
from posewright.tracking.observation import Observation

Progress = Callable[[str, float], None]

_THUMBNAIL_SIDE = 128
_PASSER_BY = 0.5  # seconds in view; someone seen for less gets no clip of their own


@dataclass(frozen=True, eq=False)
class Performance:
    clip: Clip
    thumbnail: np.ndarray  # RGB
    warnings: tuple[str, ...]


def capture(
    video: str | os.PathLike[str],
    options: CaptureOptions | None = None,
    progress: Progress | None = None,
    *,
    keep: Callable[[list[Performance]], None] | None = None,
) -> list[Performance]:
    """The performers that `options.person` asks for, in the order of their numbers.

    `progress` gets a stage's name and its share done; an exception from it cancels. Warnings are also logged.
    `keep` stores the result; until it has, a long capture can still be resumed.
    """
    video, options, progress = Path(video), options or CaptureOptions(), progress or (lambda _stage, _share: None)
    footage = open_footage(video, options)
    lens, lens_known = lens_of(footage, options)
    progress("Starting", 0.0)
    with closing(Checkpoint(video, footage.size, options, footage.duration)) as checkpoint:
        skip, duration = checkpoint.last[0].time if checkpoint.last else 0.0, footage.duration
        if skip:
            footage = open_footage(video, options, skip)
        thumbnails: dict[int, np.ndarray] = {}
        for frame, observations in _track(iter(footage), skip, Tracker(options, lens), checkpoint):
            for index, each in enumerate(observations):
                if index not in thumbnails and (crop := _portrait(each)):
                    thumbnails[index] = crop.cut(frame.image, _THUMBNAIL_SIDE)
            progress("Tracking", min(frame.time / duration, 1.0) if duration else 0.0)

        tracked = checkpoint.frames()
        frames = max(round((skip + footage.end_time) * RATE), 1) if len(tracked) > 1 else 1
        cast, stage = _cast(tracked), Stage(lens, lens_known, frames, options)
        if not cast:
            checkpoint.discard()
        chosen, clips = _chosen(list(cast), options.person, video), []
        for done, index in enumerate(chosen):
            progress("Solving", done / len(chosen))
            seen = cast[index]
            clips.append(_solve_causally(seen, lens, frames, options) if options.causal else stage.solve(seen))
        progress("Solving", 1.0)
    performances = [
        Performance(
            replace(clip, source_start=options.start),
            thumbnails.get(index, np.full((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE, 3), 64, np.uint8)),
            (*footage.warnings, *_doubts(clip, cast[index])),
        )
        for index, clip in zip(chosen, clips if options.causal else on_lowest_floor(clips))
    ]
    for warning in dict.fromkeys(line for each in performances for line in each.warnings):
        logging.getLogger(__name__).warning("%s", warning)
    if keep:
        keep(performances)
    checkpoint.discard()
    return performances


def _track(
    frames: Iterator[Frame], skip: float, tracker: Tracker, checkpoint: Checkpoint
) -> Iterator[tuple[Frame, list[Observation]]]:
    """Track into `checkpoint`. After an interruption `frames` begin `skip` seconds in, with the last one tracked."""

    def on_the_clips_clock() -> Iterator[Frame]:
        for frame in frames:
            frame.time += skip
            yield frame

    earlier = checkpoint.last
    with closing(tracker.follow_all(on_the_clips_clock(), [each.body for each in earlier])) as tracked:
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


def _chosen(cast: list[int], person: int | str, video: Path) -> list[int]:
    if not cast:
        raise PosewrightError(f"No person was found in {video}")
    if isinstance(person, str):
        return cast
    if person > len(cast):
        found = "1 person was" if len(cast) == 1 else f"{len(cast)} people were"
        raise PosewrightError(f"There is no person {person}: {found} found in {video}")
    return [cast[person - 1]]


def _solve_causally(observations: list[Observation], lens: Camera, frames: int, options: CaptureOptions) -> Clip:
    solver = CausalSolver(lens.size, options, lens, most_ticks=None)
    poses: list[Clip] = []
    cuts = set()
    for each in observations:
        new = solver.push(each)
        poses += new
        if each.cut:
            cuts.add(len(poses) - bool(new))
    poses += [solver.step(observations[-1]) for _ in range(frames - len(poses))]
    cuts = {cut for cut in cuts if 0 < cut < frames}
    clip = replace(concatenate(poses[:frames]), cuts=tuple(sorted(cuts)))
    return replace(clip, camera=poses[main_shot(clip)[1] - 1].camera)


def _doubts(clip: Clip, observations: list[Observation]) -> list[str]:
    if not any(each.body for each in observations):
        return ["No body is in view, so only the head and face move"]
    share = float((clip.channels["confidence"] < DOUBTFUL).mean())
    return [f"The performer is hidden or unclear in {share:.0%} of the frames"] if share > 0.2 else []
