"""Readings that are plain and mirrored by turns give the mean of the two at the cost of one, but they zigzag."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import BodyLandmarks

_ZIGZAG = 3  # readings
_LEARNING = 0.15  # the share of each new zigzag, once there have been several
_MOST_SURPRISE = 0.015  # crop sides: a larger kink is the performer's own movement


class _Reading(NamedTuple):
    time: float
    body: BodyLandmarks
    sign: int  # 1 if mirrored, and -1 if plain


class MirrorBias:
    """How far one person's mirrored landmarks lie from their plain ones. Give it their readings in order."""

    def __init__(self) -> None:
        self._bias = np.zeros((marks.COUNT, 2))  # in crop sides
        self._readings: deque[_Reading] = deque(maxlen=_ZIGZAG)
        self._zigzags = 0

    def evened(self, time: float, body: BodyLandmarks, mirrored: bool) -> BodyLandmarks:
        """`body`, moved half-way towards what the other kind of reading would give, if the last one was of that."""
        readings, sign = self._readings, 1 if mirrored else -1
        readings.append(_Reading(time, body, sign))
        if len(readings) < _ZIGZAG or readings[-2].sign == sign:
            return body
        self._learn(*readings)
        shift = (-sign * body.crop.side / 2 * self._bias).astype(np.float32)
        relief = body.relief.copy()
        relief[:, marks.OFFSET] -= shift  # the joints' centres stay
        return replace(body, pixels=body.pixels + shift, relief=relief)

    def _learn(self, first: _Reading, middle: _Reading, last: _Reading) -> None:
        if first.sign != last.sign or last.time <= first.time:
            return
        share = (middle.time - first.time) / (last.time - first.time)
        kink = middle.body.pixels - first.body.pixels - share * (last.body.pixels - first.body.pixels)
        surprise = middle.sign * kink / middle.body.crop.side - self._bias
        self._zigzags += 1
        self._bias += max(_LEARNING, 1 / (1 + self._zigzags)) * surprise.clip(-_MOST_SURPRISE, _MOST_SURPRISE)
