"""A temporal U-Net, for a whole clip or frame by frame.

Its levels widen by dilation, not by striding, so the output does not depend on where a clip starts and the causal
form gives a new frame at every step.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from posewright.networks.layers import Layers, leaky_relu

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


def taps_of(name: str, *, causal: bool) -> list[int]:
    count, dilation = LAYERS[name]
    last = 0 if causal else count // 2
    return [dilation * tap for tap in range(last - count + 1, last + 1)]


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
        stored = {key: values.T for key, values in weights.items()}  # its files hold (inputs, outputs)
        self._layers = Layers(stored, "causal." if causal else "centred.", hold_ends=True, carry_on=causal)
        self._taps = {name: taps_of(name, causal=causal) for name in LAYERS}

    def __call__(self, features: np.ndarray) -> np.ndarray:
        def layer(name: str, values: np.ndarray) -> np.ndarray:
            return self._layers.convolution(name, values, self._taps[name])

        return wiring(layer, leaky_relu, features.astype(np.float32))
