"""OpenVINO, imported so that it sends nothing and finds its libraries. Take `ov` from here."""

import sys

from posewright import msvc
from posewright.errors import PosewrightError

__all__ = ["ov"]

# OpenVINO's import sends a telemetry event through its model converter, which we never use.
sys.modules.setdefault("openvino.tools.ovc", None)  # type: ignore[arg-type]
msvc.use_blenders_copy()
try:
    import openvino as ov
except ImportError as error:
    if "DLL load failed" not in str(error):
        raise
    raise PosewrightError(f"OpenVINO cannot load without {msvc.LIBRARY}: {msvc.ADVICE}") from error

# The first reading of a tensor fills a table of numpy's types, and lets go of the interpreter's lock meanwhile.
# A second thread that wants the table then holds that lock while it waits, and both hang for good.
_ = ov.Tensor(ov.Type.f32, [1]).data
