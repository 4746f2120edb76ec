"""Running a TFLite image network on OpenVINO, one thread each, so that the pipeline decides what overlaps."""

import hashlib
import io
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from posewright import downloads
from posewright.errors import PosewrightError
from posewright.files import atomic_path
from posewright.folders import cache_folder, networks_folder

# OpenVINO's import sends a telemetry event through its model converter, which we never use.
sys.modules.setdefault("openvino.tools.ovc", None)  # type: ignore[arg-type]
import openvino as ov  # noqa: E402

_FETCHING = threading.Lock()


@dataclass(frozen=True)
class Runtime:
    """Where the networks run. `reduced_precision` takes bf16 or f16 where the device has it, otherwise f32."""

    device: str = "CPU"
    reduced_precision: bool = True


class Network:
    """Takes a square RGB uint8 picture of side `size`; gives the named outputs. Use it from one thread at a time."""

    def __init__(
        self, name: str, outputs: Sequence[str], runtime: Runtime, value_range: tuple[float, float] = (0.0, 1.0)
    ) -> None:
        compiled = _compile(name, tuple(outputs), runtime, value_range)
        self.size: int = compiled.inputs[0].shape[1]
        self._request = compiled.create_infer_request()
        self._input = self._request.get_input_tensor().data
        self._output_count = len(outputs)

    def __call__(self, picture: np.ndarray) -> list[np.ndarray]:
        self._input[0] = picture
        self._request.infer(share_outputs=True)
        return [self._request.get_output_tensor(index).data[0].copy() for index in range(self._output_count)]


def devices() -> list[str]:
    return list(_core().available_devices)


def network_file(name: str) -> Path:
    """The checked .tflite file, downloaded once if it is not there."""
    folder = networks_folder()
    with _FETCHING:
        if not downloads.is_intact(folder, name):
            (downloads.fetch_heavy if name == downloads.HEAVY else downloads.fetch_networks)(folder)
    return folder / f"{name}.tflite"


@cache
def _core() -> ov.Core:
    return ov.Core()


def _compile(
    name: str, outputs: tuple[str, ...], runtime: Runtime, value_range: tuple[float, float]
) -> ov.CompiledModel:
    core, device = _core(), runtime.device.upper()
    if device != "CPU" and not any(device in (found, found.split(".")[0]) for found in devices()):
        raise PosewrightError(f"OpenVINO sees no device {runtime.device}; choose from {', '.join(devices())}")
    config: dict[str, object] = {"INFERENCE_NUM_THREADS": 1, "ENABLE_CPU_PINNING": False} if device == "CPU" else {}
    if not runtime.reduced_precision:
        config["INFERENCE_PRECISION_HINT"] = "f32"

    hardware = [core.get_property(device, key) for key in ("FULL_DEVICE_NAME", "OPTIMIZATION_CAPABILITIES")]
    recipe = repr((downloads.CHECKSUMS[name], outputs, value_range, config, hardware, ov.__version__))
    cached = cache_folder() / "compiled" / f"{name}-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}.blob"
    with suppress(OSError, RuntimeError):
        return core.import_model(io.BytesIO(cached.read_bytes()), device, config)

    compiled = core.compile_model(_prepare(network_file(name), outputs, value_range), device, config)
    with suppress(PosewrightError, RuntimeError), atomic_path(cached) as scratch:  # the cache only saves time
        blob = io.BytesIO()
        compiled.export_model(blob)
        scratch.write_bytes(blob.getvalue())
    return compiled


def _prepare(path: Path, outputs: tuple[str, ...], value_range: tuple[float, float]) -> ov.Model:
    """The graph with unused outputs cut, taking bytes."""
    whole = _core().read_model(path)
    results = {output.any_name: result for output, result in zip(whole.outputs, whole.get_results())}
    steps = ov.preprocess.PrePostProcessor(ov.Model([results[name] for name in outputs], whole.get_parameters()))
    low, high = value_range
    steps.input().tensor().set_element_type(ov.Type.u8)
    steps.input().preprocess().convert_element_type(ov.Type.f32).scale(255 / (high - low))
    if low:
        steps.input().preprocess().mean(-low)
    return steps.build()
