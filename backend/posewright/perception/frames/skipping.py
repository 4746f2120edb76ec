"""Frame skipping: where everyone moves evenly, bodies are read in some frames and interpolated between.

Every second reading is of the mirrored picture.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.perception.body.mirror_bias import MirrorBias
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import Seen, seeding
from posewright.perception.people.box_tracker import BoxTracker, is_person
from posewright.perception.people.identities import People
from posewright.sources.frame import Frame

_WATCHED = [marks.NOSE, *marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS, *marks.HIPS, *marks.KNEES, *marks.ANKLES]
_MOST_STEPS = 4  # frames from one reading to the next
_SURPRISE = 1.5  # times the allowed error, at which the frames that were passed over are read after all
_CLEAR = 0.6  # sharpness: a body that the network can hardly make out needs every look

_Moment = tuple[float, list[BodyLandmarks | None]]


@dataclass(frozen=True)
class Skipping:
    error: float  # crop sides by which interpolation may miss the joint that moves least evenly
    longest_gap: float  # seconds between readings


class SkippingReader:
    def __init__(self, people: People, network: BodyNetwork, skipping: Skipping, unclear: float = 0.0) -> None:
        """A body whose sharpness is under `unclear` is left to be mirrored by `with_augmentation`."""
        self._people, self._network, self._skipping, self._unclear = people, network, skipping, unclear
        self._past: deque[_Moment] = deque(maxlen=2 * _MOST_STEPS + 1)  # it ends on a frame that was read
        self._last_image = np.zeros((0, 0, 3), np.uint8)  # of that frame
        self._waiting: list[Frame] = []  # those since
        self._steps = 1
        self._mirrored = False  # the next reading
        self._biases: dict[int, MirrorBias] = defaultdict(MirrorBias)

    def bodies_in(self, frames: Iterable[Frame], seeds: Sequence[BodyLandmarks | None] = ()) -> Iterator[Seen]:
        """As `bodies.bodies_in`, a few frames later."""
        for frame in seeding(frames, self._people, seeds):
            if self._waiting and (frame.cut or frame.time - self._past[-1][0] > self._skipping.longest_gap):
                yield from self._read(self._waiting.pop())
            if frame.cut or len(self._waiting) + 1 >= self._steps:
                yield from self._read(frame)
            else:
                self._waiting.append(frame)
        if self._waiting:
            yield from self._read(self._waiting.pop())

    def _read(self, frame: Frame) -> list[Seen]:
        """The frames that were waiting, and this one."""
        if frame.cut:
            self._past.clear()
            self._biases.clear()
        found = self._people.track(frame.image, frame.time, frame.cut, mirrored=self._mirrored, fading=frame.fading)
        bodies = [
            body and self._biases[index].evened(frame.time, body, self._mirrored) for index, body in enumerate(found)
        ]
        self._mirrored = not self._mirrored and all(body.sharpness >= self._unclear for body in found if body)
        seen = [*(self._filled_in((frame.time, bodies)) if self._waiting else ()), (frame, bodies)]
        self._past.extend((each.time, list(its)) for each, its in seen)
        self._last_image, self._waiting = frame.image, []
        self._steps = 1 if self._people.others_at(frame.time) else _steps_ahead(self._past, self._skipping)
        return seen

    def _filled_in(self, now: _Moment) -> list[Seen]:
        """The waiting frames. Someone who is new in `now` is left to `with_backtracking`."""
        (start, earlier), (end, later) = self._past[-1], now
        error = _error(self._past[-2 - len(self._waiting)], self._past[-1], now)

        def body_in(frame: Frame, before: BodyLandmarks, after: BodyLandmarks | None) -> BodyLandmarks | None:
            if not after:  # they were lost on the way, perhaps behind someone else
                return BoxTracker(self._network, self._last_image, start, before).follow(frame.image, frame.time)
            guess = _between(before, after, (frame.time - start) / (end - start))
            if error < _SURPRISE * self._skipping.error:
                return guess
            body = self._network(frame.image, guess.crop)
            return body if is_person(body, frame.image) else None

        pairs = list(zip(earlier, later))
        return [(frame, [each and body_in(frame, each, after) for each, after in pairs]) for frame in self._waiting]


def _steps_ahead(past: Sequence[_Moment], skipping: Skipping) -> int:
    """The widest spacing of readings that would have been enough just now."""
    for steps in range((len(past) - 1) // 2, 1, -1):
        first, middle, last = past[-1 - 2 * steps], past[-1 - steps], past[-1]
        if last[0] - middle[0] <= skipping.longest_gap and _error(first, middle, last) < skipping.error:
            return steps
    return 1


def _error(first: _Moment, middle: _Moment, last: _Moment) -> float:
    """What interpolation between `middle` and `last` may miss by, in crop sides. Endless if anyone came or went."""
    present = [[index for index, body in enumerate(bodies) if body] for _, bodies in (first, middle, last)]
    if not present[0] or present[0] != present[1] or present[1] != present[2] or last[0] <= first[0]:
        return math.inf
    share, errors = (middle[0] - first[0]) / (last[0] - first[0]), []
    for before, body, after in zip(first[1], middle[1], last[1]):
        if before and body and after:
            bend = np.linalg.norm(_mix(before.pixels, after.pixels, share) - body.pixels, axis=1) * after.visibility
            # A parabola strays a quarter as far from a chord that is half as long.
            errors.append(bend[_WATCHED].max() / 4 / body.crop.side if after.sharpness > _CLEAR else math.inf)
    return max(errors)


def _between(before: BodyLandmarks, after: BodyLandmarks, share: float) -> BodyLandmarks:
    start, end = before.crop, after.crop
    x, y, side = _mix(np.array([start.x, start.y, start.side]), np.array([end.x, end.y, end.side]), share).tolist()
    return replace(
        before if share < 0.5 else after,
        pixels=_mix(before.pixels, after.pixels, share),
        world=_mix(before.world, after.world, share),
        visibility=_mix(before.visibility, after.visibility, share),
        relief=_mix(before.relief, after.relief, share),
        crop=Crop(x, y, side, start.angle + share * math.remainder(end.angle - start.angle, math.tau)),
    )


def _mix(start: np.ndarray, end: np.ndarray, share: float) -> np.ndarray:
    return start + float(share) * (end - start)
