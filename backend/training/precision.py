"""The precision in which training multiplies."""

from contextlib import AbstractContextManager
from typing import Any

import torch


def quick_precision() -> AbstractContextManager[Any]:
    """bf16 where the processor has it; elsewhere it would be many times slower than f32."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())
