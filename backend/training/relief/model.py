"""The torch twin of `posewright.perception.body.relief`."""

import torch
from torch import nn
from torch.nn import functional

from posewright.perception.body.cues import JOINTS
from posewright.perception.body.relief import OUTPUTS, decode
from training.precision import quick_precision
from training.temporal import TemporalNetwork

Stills = dict[str, torch.Tensor]

_SPOT_WIDTH, _WIDTH, _BLOCKS, _JOINT_WIDTH = 48, 256, 4, 32
_DROPPED = 0.2  # of the spots' channels
_WORTH = {"log_depth_errors": 10, "log_offset_errors": 10, "log_axes_errors": 2}  # of each error, by its estimate
_UNSHOWN = 0.2  # the weight of a joint outside the picture
_WIDEST_CROP = 4.0  # metres; a hand at the lens makes one of any size


class Evening:
    """Brings each channel of the spots to a mean of 0 and a spread of about 1."""

    def __init__(self, sample: torch.Tensor) -> None:
        spreads = sample.float().std(0)
        self.means, self.scales = sample.float().mean(0), 1 / (spreads + 0.1 * spreads.mean())

    def __call__(self, spots: torch.Tensor) -> torch.Tensor:
        return ((spots - self.means) * self.scales).bfloat16()


class Relief(nn.Module):
    """Each spot is narrowed by itself, all are joined, and each joint then gets its own spot's detail back."""

    def __init__(self, stills: Stills) -> None:
        super().__init__()
        _, spots, channels = stills["spots"].shape
        self.spot_weights = nn.Parameter(torch.randn(spots, channels, _SPOT_WIDTH) * 0.04)
        inputs, outputs = stills["answers"].shape[1] + spots * _SPOT_WIDTH, len(JOINTS) * _JOINT_WIDTH
        self.joining = TemporalNetwork(inputs, outputs, _WIDTH, [(0,)] * _BLOCKS, gated=True)
        self.detail_weights = nn.Parameter(torch.randn(len(JOINTS), _SPOT_WIDTH, _JOINT_WIDTH) * 0.05)
        self.joint_weights = nn.Parameter(torch.randn(len(JOINTS), _JOINT_WIDTH, OUTPUTS) * 0.02)

    def forward(self, stills: Stills) -> Stills:
        with quick_precision():
            evened = stills["spots"].transpose(0, 1)
            spots = functional.silu(
                (evened if torch.is_autocast_enabled("cpu") else evened.float()) @ self.spot_weights
            )
            dropped = functional.dropout(spots, _DROPPED, self.training).transpose(0, 1).flatten(1)
            joined = self.joining(torch.cat([stills["answers"].to(spots.dtype), dropped], 1)[None])[0]
            own = joined.unflatten(1, (len(JOINTS), -1)).transpose(0, 1) + spots[: len(JOINTS)] @ self.detail_weights
            raw = functional.silu(own) @ self.joint_weights
        return decode(raw.transpose(0, 1).float())

    def start_from(self, shipped: dict[str, torch.Tensor], evening: Evening) -> None:
        """The reverse of `shipped`. Outputs that those weights lack start afresh."""
        fresh = self.joint_weights.data[..., shipped["joint_weights"].shape[-1] :]
        weights = {name: shipped[name] for name in self.state_dict()}
        weights["joint_weights"] = torch.cat([shipped["joint_weights"], fresh], -1)
        weights["spot_weights"] = shipped["spot_weights"] / evening.scales[..., None]
        self.load_state_dict(weights)

    def shipped(self, evening: Evening) -> dict[str, torch.Tensor]:
        """The weights, for spots as they come."""
        weights = self.spot_weights * evening.scales[..., None]
        biases = -evening.means[:, None] @ weights.half().float()
        return self.state_dict() | {"spot_weights": weights, "spot_biases": biases}


def errors_of(said: Stills, stills: Stills) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """In metres, in depth and across the picture; and of the axes."""
    across, axes = (((said[name] - stills[name]).square().sum(-1) + 1e-8).sqrt() for name in ("offsets", "axes"))
    return (said["depths"] - stills["depths"]).abs(), across * stills["side"][:, None].clamp(max=_WIDEST_CROP), axes


def loss_of(model: Relief, stills: Stills) -> torch.Tensor:
    said = model(stills)
    loss = 0.5 * functional.binary_cross_entropy_with_logits(said["exchanges"], stills["exchanges"])
    for errors, (name, worth) in zip(errors_of(said, stills), _WORTH.items()):
        calibration = errors.detach() * (-said[name]).exp() + said[name]
        loss = loss + worth * (errors * (_UNSHOWN + stills["shown"])).mean() + 0.15 * calibration.mean()
    return loss
