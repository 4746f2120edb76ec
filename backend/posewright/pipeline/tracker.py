"""Frames in, observations out: bodies on one thread, hands and faces on the caller's."""

import logging
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np

from posewright.downloads import HEAVY
from posewright.errors import PosewrightError
from posewright.motion.camera import Camera
from posewright.options import CaptureOptions
from posewright.pipeline.bodies import Seen, bodies_in, thinned, with_hindsight
from posewright.pipeline.jump_cuts import with_jump_cuts
from posewright.pipeline.overlap import ahead
from posewright.solving.cameras.stillness import moved_between
from posewright.solving.depth.floor import fit_floor
from posewright.solving.depth.joints import JOINTS, measure_joints
from posewright.sources.frame import Frame
from posewright.tracking.background import BackgroundTracker
from posewright.tracking.body_landmarks import ANKLES, SHOULDERS, BodyLandmarks
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.edges import find_edges
from posewright.tracking.face import FaceTracker
from posewright.tracking.hands import HandTracker
from posewright.tracking.network import Runtime
from posewright.tracking.observation import Observation
from posewright.tracking.people import People

MOST_PEOPLE = 24
_RATES = {"fast": 15.0, "balanced": 30.0, "best": 30.0}  # frames looked at in a second
_SURVEY_SECONDS = 2.0  # between looks at the scene's edges, while the camera moves


class Tracker:
    def __init__(self, options: CaptureOptions, lens: Camera | None = None) -> None:
        """`lens` is needed only for frames that carry depth."""
        cv2.setNumThreads(1)  # the steps already fill the cores, and crops are too small to share out
        self._options, self._lens = options, lens
        self._runtime = Runtime(options.device)
        standard = BodyNetwork(self._runtime)  # first, as its faults are not the Heavy network's
        heavy = _heavy_network(self._runtime) if options.quality == "best" else None
        self._network = heavy or standard
        self.fell_back = options.quality == "best" and not heavy
        self._people = People(self._runtime, self._network, 1 if options.person == 1 else MOST_PEOPLE)
        self._details: dict[int, tuple[HandTracker | None, FaceTracker | None]] = {}
        self._background = BackgroundTracker()
        self._surveyed_at: float | None = None
        self._surveyed_corners = np.zeros((0, 3))

    def follow(self, frames: Iterable[Frame]) -> Generator[tuple[Frame, Observation], None, None]:
        """Live: the performer in each frame. The next frame is taken only when it can be worked on at once."""
        with closing(ahead(bodies_in(thinned(frames, _RATES[self._options.quality]), self._people), 1)) as seen:
            for frame, bodies in seen:
                yield frame, self._observe(frame, bodies)[0]

    def follow_all(
        self, frames: Iterable[Frame], earlier: Sequence[Observation] = ()
    ) -> Generator[tuple[Frame, list[Observation]], None, None]:
        """From a file: everyone known so far in each frame. `earlier` is what an interrupted run ended on."""
        seeds = [each.body for each in earlier]
        self._background = BackgroundTracker(earlier[0].corners if earlier else None)

        def bodies() -> Iterator[Seen]:
            with closing(ahead(thinned(frames, _RATES[self._options.quality]), 3)) as decoded:
                seen = bodies_in(with_jump_cuts(decoded, self._people, self._network), self._people, seeds)
                yield from seen if self._options.causal else with_hindsight(seen, self._network, self._people.others_at)

        with closing(ahead(bodies(), 4)) as tracked:
            for frame, each in tracked:
                yield frame, self._observe(frame, each)

    def _observe(self, frame: Frame, bodies: list[BodyLandmarks | None]) -> list[Observation]:
        if frame.cut:
            self._details, self._background, self._surveyed_at = {}, BackgroundTracker(), None
        observations = [self._detail(frame, index, body) for index, body in enumerate(bodies or [None])]
        known, edges, floor = [body for body in bodies if body], None, None
        corners = self._background.track(frame.image, frame.time, known)
        if known and self._is_survey_due(frame, corners):
            edges, floor = find_edges(frame.image, known), self._floor(frame, known[0])
        return [replace(each, edges=edges, floor=floor, corners=corners) for each in observations]

    def _is_survey_due(self, frame: Frame, corners: np.ndarray) -> bool:
        """At the start of a shot, and now and then if the view has changed since."""
        if self._surveyed_at is not None and frame.time < self._surveyed_at + _SURVEY_SECONDS:
            return False
        size = frame.image.shape[1], frame.image.shape[0]
        at_rest = moved_between(self._surveyed_corners, corners, size) is False
        due = self._surveyed_at is None or (len(corners) > 0 and not at_rest)
        self._surveyed_at, self._surveyed_corners = frame.time, corners
        return due

    def _detail(self, frame: Frame, index: int, body: BodyLandmarks | None) -> Observation:
        if index not in self._details:
            options = self._options
            wanted = options.person in ("all", 1) or index > 0
            self._details[index] = (
                HandTracker(self._runtime, options.quality) if wanted and options.tracks_hands else None,
                FaceTracker(self._runtime, options.quality) if wanted and options.face else None,
            )
        hands, face = self._details[index]
        sensed = None
        if body and self._lens and frame.depth is not None:
            sensed = np.hstack(measure_joints(frame.depth, body, self._lens))[JOINTS].astype(np.float32)
        # A face with no body is looked for only when there is one performer for it to belong to.
        seen_face = face.track(frame.image, frame.time, body) if face and (body or self._options.person == 1) else None
        seen_hands = hands.track(frame.image, frame.time, body, seen_face) if hands else (None, None)
        return Observation(frame.time, hands.body if hands else body, seen_hands, seen_face, frame.cut, sensed=sensed)

    def _floor(self, frame: Frame, body: BodyLandmarks) -> np.ndarray | None:
        if not self._lens or frame.depth is None:
            return None
        up = body.world[list(SHOULDERS)].mean(0) - body.world[list(ANKLES)].mean(0)
        floor = fit_floor(frame.depth, self._lens, up / np.linalg.norm(up))
        return None if floor is None else np.append(*floor)


def _heavy_network(runtime: Runtime) -> BodyNetwork | None:
    try:
        return BodyNetwork(runtime, HEAVY)
    except PosewrightError as error:
        logging.getLogger(__name__).warning("Using the standard body network. %s", error)
        return None
