"""Residual temporal convolutions on numpy, over a whole clip or a frame at a time. `training.temporal` trains them."""

from collections import deque
from collections.abc import Mapping

import numpy as np


class TemporalNetwork:
    """Frames (T, inputs) to (T, outputs). Each block mixes the frames at its `taps`; beyond the clip lie zeros."""

    def __init__(self, weights: Mapping[str, np.ndarray], prefix: str = "") -> None:
        self._weights = {key.removeprefix(prefix): value for key, value in weights.items() if key.startswith(prefix)}
        count = sum(key.endswith(".taps") for key in self._weights)
        self.taps = [self._weights[f"blocks.{block}.taps"].astype(int).tolist() for block in range(count)]

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return self.read(self.hidden(frames))

    def hidden(self, frames: np.ndarray) -> np.ndarray:
        state = self.enter(frames)
        for block, taps in enumerate(self.taps):
            reach = max(map(abs, taps))
            padded = np.pad(_normalised(state), ((reach, reach), (0, 0)))
            state += self.mix(block, np.hstack([padded[reach + tap :][: len(state)] for tap in taps]))
        return state

    def enter(self, frames: np.ndarray) -> np.ndarray:
        return self._linear("enter", frames.astype(np.float32))

    def mix(self, block: int, tapped: np.ndarray) -> np.ndarray:
        inner = self._linear(f"blocks.{block}.gather", tapped)
        return self._linear(f"blocks.{block}.spread", inner * (0.5 + 0.5 * np.tanh(inner / 2)))

    def read(self, state: np.ndarray) -> np.ndarray:
        return self._linear("read", state)

    def _linear(self, name: str, values: np.ndarray) -> np.ndarray:
        return values @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]


class Stream:
    """A causal network (no tap above 0) fed one frame at a time; it gives what the whole-clip call gives."""

    def __init__(self, network: TemporalNetwork) -> None:
        if max(map(max, network.taps)) > 0:
            raise ValueError("this network looks ahead")
        self._network = network
        self._pasts: list[deque[np.ndarray]] = [deque(maxlen=1 - min(taps)) for taps in network.taps]

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        state = self._network.enter(frame)
        for block, (taps, past) in enumerate(zip(self._network.taps, self._pasts)):
            past.appendleft(_normalised(state))
            tapped = [past[-tap] if -tap < len(past) else np.zeros_like(state) for tap in taps]
            state += self._network.mix(block, np.concatenate(tapped))
        return self._network.read(state)


def _normalised(state: np.ndarray) -> np.ndarray:
    width = state.shape[-1]  # sums, as `mean` costs a live frame several times as much
    centred = state - state.sum(-1, keepdims=True) / width
    return centred / np.sqrt((centred * centred).sum(-1, keepdims=True) / width + 1e-5)
