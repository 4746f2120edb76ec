"""Residual temporal convolutions, over a whole clip or a frame at a time. `training.temporal` is their twin."""

from collections.abc import Mapping

import numpy as np

from posewright.networks.layers import Layers, layer_norm, silu


class TemporalNetwork:
    """Frames (T, ..., inputs) to (T, ..., outputs). Each block mixes the frames at its taps.

    With `carry_on`, a causal one (no tap above 0) takes a clip in pieces, and gives what it would for the whole.
    """

    def __init__(self, weights: Mapping[str, np.ndarray], prefix: str = "", *, carry_on: bool = False) -> None:
        self._layers = Layers(weights, prefix, carry_on=carry_on)
        self.weights = self._layers.weights
        count = sum(key.endswith(".taps") for key in self.weights)
        self._taps = [self.weights[f"blocks.{block}.taps"].astype(int).tolist() for block in range(count)]
        self._entry = self.weights.get("entry", np.zeros(1)).astype(int).tolist()

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return self._layers.dense("read", self.hidden(frames))

    def hidden(self, frames: np.ndarray) -> np.ndarray:
        state = self._layers.convolution("enter", frames.astype(np.float32), self._entry)
        for block, taps in enumerate(self._taps):
            inner = self._layers.convolution(f"blocks.{block}.gather", layer_norm(state), taps)
            width = self.weights[f"blocks.{block}.spread.weight"].shape[1]
            active = silu(inner[..., :width])
            if inner.shape[-1] > width:  # a gated block
                active *= inner[..., width:]
            state += self._layers.dense(f"blocks.{block}.spread", active)
        return state
