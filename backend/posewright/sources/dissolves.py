"""Finding dissolves, and fades through a blank picture, without looking ahead.

In a dissolve most of the picture changes, a frame half-way is a mix of the first and the last, and no motion leads
from the one to the other. A slow pan meets the first two conditions as well; the third costs most, and is tried last.
"""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from posewright.sources.patterns import contrasts, distance

# Seconds.
_SPANS = np.array([0.1, 0.2, 0.35, 0.6, 1.0, 1.6])  # that are looked back
_SPACING = 0.03  # between the pictures that are kept
_OVER = 0.5  # with no mix, after which a dissolve has ended
_LONGEST_REST = 1.5  # of a dissolve, once it is found

_REST_PER_SPAN = 2.5  # a dissolve is found by its middle, and at times after a third
_CHANGED, _OTHER_VIEW = 0.25, 0.5  # distances of patterns; a dissolve reaches the first about half-way
_BLANK = 0.5  # of a pattern's squared length
_SHARES = (0.25, 0.75)  # of the later picture in the mix
_UNMIXED, _UNMOVED = 0.2, 0.6  # shares of the change: the most that the mix may leave, and the least that motion must
_BLOCKS, _BLOCK_CHANGE, _MOST_BLOCKS = (12, 8), 0.15, 0.65
_GREYS_PER_CONTRAST = 30


class _Kept(NamedTuple):
    time: float
    pattern: np.ndarray
    detail: np.ndarray  # the finest


class Dissolves:
    """Make a new one at a cut."""

    def __init__(self) -> None:
        self._kept: deque[_Kept] = deque()
        self._before_blank: np.ndarray | None = None
        self._mixed_at = -np.inf
        self.rest = 0.0  # seconds for which the last shot may still show, after the last one that was found

    def __call__(self, time: float, thumbnail: np.ndarray, pattern: np.ndarray) -> bool:
        """Whether a new shot takes over in this frame."""
        if self._kept and time - self._kept[-1].time < _SPACING:
            return False
        if np.vdot(pattern, pattern) < _BLANK:
            if self._kept:
                self._before_blank = self._kept[0].pattern
            self._kept.clear()
            return False
        before_blank, self._before_blank = self._before_blank, None
        self._kept.append(_Kept(time, pattern, (thumbnail - cv2.blur(thumbnail, (3, 3))).ravel()))
        while self._kept[0].time < time - _SPANS[-1]:
            self._kept.popleft()
        if before_blank is not None:
            self.rest = 0.0
            return distance(before_blank, pattern) > _OTHER_VIEW
        firsts = np.searchsorted([each.time for each in self._kept], time - _SPANS - _SPACING / 2)
        latest = next(filter(self._dissolves_from, sorted(set(firsts.tolist()), reverse=True)), None)
        if latest is None:
            return False
        self.rest = min(_REST_PER_SPAN * (time - self._kept[latest].time), _LONGEST_REST)
        since, self._mixed_at = time - self._mixed_at, time
        return since > _OVER

    def _dissolves_from(self, first: int) -> bool:
        start, middle, end = self._kept[first], self._kept[(first + len(self._kept)) // 2], self._kept[-1]
        return (
            distance(start.pattern, end.pattern) > _CHANGED
            and _is_mix(start.detail, middle.detail, end.detail)
            and _mostly_changed(start.pattern, end.pattern)
            and not _moved(start.pattern, end.pattern)
        )


def _is_mix(start: np.ndarray, middle: np.ndarray, end: np.ndarray) -> bool:
    change, part = end - start, middle - start
    size = max(float(change @ change), 1e-12)
    share = float(part @ change) / size
    rest = part - share * change
    return _SHARES[0] < share < _SHARES[1] and float(rest @ rest) < _UNMIXED * 4 * share * (1 - share) * size


def _mostly_changed(start: np.ndarray, end: np.ndarray) -> bool:
    blocks = cv2.resize(abs(contrasts(end - start)), _BLOCKS, interpolation=cv2.INTER_AREA)
    return bool((blocks > _BLOCK_CHANGE).mean() > _MOST_BLOCKS)


def _moved(start: np.ndarray, end: np.ndarray) -> bool:
    first, last = ((128 + _GREYS_PER_CONTRAST * contrasts(each)).clip(0, 255).astype(np.uint8) for each in (start, end))
    flow = np.zeros((*start.shape, 2), np.float32)
    cv2.calcOpticalFlowFarneback(
        first, last, flow, pyr_scale=0.5, levels=1, winsize=7, iterations=3, poly_n=5, poly_sigma=1.1, flags=0
    )
    rows, columns = np.indices(start.shape, np.float32)
    back = cv2.remap(end, columns + flow[..., 0], rows + flow[..., 1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return distance(start, back) < _UNMOVED * distance(start, end)
