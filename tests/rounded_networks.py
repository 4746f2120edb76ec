"""Stands in for a processor with bf16, by rounding what enters each convolution and dense layer."""

import numpy as np

from posewright.perception.runtime import network
from posewright.perception.runtime.network import ov

BF16_BITS, F16_BITS, F32_BITS = 8, 11, 24


def round_inside(model, bits):
    # Veltkamp's splitting, since OpenVINO drops a plain conversion there and back. The clamp keeps
    # the product from being fused into the subtraction.
    ops = ov.opset13
    for node in model.get_ordered_ops():
        if node.get_type_name() in ("Convolution", "GroupConvolution", "MatMul"):
            for entry in node.inputs():
                exact = entry.get_source_output()
                scaled = ops.clamp(ops.multiply(exact, np.float32(2 ** (F32_BITS - bits) + 1)), -3e38, 3e38)
                entry.replace_source_output(ops.subtract(scaled, ops.subtract(scaled, exact)).output(0))
    return model


class Rounded:
    def __init__(self, model, bits):
        config = {"INFERENCE_NUM_THREADS": 1, "INFERENCE_PRECISION_HINT": "f32"}
        compiled = network._core().compile_model(round_inside(model, bits), "CPU", config)
        self.inputs, self.create_infer_request = compiled.inputs, compiled.create_infer_request

    def get_property(self, _name):
        return ov.Type.bf16


def reduce_precision_to(bits, monkeypatch):
    compile_exactly = network._compile

    def compile_rounded(build, name, recipe, runtime):
        if not runtime.reduced_precision:
            return compile_exactly(build, name, recipe, runtime)
        return Rounded(build(network._results(name), *recipe), bits)

    monkeypatch.setattr(network, "_compile", compile_rounded)
