"""Our relief network: how deep each joint lies, from what the body network saw there.

Landmarks do not show whether a limb points towards the camera or away. Its shading, its width and what it hides do.
"""

from functools import cache

import numpy as np

from posewright.networks.layers import silu
from posewright.networks.temporal import TemporalNetwork
from posewright.tracking import body_landmarks as marks
from posewright.tracking.body_cues import JOINTS, Cues
from posewright.weights import load_weights

# What an output of 1 is in metres, and the log of the expected error that an output of 0 stands for.
DEPTH_UNIT, USUAL_LOG_ERROR = 0.2, -3.0


def relief_of(cues: Cues) -> np.ndarray:
    """As `BodyLandmarks.relief`."""
    weights = load_weights("relief")
    spots = silu(cues.spots[:, None] @ weights["spot_weights"] + weights["spot_biases"])
    depths, log_errors = _joining()(np.append(cues.answers, spots)[None]).reshape(2, -1)
    relief = np.zeros((marks.COUNT, 2), np.float32)
    relief[JOINTS, marks.DEPTH] = DEPTH_UNIT * depths
    relief[JOINTS, marks.SURENESS] = np.exp(-(log_errors + USUAL_LOG_ERROR).clip(-6, 0))
    return relief


@cache
def _joining() -> TemporalNetwork:
    return TemporalNetwork(load_weights("relief"), "joining.")
