"""A temporal U-Net on numpy, for a whole clip or frame by frame.

Its levels widen by dilation, not by striding, so the output does not depend on where a clip starts and the causal
form gives a new frame at every step.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

# Each layer's taps and dilation.
LAYERS = {
    "encode": (1, 1),
    "down0": (3, 1),
    "down1": (3, 2),
    "down2": (3, 4),
    "bottom": (3, 8),
    "up2": (3, 4),
    "up1": (3, 2),
    "up0": (3, 1),
    "decode": (1, 1),
    "output": (1, 1),
}


def wiring(layer: Callable[[str, Any], Any], activate: Callable[[Any], Any], features: Any) -> Any:
    """The graph, shared with training."""
    levels = [activate(layer("encode", features))]
    for name in ("down0", "down1", "down2", "bottom"):
        levels.append(activate(layer(name, levels[-1])))
    flow = levels.pop()
    for name in ("up2", "up1", "up0", "decode"):
        flow = activate(layer(name, flow + levels.pop()))
    return layer("output", flow)


class UNet:
    """Maps (T, B, features) to (T, B, outputs). A causal one carries on from its last call."""

    def __init__(self, weights: dict[str, np.ndarray], *, causal: bool) -> None:
        prefix = "causal" if causal else "centred"
        self._layers = {name: (weights[f"{prefix}.{name}.weight"], weights[f"{prefix}.{name}.bias"]) for name in LAYERS}
        self._causal = causal
        self._past: dict[str, np.ndarray] = {}

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return wiring(self._layer, lambda values: np.maximum(values, 0.1 * values), features.astype(np.float32))

    def _layer(self, name: str, values: np.ndarray) -> np.ndarray:
        (taps, dilation), (weight, bias), frames = LAYERS[name], self._layers[name], len(values)
        if reach := (taps - 1) * dilation:
            if self._causal:
                past = self._past[name] if name in self._past else values[:1].repeat(reach, 0)
                padded = np.concatenate([past, values])
                self._past[name] = padded[-reach:]
            else:
                padded = np.pad(values, ((reach // 2, reach // 2), (0, 0), (0, 0)), mode="edge")
            values = np.concatenate([padded[tap * dilation :][:frames] for tap in range(taps)], -1)
        return (values.reshape(-1, len(weight)) @ weight + bias).reshape(frames, -1, len(bias))
