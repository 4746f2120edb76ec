"""Cutting the channels that training left empty out of a network's graph. Its answers stay the same.

In the last blocks of the hand networks, up to two thirds of the channels have nothing but zeros for weights.
"""

import numpy as np

from posewright.perception.runtime.toolkit import ov

_EMPTY = 2e-5  # the weights of a channel in use are a thousand times larger
_VECTOR = 16  # channels are kept in multiples of this, as the processor works on so many at once
# From the output back: a block widens its input, filters each channel by itself, and narrows it again.
_BLOCK = ("Convolution", "Clamp", "Add", "GroupConvolution", "Clamp", "Add", "Convolution")


def prune(model: ov.Model) -> None:
    """Change `model` in place."""
    blocks = [block for node in model.get_ordered_ops() if (block := _block_ending_in(node))]
    for narrowing, _, filter_bias, filtering, _, widening_bias, widening in blocks:
        filters = np.abs(_weights(filtering)).max((1, 2, 3, 4))
        constants = _weights(filter_bias).ravel().clip(0) * np.abs(_weights(narrowing)).max((0, 2, 3))
        strengths = np.maximum(filters, constants)  # with no filter, a channel passes on its bias alone
        count = -(-np.count_nonzero(strengths > _EMPTY) // _VECTOR) * _VECTOR
        if 0 < count < len(filters):
            kept = np.sort(np.argsort(-strengths)[:count])
            for node, axis in ((widening, 0), (widening_bias, 1), (filtering, 0), (filter_bias, 1), (narrowing, 1)):
                node.input(1).replace_source_output(ov.opset13.constant(_weights(node).take(kept, axis)).output(0))
    model.validate_nodes_and_infer_types()


def _block_ending_in(node: ov.Node) -> list[ov.Node] | None:
    """Its layers, if nothing outside it reads the wide channels."""
    block: list[ov.Node] = []
    for kind in _BLOCK:
        if node.get_type_name() != kind or (block and len(node.output(0).get_target_inputs()) > 1):
            return None
        block.append(node)
        node = node.input_value(0).get_node()
    return block


def _weights(node: ov.Node) -> np.ndarray:
    """A layer's second input, which the file may store halved or in another order."""
    values = ov.Tensor(ov.Type.f32, node.input(1).get_shape())
    if not ov.Model([node.input_value(1)], []).evaluate([values], []):
        raise RuntimeError(f"the weights of {node.get_friendly_name()} are not constant")
    return values.data.copy()
