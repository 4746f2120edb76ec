"""A two-layer GRU between dense layers. `training.kinect` holds its twin."""

from collections.abc import Mapping

import numpy as np

from posewright.networks.layers import Layers, relu

LAYERS = 2
_WARM_UP = 8  # repeats of the first frame, so that the state has settled when the clip begins


class RecurrentNetwork:
    """Frames (T, inputs) to (T, outputs)."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._layers = Layers(weights)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        layers = self._layers
        padded = np.pad(frames.astype(np.float32), [(_WARM_UP, 0), (0, 0)], mode="edge")
        memory = embedded = relu(layers.dense("embed", (padded - layers.weights["mean"]) / layers.weights["spread"]))
        for layer in range(LAYERS):
            memory = layers.gru("gru", layer, memory)
        return layers.dense("out", relu(layers.dense("mix", np.hstack([embedded, memory]))))[_WARM_UP:]
