"""Which frames of a clip a fix means."""

from collections.abc import Iterable, Iterator

import numpy as np

from posewright.fixes import Fix
from posewright.motion.clip import Clip
from posewright.motion.filters import smoothstep


def of_kind(fixes: Iterable[Fix], *kinds: str) -> list[Fix]:
    return [fix for fix in fixes if fix.kind in kinds]


def frame_of(clip: Clip, time: float | None) -> int:
    return min(max(round((time or 0.0) * clip.rate), 0), len(clip) - 1)


def frames_of(clip: Clip, fix: Fix) -> tuple[int, int]:
    """The (start, stop) of its range; the whole clip if it has none."""
    return (0, len(clip)) if fix.start is None else (frame_of(clip, fix.start), frame_of(clip, fix.end) + 1)


def shot_of(clip: Clip, frame: int) -> tuple[int, int]:
    return next(shot for shot in clip.shots if frame < shot[1])


def within_shots(clip: Clip, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """A range, in one piece for each shot that it touches."""
    for first, last in clip.shots:
        if max(first, start) < min(last, stop):
            yield max(first, start), min(last, stop)


def eased(clip: Clip, start: int, stop: int, ease: float) -> np.ndarray:
    """(T,): 1 over a range within one shot, falling to 0 over `ease` frames outside it, and at a cut."""
    frames, (first, last) = np.arange(len(clip)), shot_of(clip, start)
    outside = np.maximum(start - frames, frames - (stop - 1))
    return (1 - smoothstep(outside, 0, ease)) * ((frames >= first) & (frames < last))
