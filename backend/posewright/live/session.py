"""A live source followed through the causal pipeline, with its switches and its recording."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import cv2
import numpy as np

from posewright.live.pacing import follow_overlapped
from posewright.live.source import open_source
from posewright.live.staging import staged
from posewright.live.take import TakeWriter
from posewright.motion.clip import Clip
from posewright.options import CaptureOptions
from posewright.pipeline.causal import CausalSolver
from posewright.pipeline.preview import draw_observation
from posewright.pipeline.tracker import Tracker
from posewright.solving.body.track import RATE
from posewright.sources.stream_feed import Feed, LiveFrame
from posewright.tracking.observation import Observation

_PHASE_PULL = 0.05
_MOST_TICKS = 3  # making up for more dropped frames would only make a slow machine drop more


@dataclass(frozen=True, eq=False)
class LivePose:
    frame: LiveFrame
    observation: Observation
    clip: Clip | None  # one frame; None until someone has been seen

    @property
    def seen(self) -> dict[str, bool]:
        parts = self.observation.body, *self.observation.hands, self.observation.face
        return {name: part is not None for name, part in zip(("body", "left_hand", "right_hand", "face"), parts)}

    def picture(self, longer_side: int) -> np.ndarray:
        """A small RGB copy of the frame with the landmarks on it."""
        scale = longer_side / max(self.frame.image.shape[:2])
        size = [max(round(side * scale), 1) for side in self.frame.image.shape[1::-1]]
        return draw_observation(cv2.resize(self.frame.image, size), self.observation, scale)


class LiveSession:
    """Iterate `poses` on one thread. The switches and the other methods may be used from any, at any time."""

    def __init__(self, source: str, options: CaptureOptions, *, mirror: bool = False, seated: bool = False) -> None:
        self.mirror, self.seated = mirror, seated
        self._source, self._options = source, replace(options, causal=True, person=1)
        self._feed: Feed | None = None
        self._take_path: Path | None = None
        self._stopped = self._recentre = False

    def stand_here(self) -> None:
        """Take floor and origin from the next frame that shows the performer."""
        self._recentre = True

    def record(self, path: Path) -> None:
        """Record from the next frame until the session ends."""
        self._take_path = path

    def stop(self) -> None:
        self._stopped = True
        if self._feed:
            self._feed.stop()

    def poses(self) -> Generator[LivePose, None, None]:
        """One for each frame that there is time for, until the source ends or `stop` is called."""
        self._feed, lens = open_source(self._source, self._options)
        options = replace(self._options, fov=float(np.clip(lens.fov, 5, 150))) if lens else self._options
        solver, take, survey, pose, phase = None, None, None, None, 0.0
        with ExitStack() as running:
            tracked = running.enter_context(closing(follow_overlapped(Tracker(options, lens), self._feed)))
            running.callback(self._feed.close)
            for frame, observation in () if self._stopped else tracked:
                size = frame.image.shape[1], frame.image.shape[0]
                in_view = bool(observation.body or observation.face)
                solver = solver or CausalSolver(size, options, lens, _MOST_TICKS)
                if self._recentre and in_view:
                    self._recentre = False
                    solver.recentre()
                # Frames are drawn towards the solver's ticks, or one that drifts between two gets none and then both.
                ticks = observation.time * RATE + phase
                phase += _PHASE_PULL * (round(ticks) - ticks)
                solved = solver.push(replace(observation, time=ticks / RATE))
                if solved and (pose or in_view):
                    pose = replace(staged(solved[-1], mirror=self.mirror, seated=self.seated), source_start=frame.time)
                yield LivePose(cast(LiveFrame, frame), observation, pose)

                survey = observation if observation.edges is not None or observation.floor is not None else survey
                if self._take_path:
                    take = take or running.enter_context(closing(TakeWriter(self._take_path, size, options)))
                    take.append(observation, survey)
