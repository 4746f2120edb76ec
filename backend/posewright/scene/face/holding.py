"""How long a face that cannot be read keeps its last expression, before it eases to rest."""

import numpy as np

from posewright.evidence.observation import Observation
from posewright.motion.filters import smoothstep
from posewright.scene.face.samples import TURNING_AWAY, degrees_turned

HELD_CONFIDENCE = 0.2  # the share that is left while an expression is only held

# Seconds. Behind a hand a face mostly goes on as it was; one that has turned or gone away does not.
_COVERED, _GONE, _TURNED = 3.0, 0.75, 0.15
_EASING = 1.0


class HoldTime:
    """Give it the observations in order: it says for how many seconds a face that is unread in each may be held."""

    def __init__(self) -> None:
        self._turned = False

    def __call__(self, observation: Observation) -> float:
        if observation.face:
            self._turned = bool(degrees_turned(observation.face.rotation) > TURNING_AWAY)
        if self._turned:
            return _TURNED
        return _COVERED if observation.face or observation.body or any(observation.hands) else _GONE


class Hold:
    """The share of a part's last reading that is left, frame by frame."""

    def __init__(self) -> None:
        self._used = 0.0  # of the hold time
        self._easing = _EASING  # seconds since that ran out; at first there is nothing to hold

    def __call__(self, read: bool, hold_time: float, seconds: float) -> float:
        if read:
            self._used = self._easing = 0.0
        elif self._used < 1 and not self._easing:
            self._used += seconds / hold_time
        else:
            self._easing += seconds
        return 1 - float(smoothstep(np.array(self._easing / _EASING)))


def held_shares(read: np.ndarray, hold_time: np.ndarray, rate: float) -> np.ndarray:
    """`Hold` over the frames (T,) of a shot."""
    hold = Hold()
    return np.array([hold(*frame, 1 / rate) for frame in zip(read.tolist(), hold_time.tolist())])
