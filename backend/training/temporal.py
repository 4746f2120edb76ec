"""The torch twin of `posewright.networks.temporal`."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.nn import functional

Taps = Sequence[Sequence[int]]
EVERY_FRAME = slice(None, None, 1)


def causal(*dilations: int) -> list[tuple[int, ...]]:
    return [(-2 * step, -step, 0) for step in dilations]


def centred(*dilations: int) -> list[tuple[int, ...]]:
    return [(-step, 0, step) for step in dilations]


class Block(nn.Module):
    def __init__(self, width: int, taps: Sequence[int], gated: bool) -> None:
        super().__init__()
        self.offsets, self.gated = list(taps), gated
        self.register_buffer("taps", torch.tensor(self.offsets))
        gathered = 2 * width if len(taps) == 1 else 3 * width // 2 if gated else width
        self.gather = nn.Linear(len(taps) * width, gathered)
        self.spread = nn.Linear(gathered // 2 if gated else gathered, width)
        nn.init.zeros_(self.spread.weight)

    def forward(self, state: torch.Tensor, stride: int) -> torch.Tensor:
        offsets = [tap // stride for tap in self.offsets]
        inner = self.gather(_tapped(functional.layer_norm(state, state.shape[-1:]), offsets))
        if not self.gated:
            return state + self.spread(functional.silu(inner))
        gate, values = inner.chunk(2, -1)
        return state + self.spread(functional.silu(gate) * values)


class TemporalNetwork(nn.Module):
    """Batches (B, T, inputs) to (B, T, outputs). A block whose taps are (0,) is a per-frame layer.

    The first layer reads the frames at `entry`. If every block's taps are multiples of n, every n-th frame can be
    worked out without the others, at an n-th of the cost.
    """

    def __init__(
        self, inputs: int, outputs: int, width: int, taps: Taps, *, entry: Sequence[int] = (0,), gated: bool = False
    ) -> None:
        super().__init__()
        self.entry_offsets = list(entry)
        if self.entry_offsets != [0]:
            self.register_buffer("entry", torch.tensor(entry))
        self.enter = nn.Linear(len(entry) * inputs, width)
        self.blocks = nn.ModuleList(Block(width, offsets, gated) for offsets in taps)
        self.read = nn.Linear(width, outputs)

    def hidden(self, frames: torch.Tensor, wanted: slice = EVERY_FRAME) -> torch.Tensor:
        return self.through_blocks(self.enter(_tapped(frames, self.entry_offsets, wanted)), wanted.step)

    def through_blocks(self, state: torch.Tensor, stride: int) -> torch.Tensor:
        for block in self.blocks:
            state = block(state, stride)
        return state

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        return self.read(self.hidden(frames))


def _tapped(frames: torch.Tensor, offsets: list[int], wanted: slice = EVERY_FRAME) -> torch.Tensor:
    if offsets == [0]:
        return frames[:, wanted] if wanted != EVERY_FRAME else frames
    reach = max(map(abs, offsets))
    padded = functional.pad(frames, (0, 0, reach, reach))
    return torch.cat([padded.narrow(1, reach + tap, frames.shape[1])[:, wanted] for tap in offsets], -1)


def block_matrices(model: nn.Module) -> list[torch.Tensor]:
    """The inner matrices of every block in `model`, which are the ones that Muon suits."""
    blocks = [module for module in model.modules() if isinstance(module, Block)]
    return [layer.weight for block in blocks for layer in (block.gather, block.spread)]
