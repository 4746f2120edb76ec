"""The one training loop, and what every training command needs around it."""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from posewright.errors import PosewrightError
from posewright.files import atomic_path, check_writable
from training.muon import Muon

_FIRST_RATE, _LAST_RATE = 0.05, 0.01  # shares of the full rate
_WARM_UP, _COOL_DOWN = 0.02, 0.7  # shares of the run
_LARGEST_GRADIENT = 1.0
_OUTER_DECAY = 0.01
_REPORT_EVERY = 250


def optimise(
    model: nn.Module,
    loss_at: Callable[[int], torch.Tensor],
    steps: int,
    *,
    matrices: Sequence[torch.Tensor],
    rate: float,
    decay: float,
    first: int = 0,
    report: Callable[[int], str] | None = None,
) -> None:
    """Lower `loss_at(step)` from step `first` on. Now and then `report(steps done)` adds to the line printed.

    The inner `matrices` get Muon, which needs about half of Adam's steps, and `decay`; the rest get AdamW.
    """
    parameters, inner = list(model.parameters()), set(map(id, matrices))
    outer = [parameter for parameter in parameters if id(parameter) not in inner]
    optimisers = [
        Muon(matrices, decay),
        torch.optim.AdamW(outer, betas=(0.9, 0.98), weight_decay=_OUTER_DECAY),
    ]
    for step in range(first, steps):
        loss = loss_at(step)
        if not loss.isfinite():
            raise PosewrightError(f"Training broke down at step {step + 1}: its loss is {loss.item()}")
        loss.backward()
        nn.utils.clip_grad_norm_(parameters, _LARGEST_GRADIENT)
        share = min(_FIRST_RATE + step / steps / _WARM_UP, 1.0, (1 - step / steps) / _COOL_DOWN + _LAST_RATE)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * share
            optimiser.step()
            optimiser.zero_grad()
        if (done := step + 1) % _REPORT_EVERY == 0 or done == steps:
            print(f"step {done} of {steps}: loss {loss.item():.4f}", report(done) if report else "", flush=True)


def save_weights(tensors: Mapping[str, torch.Tensor], path: Path) -> None:
    """Write the file that `posewright.weights.load_weights` reads."""
    arrays: dict[str, Any] = {name: value.detach().to(torch.float16).numpy() for name, value in tensors.items()}
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, **arrays)
    print(f"Wrote {path}")


def count(text: str) -> int:
    """An argument that must be 1 or more."""
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} is under 1")
    return number


def run_command(parser: argparse.ArgumentParser, output: Path, work: Callable[[argparse.Namespace], None]) -> None:
    """Add --output, make sure of it before any work is done, and let a fault end the command with one line."""
    parser.add_argument("-o", "--output", type=Path, default=output, help="default: %(default)s")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    try:
        check_writable(arguments.output)
        work(arguments)
    except PosewrightError as error:
        sys.exit(str(error))
