"""From a file's rows, one for each body in each frame, to one person at an even rate in metres."""

from dataclasses import dataclass

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.choices import DEFAULT_RATE, Choices
from posewright.formats.kinect.people import people_in
from posewright.formats.limits import check_frames
from posewright.motion.gaps import Gaps
from posewright.motion.kinect import AT, NEUTRAL_MEASURES, SensedJoints, measures, pair

_SENSOR_RATES = (5, 15, 30)
_STILL_SEEN = 1.5  # frames from a row
_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


@dataclass(frozen=True)
class Rows:
    points: np.ndarray  # (N, 32, 3) in any unit; NaN where a row is incomplete
    in_range: np.ndarray  # (N, 32): false where the tracker's confidence is NONE
    bodies: np.ndarray  # (N,) ids
    times: np.ndarray  # (N,) time stamps or frame numbers
    time_unit: float | None = None  # seconds, where the file names it


def performer_from(rows: Rows, choices: Choices) -> SensedJoints:
    usable = np.flatnonzero(np.isfinite(rows.points).all((1, 2)) & rows.points.any((1, 2)))
    if not len(usable):
        raise PosewrightError("no frame of it has a tracked body")
    points, ids, times = _in_metres(rows.points[usable]), rows.bodies[usable], rows.times[usable]
    times = times - times.min()
    known_ids, counts = np.unique(ids, return_counts=True)
    longest = np.unique(times[ids == known_ids[counts.argmax()]])
    step, stated = _step_and_rate(longest if len(longest) > 1 else np.unique(times), rows.time_unit)
    frame_seconds = 1 / (choices.rate or stated or DEFAULT_RATE)
    chosen = choices.pick(people_in(points, ids, times / step * frame_seconds, frame_seconds))
    times = times[chosen] - times[chosen[0]]

    check_frames(times[-1] / step + 1)
    gaps = Gaps(times / step, np.arange(round(times[-1] / step) + 1))
    in_range = gaps.values(rows.in_range[usable[chosen]].astype(float))
    seen = gaps.distance < _STILL_SEEN
    return SensedJoints(_right_handed(gaps.values(points[chosen])), in_range, seen, choices.frame_rate(stated))


def _step_and_rate(times: np.ndarray, unit: float | None) -> tuple[float, float | None]:
    """One frame in the file's unit of time, and the frame rate where that unit can be told."""
    if len(times) < 2:
        return 1.0, float(_SENSOR_RATES[-1])
    steps = np.diff(times)
    usual = np.percentile(steps, 50, method="lower")
    step = float(steps[np.abs(steps - usual) <= 0.4 * usual].mean())
    if unit is None and step == 1:  # frame numbers
        return step, None
    unit = unit or next((unit for unit in _TIME_UNITS if step * unit < 2), _TIME_UNITS[-1])
    if step * unit < 1e-4:
        raise PosewrightError(f"its time stamps are only {step * unit:g} s apart")
    rate = 1 / (step * unit)
    rate = next((float(known) for known in _SENSOR_RATES if abs(rate / known - 1) < 0.03), rate)
    return 1 / (rate * unit), rate


def _in_metres(points: np.ndarray) -> np.ndarray:
    lengths = measures(points)
    for unit in (1e-3, 1e-2, 1.0):
        if all(0.3 < lengths[name] * unit / neutral < 3 for name, neutral in NEUTRAL_MEASURES.items()):
            return points * unit
    raise PosewrightError("its joints do not form a human body in millimetres, centimetres or metres")


def _right_handed(points: np.ndarray) -> np.ndarray:
    """Undo the flip of Y with which recorders made in Unity save."""
    left, right = (points[:, ear] for ear in pair("EAR"))
    forward = np.cross(left - right, (left + right) / 2 - points[:, AT["NECK"]])
    facing = (forward * (points[:, AT["NOSE"]] - (left + right) / 2)).sum(-1)
    return points * [1, -1, 1] if (facing < 0).mean() > 0.8 else points
