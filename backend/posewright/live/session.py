"""A live source followed through the causal pipeline, with its switches and its recording."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import cast

import cv2
import numpy as np

from posewright.evidence.body import RATE
from posewright.evidence.observation import Observation
from posewright.live.pacing import overlapped
from posewright.live.shedding import Shedding
from posewright.live.source import open_source
from posewright.live.staging import staged
from posewright.live.take import TakeWriter
from posewright.motion.clip import Clip
from posewright.options import CaptureOptions
from posewright.perception.frames.bodies import Seen
from posewright.perception.lifting.source import LandmarkSource
from posewright.perception.tracker import RATES, Tracker
from posewright.pipeline.preview import draw_observation
from posewright.scene.windows.causal import CausalSolver
from posewright.sources.stream_feed import Feed, LiveFrame

_PHASE_PULL = 0.05


@dataclass(frozen=True, eq=False)
class LivePose:
    frame: LiveFrame
    observation: Observation  # with the last face, if this frame's was not looked at
    clip: Clip | None  # one frame; None until someone has been seen
    shed: tuple[str, ...] = ()  # of "face", "hands" and "body", those that are looked at less often to keep up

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
        tracker, shedding = Tracker(options, lens), Shedding(RATES[options.quality])
        tracked_parts = {"face": options.face, "hands": options.tracks_hands, "body": True}
        bodies = tracker.bodies(
            shedding.watching(self._feed), partial(shedding.is_due, "body"), lambda: shedding.is_hurried
        )

        def observe(seen: Seen) -> tuple[LiveFrame, Observation, bool]:
            frame, found = seen
            # With no body in view, the face is all that there is to follow.
            hands, face = (shedding.is_due(part, frame.time) or not any(found) for part in ("hands", "face"))
            return (
                cast(LiveFrame, frame),
                tracker.observe(seen, hands=hands, face=face, hurried=shedding.is_hurried),
                face,
            )

        solver, size, take, survey, pose, face, phase = None, None, None, None, None, None, 0.0
        with ExitStack() as running:
            tracked = running.enter_context(closing(overlapped(bodies, observe)))
            running.callback(self._feed.close)
            for frame, observation, face_read in () if self._stopped else tracked:
                in_view = bool(observation.body or observation.face)
                if not solver or size != frame.size:
                    solver, size, survey = CausalSolver(LandmarkSource(), frame.size, options, lens), frame.size, None
                if self._recentre and in_view:
                    self._recentre = False
                    solver.recentre()
                # Frames are drawn towards the solver's ticks, or one that drifts between two gets none and then both.
                ticks = observation.time * RATE + phase
                phase += _PHASE_PULL * (round(ticks) - ticks)
                solved = solver.leap(
                    replace(observation, time=ticks / RATE), face_read=face_read, hurried=shedding.is_hurried
                )
                if solved and (pose or in_view):
                    pose = replace(staged(solved, mirror=self.mirror, seated=self.seated), source_start=frame.time)
                face = observation.face if face_read else face
                shed = tuple(part for part in shedding.parts if tracked_parts[part] and observation.body)
                yield LivePose(frame, replace(observation, face=face), pose, shed)

                survey = observation if observation.edges is not None or observation.floor is not None else survey
                if self._take_path:
                    take = take or running.enter_context(closing(TakeWriter(self._take_path, frame.size, options)))
                    take.resize(frame.size, observation.time)
                    take.append(observation, survey)
