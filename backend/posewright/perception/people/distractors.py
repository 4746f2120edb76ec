"""The people near a lone performer, who are followed too, so that the performer's crop cannot slide onto them.

They cost little. They are looked for once a second, if anything around the performer has changed, and each is read the
less often the further off they are.
"""

from collections import deque

import numpy as np

from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frame_difference import Template
from posewright.perception.people import appearance
from posewright.perception.people.box_tracker import BoxTracker, separation
from posewright.perception.people.search import ONE_BODY, Search

_MOST = 2
_REMEMBERED = 64  # readings, for following the performer backwards

# As `separation` measures.
_APART, _NEAR = 0.12, 0.8
_FASTEST = 1.0  # a second, at which two people close in

# Seconds.
_SCAN, _ALERT_SCAN, _QUIET_SCAN = 1.0, 0.25, 4.0
_ALERT = 1.5  # after someone went behind the performer, or the performer's colours changed
_LONGEST_UNREAD, _LOST, _LONGEST_HIDDEN = 0.3, 0.5, 3.0

_TELLING = 0.04  # difference in appearance under which colours cannot say who is who
_CHANGED = 0.25  # contrast in appearance

_AROUND, _SAME_PLACE = 2.1, 0.25  # crop sides; the first spans what `Search.beside` looks at
_STRANGER_CELLS, _MOTION = 4, 8.0  # of a template, and the grey levels by which those change where someone moves


class Distractors:
    def __init__(self, network: BodyNetwork, search: Search) -> None:
        self._network, self._search = network, search
        self._trackers: list[BoxTracker] = []
        self._readings: deque[tuple[float, BodyLandmarks]] = deque(maxlen=_REMEMBERED)
        self._scanned_at = self._alert = -np.inf
        self._last_look: tuple[float, BodyLandmarks, Template] | None = None

    def seen_at(self, time: float) -> list[BodyLandmarks]:
        return [body for at, body in self._readings if at == time]

    @property
    def looks(self) -> list[np.ndarray]:
        return [distractor.look for distractor in self._trackers]

    def watch(
        self, image: np.ndarray, time: float, performer: BoxTracker, body: BodyLandmarks | None
    ) -> BodyLandmarks | None:
        """`body` is what the performer's tracker has in this frame. Gives their own, or None while they are hidden."""
        if time - performer.time > _LONGEST_HIDDEN:
            self._trackers = []
        for distractor in self._trackers[:]:
            if not self._follow(distractor, image, time, performer, hidden=body is None):
                self._trackers.remove(distractor)
            elif body and distractor.time == time and separation(distractor.body, body) < ONE_BODY:
                if distractor.mismatch < performer.mismatch:
                    body = None
                else:
                    self._trackers.remove(distractor)
                    self._alert = time
        if body and performer.contrast > _CHANGED >= performer.last_contrast:
            self._alert = time
        if body and time - self._scanned_at >= (_ALERT_SCAN if time - self._alert < _ALERT else _SCAN):
            self._scanned_at = time
            if time - self._alert < _ALERT or self._trackers or not self._is_quiet(image, time, body):
                body = self._look_around(image, time, performer)
        self._readings.extend((time, distractor.body) for distractor in self._trackers if distractor.time == time)
        return body

    def _follow(
        self, distractor: BoxTracker, image: np.ndarray, time: float, performer: BoxTracker, *, hidden: bool
    ) -> bool:
        """Read them if it is time to. Says whether they are still worth following."""
        gap = separation(distractor.body, performer.body)
        if hidden or time - distractor.time >= min((gap - _APART) / _FASTEST, _LONGEST_UNREAD):
            distractor.follow(image, time)
        return time - distractor.time < _LOST and (hidden or gap < _NEAR)

    def _is_quiet(self, image: np.ndarray, time: float, body: BodyLandmarks) -> bool:
        """Whether the performer is where they were at the last look around, and nothing else has moved."""
        if not self._last_look:
            return False
        then, before, around = self._last_look
        stayed = np.linalg.norm(body.crop.centre - before.crop.centre) < _SAME_PLACE * before.crop.side
        if time - then >= _QUIET_SCAN or not stayed:
            return False
        own = np.vstack([before.pixels, body.pixels])
        return around.change(Template.of(image, around.crop), _STRANGER_CELLS, ignored=own) < _MOTION

    def _look_around(self, image: np.ndarray, time: float, performer: BoxTracker) -> BodyLandmarks:
        """Take on whoever is near. If one of them is the performer, whose crop has slid off unnoticed, go back."""
        followed = performer.body
        around = Crop(followed.crop.x, followed.crop.y, _AROUND * followed.crop.side)
        self._last_look = time, followed, Template.of(image, around)
        known = [followed, *(distractor.body for distractor in self._trackers)]
        own_look = appearance.describe(image, followed)
        for body in self._search.beside(image, followed.crop, known):
            look = appearance.describe(image, body)
            if not _APART < separation(body, followed) < _NEAR or appearance.difference(look, own_look) < _TELLING:
                continue
            stranger = body
            if performer.contrast > _CHANGED and appearance.contrast(look, performer.look) < performer.contrast / 2:
                stranger = performer.body
                performer.resume(image, time, body)
            self._trackers.append(BoxTracker(self._network, image, time, stranger))
        self._trackers.sort(key=lambda distractor: separation(distractor.body, performer.body))
        del self._trackers[_MOST:]
        return performer.body
