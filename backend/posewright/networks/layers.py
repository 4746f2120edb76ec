"""The runtime: the layers that our networks are made of. Time is axis 0 and channels are the last axis."""

from collections.abc import Mapping, Sequence

import numpy as np

LEAK = 0.1


class Layers:
    """The layers whose weights have names that start with `prefix`, laid out as torch lays them out.

    Beyond the frames given lie zeros, or with `hold_ends` the first and last frame. With `carry_on`, the frames
    before are those of the last call, so a causal network gives the same however its input is split.
    """

    def __init__(
        self, weights: Mapping[str, np.ndarray], prefix: str = "", *, hold_ends: bool = False, carry_on: bool = False
    ) -> None:
        self.weights = {key.removeprefix(prefix): value for key, value in weights.items() if key.startswith(prefix)}
        self._hold_ends, self._carry_on = hold_ends, carry_on
        self._pasts: dict[str, np.ndarray] = {}

    def dense(self, name: str, values: np.ndarray) -> np.ndarray:
        weight, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        return (values.reshape(-1, weight.shape[1]) @ weight.T + bias).reshape(*values.shape[:-1], len(bias))

    def convolution(self, name: str, values: np.ndarray, taps: Sequence[int]) -> np.ndarray:
        """A dense layer on the frames that lie `taps` away."""
        back, ahead, frames = max(-min(taps), 0), max(*taps, 0), len(values)
        if not back and not ahead:
            return self.dense(name, values)
        if ahead and self._carry_on:
            raise ValueError("this network looks ahead")
        past = self._pasts[name] if name in self._pasts else self._beyond(values[:1], back)
        padded = np.concatenate([past, values, self._beyond(values[-1:], ahead)] if ahead else [past, values])
        if self._carry_on:
            self._pasts[name] = padded[frames:]
        return self.dense(name, np.concatenate([padded[back + tap :][:frames] for tap in taps], -1))

    def gru(self, name: str, layer: int, values: np.ndarray) -> np.ndarray:
        """The states (T, width) of one layer of gated recurrent units, which start at zero."""
        w_in, b_in, w_state, b_state = (
            self.weights[f"{name}.{kind}_l{layer}"] for kind in ("weight_ih", "bias_ih", "weight_hh", "bias_hh")
        )
        width = w_state.shape[1]
        states = np.zeros((len(values) + 1, width), np.float32)
        for frame, driven in enumerate(values @ w_in.T + b_in):
            recurrent = w_state @ states[frame] + b_state
            reset, keep = sigmoid(driven[: 2 * width] + recurrent[: 2 * width]).reshape(2, width)
            fresh = np.tanh(driven[2 * width :] + reset * recurrent[2 * width :])
            states[frame + 1] = fresh + keep * (states[frame] - fresh)
        return states[1:]

    def _beyond(self, end: np.ndarray, count: int) -> np.ndarray:
        return (end if self._hold_ends else np.zeros_like(end)).repeat(count, 0)


def sigmoid(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(values / 2)


def relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)


def leaky_relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, LEAK * values)


def silu(values: np.ndarray) -> np.ndarray:
    return values * sigmoid(values)


def layer_norm(values: np.ndarray) -> np.ndarray:
    width = values.shape[-1]  # sums, as `mean` costs a live frame several times as much
    centred = values - values.sum(-1, keepdims=True) / width
    return centred / np.sqrt((centred * centred).sum(-1, keepdims=True) / width + 1e-5)
