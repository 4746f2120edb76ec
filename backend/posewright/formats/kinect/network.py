"""Step 3 of the fit: a two-layer GRU that says what bending got wrong. `python -m training.kinect` trains it."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

LAYERS = 2
_WARM_UP = 8  # repeats of the first frame, so that the state has settled when the clip begins


def residuals(features: np.ndarray, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """An axis-angle turn (T, 22, 3) in each joint's own frame."""

    def dense(name: str, values: np.ndarray) -> np.ndarray:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    padded = np.pad(features.astype(np.float32), [(_WARM_UP, 0), (0, 0)], mode="edge")
    memory = embedded = np.maximum(dense("embed", (padded - weights["mean"]) / weights["spread"]), 0)
    for layer in range(LAYERS):
        memory = _gru(
            memory, *(weights[f"gru.{kind}_l{layer}"] for kind in ("weight_ih", "bias_ih", "weight_hh", "bias_hh"))
        )
    hidden = np.maximum(dense("mix", np.hstack([embedded, memory])), 0)
    return dense("out", hidden)[_WARM_UP:].reshape(len(features), -1, 3).astype(float)


def _gru(
    inputs: np.ndarray, w_in: np.ndarray, b_in: np.ndarray, w_state: np.ndarray, b_state: np.ndarray
) -> np.ndarray:
    width = w_state.shape[1]
    states = np.zeros((len(inputs) + 1, width), np.float32)
    for frame, driven in enumerate(inputs @ w_in.T + b_in):
        recurrent = w_state @ states[frame] + b_state
        reset, keep = expit(driven[: 2 * width] + recurrent[: 2 * width]).reshape(2, width)
        fresh = np.tanh(driven[2 * width :] + reset * recurrent[2 * width :])
        states[frame + 1] = fresh + keep * (states[frame] - fresh)
    return states[1:]
