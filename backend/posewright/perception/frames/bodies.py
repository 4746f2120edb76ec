"""The first step of tracking: which frames are looked at, and the bodies in them."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.perception.body.flow import flowed
from posewright.perception.body.network import BodyNetwork
from posewright.perception.people.box_tracker import BoxTracker, separation
from posewright.perception.people.identities import People
from posewright.perception.people.search import ONE_BODY
from posewright.sources.frame import Frame

Seen = tuple[Frame, list[BodyLandmarks | None]]
_Others = Callable[[float], list[BodyLandmarks]]  # `People.others_at`

_REWIND_FRAMES = 30
_REWIND_BYTES = 100 << 20
_TIME_TO_MISS = 0.3  # seconds until a performer who has faded is known to be gone, at the lowest rate of readings


def thinned(frames: Iterable[Frame], rate: float) -> Iterator[Frame]:
    """The frames at no more than `rate` a second, converted. The first of each shot is always kept."""
    due = 0.0
    for frame in frames:
        if frame.cut or frame.jolt or frame.time >= due - 0.2 / rate:
            due = max(due + 1 / rate, frame.time + 0.6 / rate)
            _ = frame.image
            yield frame


def seeding(frames: Iterable[Frame], people: People, seeds: Sequence[BodyLandmarks | None]) -> Iterator[Frame]:
    """`frames`, with `people` told that `seeds` are the bodies in the first."""
    for number, frame in enumerate(frames):
        if seeds and not number:
            people.seed(frame.image, frame.time, seeds)
        yield frame


def bodies_in(frames: Iterable[Frame], people: People, seeds: Sequence[BodyLandmarks | None] = ()) -> Iterator[Seen]:
    for frame in seeding(frames, people, seeds):
        yield frame, people.track(frame.image, frame.time, frame.cut, fading=frame.fading)


def bodies_with_flow(frames: Iterable[Frame], people: People, is_due: Callable[[float], bool]) -> Iterator[Seen]:
    """Live, for one performer. At a time when the network is not due, optical flow stands in for it if it can."""
    last: Seen | None = None  # if the network read it, with nobody else near
    for frame in frames:
        if not is_due(frame.time) and last and not frame.cut:
            (body,) = last[1]
            if body := body and flowed(body, last[0].image, frame.image):
                last = None
                yield frame, [body]
                continue
        bodies = people.track(frame.image, frame.time, frame.cut, fading=frame.fading)
        last = (frame, bodies) if bodies and not people.others_at(frame.time) else None
        yield frame, bodies


def without_the_faded(seen: Iterable[Seen], was_fading_at: Callable[[float], bool]) -> Iterator[Seen]:
    """Holds back the end of a dissolve, to take the last shot's performer out of it. `seen` comes from `People`."""
    held: deque[Seen] = deque()
    until = -math.inf

    def oldest() -> Seen:
        frame, bodies = held.popleft()
        return frame, [None] if was_fading_at(frame.time) else bodies

    for frame, bodies in seen:
        while held and (frame.cut or frame.time >= until or len(held) > most_held(frame)):
            yield oldest()
        if frame.cut:
            until = frame.time + frame.fading + _TIME_TO_MISS if frame.fading else -math.inf
        if frame.time < until:
            held.append((frame, bodies))
        else:
            yield frame, bodies
    while held:
        yield oldest()


def with_backtracking(
    seen: Iterable[Seen], network: BodyNetwork, others_at: _Others = lambda _: [], *, alone: bool = False
) -> Iterator[Seen]:
    """Holds back about a second, so that someone just found can be followed backwards to where they were missed.

    Where one performer is followed `alone`, a frame that has them need not wait.
    """
    held: deque[Seen] = deque()
    for frame, bodies in seen:
        for index, body in enumerate(bodies):
            if body and held and not frame.cut and not any(held[-1][1][index : index + 1]):
                _follow_back(BoxTracker(network, frame.image, frame.time, body), index, held, others_at)
        held.append((frame, bodies))
        most = 0 if alone and any(bodies) else most_held(frame)
        while len(held) > most:
            yield held.popleft()
    yield from held


def most_held(frame: Frame) -> int:
    """How many frames of this size a step may hold back."""
    return min(_REWIND_FRAMES, _REWIND_BYTES // frame.image.nbytes)


def _follow_back(tracker: BoxTracker, index: int, held: deque[Seen], others_at: _Others) -> None:
    for frame, bodies in reversed(held):
        bodies.extend([None] * (index + 1 - len(bodies)))
        body = None if bodies[index] else tracker.follow(frame.image, frame.time)
        if not body or any(separation(body, other) < ONE_BODY for other in bodies + others_at(frame.time) if other):
            return
        bodies[index] = body
        if frame.cut:
            return
