"""The torch twin of `posewright.solving.networks.temporal`."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.nn import functional

Taps = Sequence[Sequence[int]]


def causal(*dilations: int) -> list[tuple[int, ...]]:
    return [(-2 * step, -step, 0) for step in dilations]


def centred(*dilations: int) -> list[tuple[int, ...]]:
    return [(-step, 0, step) for step in dilations]


class Block(nn.Module):
    def __init__(self, width: int, taps: Sequence[int]) -> None:
        super().__init__()
        self.offsets = list(taps)
        self.register_buffer("taps", torch.tensor(self.offsets))
        inner = width if len(taps) > 1 else 2 * width
        self.gather, self.spread = nn.Linear(len(taps) * width, inner), nn.Linear(inner, width)
        nn.init.zeros_(self.spread.weight)

    def forward(self, state: torch.Tensor) -> torch.Tensor:
        tapped = functional.layer_norm(state, state.shape[-1:])
        if self.offsets != [0]:
            reach = max(map(abs, self.offsets))
            padded = functional.pad(tapped, (0, 0, reach, reach))
            tapped = torch.cat([padded.narrow(1, reach + tap, state.shape[1]) for tap in self.offsets], -1)
        return state + self.spread(functional.silu(self.gather(tapped)))


class TemporalNetwork(nn.Module):
    """Batches (B, T, inputs) to (B, T, outputs). A block whose taps are (0,) is a per-frame layer."""

    def __init__(self, inputs: int, outputs: int, width: int, taps: Taps) -> None:
        super().__init__()
        self.enter = nn.Linear(inputs, width)
        self.blocks = nn.Sequential(*(Block(width, offsets) for offsets in taps))
        self.read = nn.Linear(width, outputs)

    def hidden(self, frames: torch.Tensor) -> torch.Tensor:
        return self.blocks(self.enter(frames))

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        return self.read(self.hidden(frames))


def block_matrices(model: nn.Module) -> list[torch.Tensor]:
    """The inner matrices of every block in `model`, which are the ones that Muon suits."""
    blocks = [module for module in model.modules() if isinstance(module, Block)]
    return [layer.weight for block in blocks for layer in (block.gather, block.spread)]
