"""Splitting observations at their cuts, and sighting a shot before whichever camera it has."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.solving.body.sightings import SightedShot, sight, sight_moving
from posewright.solving.body.track import RATE
from posewright.solving.body.treadmill import neither_stands_nor_travels, on_the_spot
from posewright.solving.cameras.stillness import camera_moves
from posewright.tracking.observation import Observation

_FOLLOWED = 0.3  # a share of the frames


def sight_shot(
    observations: Sequence[Observation], frames: int, lens: Camera, lens_known: bool, motion: str
) -> SightedShot | None:
    """`motion` is one of `options.CAMERA_MOTIONS`."""
    moves = camera_moves(observations, lens.size) if motion == "auto" else motion == "moving"
    can_move = frames > 1 and len({each.time for each in observations}) > 1
    if not (moves and can_move):
        still = sight(observations, frames, lens, lens_known=lens_known)
        if not (still and moves is None and _is_followed(still)):
            return still
    return sight_moving(observations, frames, lens, lens_known=lens_known)


def _is_followed(shot: SightedShot) -> bool:
    """Before a blank wall, someone who walks and gets nowhere is being followed: a treadmill would have shown."""
    found = [
        on_the_spot(each.lifted, shot.cameras) | neither_stands_nor_travels(each.lifted) for each in shot.stretches
    ]
    return np.concatenate(found).mean() > _FOLLOWED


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
