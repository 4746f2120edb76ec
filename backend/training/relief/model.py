"""The torch twin of `posewright.tracking.relief`."""

import torch
from torch import nn
from torch.nn import functional

from posewright.tracking.body_cues import JOINTS
from posewright.tracking.relief import DEPTH_UNIT, USUAL_LOG_ERROR
from training.loop import quick_precision
from training.temporal import TemporalNetwork

Stills = dict[str, torch.Tensor]

_SPOT_WIDTH, _WIDTH, _BLOCKS = 48, 256, 4
_DROPPED = 0.25  # of the spots' channels
_SAMPLE = 4000  # stills that tell the cues' means and spreads
_UNSHOWN = 0.2  # the weight of a joint outside the picture


class Relief(nn.Module):
    def __init__(self, stills: Stills) -> None:
        super().__init__()
        sample = stills["spots"][:_SAMPLE].float()
        _, spots, channels = sample.shape
        spreads = sample.std(0)[:, None]
        self._means, self._scales = sample.mean(0)[:, None], 1 / (spreads + 0.1 * spreads.mean())
        self.spot_weights = nn.Parameter(torch.randn(spots, channels, _SPOT_WIDTH) * 0.04)
        inputs = stills["answers"].shape[1] + spots * _SPOT_WIDTH
        self.joining = TemporalNetwork(inputs, 2 * len(JOINTS), _WIDTH, [(0,)] * _BLOCKS, gated=True)
        nn.init.zeros_(self.joining.read.weight)

    def forward(self, stills: Stills) -> tuple[torch.Tensor, torch.Tensor]:
        """The joints' depths, and the logs of their expected errors."""
        with quick_precision():
            evened = (stills["spots"].transpose(0, 1) - self._means) * self._scales
            spots = functional.silu(evened @ self.spot_weights).transpose(0, 1).flatten(1)
            joined = torch.cat(
                [stills["answers"].to(spots.dtype), functional.dropout(spots, _DROPPED, self.training)], 1
            )
            depths, log_errors = self.joining(joined[None])[0].float().chunk(2, -1)
        return DEPTH_UNIT * depths, log_errors + USUAL_LOG_ERROR

    def shipped(self) -> dict[str, torch.Tensor]:
        """The weights, with the evening out of the cues folded into them."""
        weights = self.spot_weights * self._scales.mT
        return self.state_dict() | {"spot_weights": weights, "spot_biases": -self._means @ weights.half().float()}


def loss_of(model: Relief, stills: Stills) -> torch.Tensor:
    depths, log_errors = model(stills)
    errors = (depths - stills["depths"]).abs()
    calibration = errors.detach() * (-log_errors).exp() + log_errors
    return 10 * (errors * (_UNSHOWN + stills["shown"])).mean() + 0.15 * calibration.mean()
