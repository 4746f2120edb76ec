"""Splitting a clip so that memory does not grow with its length."""

from collections.abc import Iterator

from posewright.motion.clip import Clip

_SECONDS = 100.0
_MARGIN_SECONDS = 6.0  # longer than any step remembers


def blocks(clip: Clip) -> Iterator[tuple[int, int, slice]]:
    """Overlapping stretches (start, stop) that cross no cut, each with the part of it to keep."""
    length, margin = (max(int(seconds * clip.rate), 1) for seconds in (_SECONDS, _MARGIN_SECONDS))
    for first, last in clip.shots:
        for keep in range(first, last, length):
            start = max(keep - margin, first)
            yield start, min(keep + length + margin, last), slice(keep - start, min(keep + length, last) - start)
