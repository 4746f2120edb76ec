"""Splitting observations at their cuts."""

from collections.abc import Sequence
from dataclasses import replace

from posewright.evidence.body import RATE
from posewright.evidence.observation import Observation


def observed_in(observations: Sequence[Observation], first: int, last: int) -> list[Observation]:
    """Those nearest to a range of frames, on its own clock."""
    inside = (each for each in observations if first - 0.5 <= max(each.time, 0) * RATE < last - 0.5)
    return [replace(each, time=max(each.time - first / RATE, 0.0)) for each in inside]


def shots_of(observations: Sequence[Observation], frames: int) -> list[tuple[int, int, list[Observation]]]:
    """Each shot's first frame, its length, and its observations on its own clock."""
    shots: dict[int, list[Observation]] = {0: []}
    start = 0
    for each in observations:
        if each.cut:
            start = min(int(each.time * RATE + 0.9), frames - 1)
            shots[start] = []
        shots[start].append(replace(each, time=each.time - start / RATE) if start else each)
    return [(start, stop - start, seen) for (start, seen), stop in zip(shots.items(), [*list(shots)[1:], frames])]
