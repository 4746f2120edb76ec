"""The torch twin of `posewright.solving.temporal`, and what every training run needs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from posewright.files import atomic_path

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


class Optimiser:
    """Muon on the blocks' matrices, which needs about half of Adam's steps, and AdamW on the rest."""

    def __init__(self, model: nn.Module, rate: float = 2e-3, decay: float = 0.05) -> None:
        inner = {id(layer.weight) for b in model.modules() if isinstance(b, Block) for layer in (b.gather, b.spread)}
        self._parameters, self._rate = list(model.parameters()), rate
        matrices = [parameter for parameter in self._parameters if id(parameter) in inner]
        self._optimisers = [
            torch.optim.Muon(matrices, weight_decay=decay, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(
                [p for p in self._parameters if id(p) not in inner], betas=(0.9, 0.98), weight_decay=0.01
            ),
        ]

    def step(self, loss: torch.Tensor, progress: float) -> None:
        """One update; `progress` (0..1) warms the rate up and then lets it fall to nothing."""
        loss.backward()
        nn.utils.clip_grad_norm_(self._parameters, 1.0)
        for optimiser in self._optimisers:
            for group in optimiser.param_groups:
                group["lr"] = self._rate * min(0.05 + progress / 0.02, 1.0, (1 - progress) / 0.7 + 0.01)
            optimiser.step()
            optimiser.zero_grad()


def save_weights(model: nn.Module, path: Path) -> None:
    """Write the file that `posewright.weights.load_weights` reads."""
    arrays = {name: value.detach().to(torch.float16).numpy() for name, value in model.state_dict().items()}
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, **arrays)
