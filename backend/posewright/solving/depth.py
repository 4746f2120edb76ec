"""The distance of each joint's centre from the camera, from a depth picture aligned with the colour one.

Geometry finds the skin over each landmark. How deep the joint lies under it depends on the view, and whether that skin
is the joint's own depends on the whole pose, so a small network corrects the twelve large joints and rates each.
"""

from functools import cache

import numpy as np

from posewright.motion.camera import Camera
from posewright.solving.depth_readings import MIRROR, Readings, read_body
from posewright.solving.temporal import TemporalNetwork
from posewright.tracking import body_landmarks as marks
from posewright.tracking.body_landmarks import Body
from posewright.weights import load_weights

SIGMA = 0.015  # metres: the error of a depth of weight 1; weight w means SIGMA / sqrt(w)
JOINTS = np.array([*marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS, *marks.HIPS, *marks.KNEES, *marks.ANKLES])
UNIT = 0.05  # metres in one unit of the network's outputs

# Each joint is asked about as if it were a left one, so that the sides share what they learn.
_IS_RIGHT = np.arange(len(JOINTS))[:, None] % 2 == 1
_OTHERS, _BETWEEN = (
    np.where(_IS_RIGHT, MIRROR[places], places)
    for places in (
        np.array([*JOINTS, marks.NOSE, marks.INDEXES[0], marks.TOES[0]]),
        np.arange(marks.COUNT, len(MIRROR)),
    )
)
_KINDS = np.repeat(np.eye(len(JOINTS) // 2), 2, axis=0)


def measure_depths(depth: np.ndarray, body: Body, camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """Camera Z in metres (33,) and weights from 0 to 1 (33,). Both are 0 where nothing could be measured."""
    readings = read_body(depth, body, camera)
    if readings is None:
        return np.zeros(marks.COUNT), np.zeros(marks.COUNT)
    depths = readings.depth.copy()
    surprise = readings.guess - depths
    errors = np.sqrt(0.04**2 + readings.cover**2 + (0.3 * surprise) ** 2)
    shift, trust_in_guess, log_error = _network()(features(readings, body)).T
    depths[JOINTS] += UNIT * shift + trust_in_guess * surprise[JOINTS]
    errors[JOINTS] = 1.25 * UNIT * np.exp(log_error)  # from a mean absolute error to a standard deviation
    measured = readings.support[: marks.COUNT] > 0
    return depths[: marks.COUNT] * measured, np.minimum(SIGMA / errors[: marks.COUNT], 1) ** 2 * measured


def features(readings: Readings, body: Body) -> np.ndarray:
    """The network's input for each of JOINTS: its own patch, and the rest of the body as seen from it."""
    own = readings.depth[JOINTS, None]
    found = readings.support > 0
    surprise = readings.guess - readings.depth
    facing = np.where(_IS_RIGHT, -1, 1)
    aside = (readings.rays[_OTHERS] - readings.rays[JOINTS, None]) * own[..., None]
    patches = readings.patches[JOINTS]
    profile = np.sort(np.where(patches > 0, patches - own, np.inf), axis=1)[:, 1::4]
    columns = [
        _KINDS,
        readings.rays[JOINTS] * np.hstack([facing, facing**2]),
        np.stack([8 * surprise, readings.support, 5 * readings.cover], 1)[JOINTS],
        body.visibility[JOINTS, None],
        np.tanh(8 * profile),
        3 * aside[..., 0] * facing,
        3 * aside[..., 1],
        np.exp(-((aside / 0.12) ** 2).sum(-1)),
        np.tanh(4 * (readings.depth[_OTHERS] - own)),
        np.tanh(6 * surprise[_OTHERS]),
        np.tanh(5 * readings.cover[_OTHERS]),
        body.visibility[_OTHERS] * found[_OTHERS] - 0.5,
        np.tanh(6 * (readings.depth[_BETWEEN] - own)) * found[_BETWEEN],
    ]
    return np.hstack(columns).astype(np.float32)


@cache
def _network() -> TemporalNetwork:
    return TemporalNetwork(load_weights("depth"))
