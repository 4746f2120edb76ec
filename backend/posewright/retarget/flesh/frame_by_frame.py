"""Solving a stage live, with no look ahead."""

import math

import numpy as np

from posewright.fitting.posing import Posing
from posewright.fitting.terms.velocity import Velocity
from posewright.retarget.body import Pose
from posewright.retarget.flesh.stage import Stage, Wishes

_EASE = 0.1  # seconds in which a correction lets go
_SOFTENING = 0.055  # seconds by which it lags
_ENDED = 5e-4  # radians, metres or a share


class FrameByFrame:
    """Each frame takes one step from the last one's correction. Set `rate` for each."""

    def __init__(self) -> None:
        self.rate = 30.0
        self._eased: dict[str, np.ndarray] = {}
        self._last: dict[str, np.ndarray] = {}
        self._solved: dict[type, tuple[Posing, Posing]] = {}

    def eased(self, name: str, values: np.ndarray, seconds: float) -> np.ndarray:
        eased = values + (self._eased.get(name, values) - values) * math.exp(-1 / (seconds * self.rate))
        self._eased[name] = np.where((values == 0) & (abs(eased) < _ENDED), 0, eased)
        return self._eased[name]

    def covered(self, name: str, values: np.ndarray, seconds: float) -> np.ndarray:
        self._eased[name] = np.maximum(self.eased(name, values, seconds), values)
        return self._eased[name]

    def steps(self, name: str, values: np.ndarray) -> np.ndarray:
        last, self._last[name] = self._last.get(name, values), values
        return values - last

    def solved(self, stage: Stage[Wishes], wishes: Wishes, pose: Pose, strength: float) -> Pose:
        start, name = stage.chain.posing(pose), type(stage).__name__
        change = self._change(stage, wishes, pose, start)
        # Nothing warns of a contact, so the limb would stop dead at it. Rather let it sink in for a moment.
        shown = self.eased(name, change, _SOFTENING)
        shown = self._eased[name] = shown + stage.haste(wishes) * (change - shown)
        return (
            stage.chain.moved(pose, start, start.with_unknowns(start.unknowns + strength * shown))
            if shown.any()
            else pose
        )

    def _change(self, stage: Stage[Wishes], wishes: Wishes, pose: Pose, start: Posing) -> np.ndarray:
        last_start, last = self._solved.get(type(stage), (start, start))
        change = last.unknowns - last_start.unknowns
        idle = abs(change).max() < _ENDED
        posing = start if idle else Posing(start.figure, start.neutral, start.unknowns + change, (last,))
        contacts = stage.contact_terms(wishes, start, posing, pose if idle else stage.chain.moved(pose, start, posing))
        if contacts or not idle:
            steps = start.positions(stage.smooth) - last_start.positions(stage.smooth)
            weights = np.full((1, len(stage.smooth)), (_EASE * self.rate) ** 2)
            steady = [*stage.steady_terms(wishes, start), Velocity(points=stage.smooth, steps=steps, weights=weights)]
            posing = stage.step(posing.after([last]) if idle else posing, steady, contacts)
        self._solved[type(stage)] = (start, posing)
        return posing.unknowns - start.unknowns
