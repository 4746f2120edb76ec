"""Legs are taken off the furniture, with hindsight from where they first strayed."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from copy import copy

from posewright.perception.body.stray_legs import StrayLegs, may_stray
from posewright.perception.frames.bodies import Seen, most_held


def off_the_furniture(seen: Iterable[Seen], *, hindsight: bool) -> Iterator[Seen]:
    """With `hindsight`, the frames in which a leg may be astray wait for the proof, which takes several."""
    legs: dict[int, StrayLegs] = defaultdict(StrayLegs)
    held: deque[Seen] = deque()
    for frame, found in seen:
        if frame.cut:
            legs.clear()
            yield from held
            held.clear()
        bodies, undecided = list(found), False
        for index, body in enumerate(found):
            if body:
                own, was_sure = legs[index], legs[index].is_sure
                bodies[index] = own(frame.image, body)
                if own.is_sure and not was_sure:
                    _mend_backwards(copy(own), index, held)
                undecided |= hindsight and not own.is_sure and may_stray(frame.image, body)
        held.append((frame, bodies))
        while len(held) > (most_held(frame) if undecided else 0):
            yield held.popleft()
    yield from held


def _mend_backwards(legs: StrayLegs, index: int, held: deque[Seen]) -> None:
    for frame, bodies in reversed(held):
        if index < len(bodies) and (body := bodies[index]):
            bodies[index] = legs(frame.image, body)
