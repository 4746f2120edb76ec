"""Our relief network: where each joint lies, how deep and how turned, from what the body network saw there.

Landmarks do not show whether a limb points towards the camera or away, how the hips tilt or how the chest curls.
Shading, outlines and what hides what do. They also show how far a landmark lies from its joint's centre, and whether it
is on the other side's limb.
"""

from functools import cache
from typing import Any

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.crop import Crop
from posewright.networks.layers import sigmoid, silu
from posewright.networks.temporal import TemporalNetwork
from posewright.perception.body.cues import JOINTS, Cues
from posewright.weights import load_weights

OUTPUTS = 13  # for each joint
_PARTS = [JOINTS.index(pair[0]) for pair in (marks.SHOULDERS, marks.HIPS)]  # these speak for the arms and the legs
# What an output of 1 is, in metres and in crop sides, and what one of 0 stands for, as logs and as a logit.
_DEPTH_UNIT, _OFFSET_UNIT = 0.2, 0.04
_USUAL_LOG_ERROR, _USUAL_LOG_TURN, _USUAL_EXCHANGE = -3.0, -1.0, -3.0


def relief_of(cues: Cues, crop: Crop) -> np.ndarray:
    """As `BodyLandmarks.relief`."""
    weights = load_weights("relief")
    spots = silu(cues.spots[:, None] @ weights["spot_weights"] + weights["spot_biases"])
    joined = _joining()(np.append(cues.answers, spots)[None]).reshape(len(JOINTS), 1, -1)
    own = silu(joined + spots[: len(JOINTS)] @ weights["detail_weights"])
    said = decode((own @ weights["joint_weights"])[:, 0])
    relief = np.zeros((marks.COUNT, marks.RELIEF_COLUMNS), np.float32)
    relief[JOINTS, marks.DEPTH] = said["depths"]
    relief[JOINTS, marks.OFFSET] = crop.side * said["offsets"]
    relief[JOINTS, marks.AXES] = said["axes"]
    for column, name in zip(marks.SURENESSES, ("log_depth_errors", "log_offset_errors", "log_axes_errors")):
        relief[JOINTS, column] = np.exp(-said[name].clip(-6, 0))
    relief[JOINTS, marks.EXCHANGED] = sigmoid(said["exchanges"])[marks.IS_LOWER[JOINTS].astype(int)]
    return marks.transformed(relief, crop.turn)


def decode(raw: Any) -> dict[str, Any]:
    """The named parts of `raw` (..., 15, OUTPUTS), in numpy or in torch."""
    return {
        "depths": _DEPTH_UNIT * raw[..., 0],
        "log_depth_errors": raw[..., 1] + _USUAL_LOG_ERROR,
        "offsets": _OFFSET_UNIT * raw[..., 2:4],
        "log_offset_errors": raw[..., 4] + _USUAL_LOG_ERROR,
        "exchanges": raw[..., _PARTS, 5] + _USUAL_EXCHANGE,
        "axes": raw[..., 6:12],
        "log_axes_errors": raw[..., 12] + _USUAL_LOG_TURN,
    }


@cache
def _joining() -> TemporalNetwork:
    return TemporalNetwork(load_weights("relief"), "joining.")
