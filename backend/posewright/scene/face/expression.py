"""An expression: ARKit's weights with gaze as a direction, which is the form in which they are smoothed."""

import numpy as np

from posewright.scene.face.controls import SHAPE, SIDES
from posewright.scene.face.regions import BROW, EYE, MOUTH

# An expression's columns: the mouth and brow weights; blink, squint and wide for each eye; gaze to the left and up.
_WEIGHTS = [*MOUTH.outputs, *BROW.outputs, *(name + side for side in SIDES for name in EYE.outputs[:3])]
LOWER = slice(0, len(MOUTH.outputs))
UPPER = slice(LOWER.stop, len(_WEIGHTS))
GAZE = slice(UPPER.stop, UPPER.stop + 2)
COLUMNS = GAZE.stop
BLINKS = [_WEIGHTS.index("eyeBlink" + side) for side in SIDES]

_PLACES = np.array([SHAPE[name] for name in _WEIGHTS])
_LIDS = _PLACES[-6:].reshape(2, 3)
_LOOKS = [SHAPE[f"eyeLook{name}"] for name in ("OutLeft", "InRight", "InLeft", "OutRight")]
_LOOKS += [SHAPE[f"eyeLook{way}{side}"] for way in ("Up", "Down") for side in SIDES]
_SLACK = 0.03  # a weight under this is noise


def shows_gaze(expression: np.ndarray) -> np.ndarray:
    return expression[..., BLINKS].max(-1) < 0.4


def face_weights(expression: np.ndarray) -> np.ndarray:
    """(N, 52) from rows (N, COLUMNS)."""
    weights = np.zeros((len(expression), len(SHAPE)))
    weights[:, _PLACES] = (expression[:, : GAZE.start] - _SLACK) / (1 - _SLACK)
    weights[:, _LOOKS] = np.repeat(expression[:, GAZE], 4, axis=1) * (1, 1, -1, -1, 1, 1, -1, -1)
    weights = weights.clip(0, 1)
    # Shape keys add up: keep a lid from passing through the other, and the lips likewise.
    weights[:, _LIDS[:, 1:]] *= 1 - weights[:, _LIDS[:, :1]]
    weights[:, SHAPE["mouthClose"]] = np.minimum(weights[:, SHAPE["mouthClose"]], weights[:, SHAPE["jawOpen"]])
    return weights
