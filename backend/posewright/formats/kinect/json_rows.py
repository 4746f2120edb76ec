"""The JSON of the SDK's offline processor: frames, each with a time stamp and its bodies."""

import json
from typing import Any

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.fields import Fields
from posewright.formats.kinect.performer import Rows
from posewright.formats.limits import check_frames
from posewright.motion.kinect import NAMES


def read_json(text: str) -> Rows:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise PosewrightError(f"its JSON breaks at line {error.lineno}, column {error.colno}: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise PosewrightError("its JSON nests too deeply or holds an endless number") from error
    frames = Fields(document).get("frames") if isinstance(document, dict) else document
    if not _is_records(frames) or not any(Fields(frame).name("bodies") for frame in frames):
        raise PosewrightError("it is JSON, but not Azure Kinect body tracking: it has no frames with bodies")
    check_frames(len(frames))

    clock = Fields(frames[0]).name("timestamp_usec", "timestamp", "frame_id")
    rows = []
    for index, frame in enumerate(map(Fields, frames)):
        try:
            time = frame.get(clock) if clock else index
            if not isinstance(time, (int, float)) or not abs(time) < 1e19:
                raise PosewrightError(f"{clock} is not a number")
            bodies = frame.get("bodies") or []
            if not _is_records(bodies):
                raise PosewrightError("bodies is not a list of objects")
            rows += [(*_body(Fields(body)), float(time)) for body in bodies]
        except PosewrightError as error:
            raise PosewrightError(f"in frame {index + 1}, {error}") from error
    if not rows:
        raise PosewrightError("no frame of it has a tracked body")
    points, in_range, ids, times = map(np.array, zip(*rows))
    return Rows(points, in_range, ids, times, 1e-6 if clock == "timestamp_usec" else None)


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _body(body: Fields) -> tuple[np.ndarray, np.ndarray, float]:
    points = body.array("joint_positions")
    if points is None or points.shape != (len(NAMES), 3):
        raise PosewrightError(f"joint_positions is not {len(NAMES)} joints of x, y and z")
    confidence = body.array("joint_confidence", "confidence_level")  # which many recorders add
    in_range = confidence.ravel() > 0 if confidence is not None and confidence.size == len(NAMES) else True
    return points, np.broadcast_to(in_range, len(NAMES)), body.scalar("body_id") or 0
