"""The lifter in torch: a causal network for live use, and look-ahead blocks on top of it for whole clips."""

import torch
from torch import nn
from torch.nn import functional

from posewright.solving.body import features, lifter_outputs
from training.loop import quick_precision
from training.temporal import TemporalNetwork, causal, centred

Batch = dict[str, torch.Tensor]

_WIDTH = 256
# The trunk's joints follow from the others; elbows, wrists, knees and ankles are what is hard and what is seen.
_JOINT_WEIGHTS = torch.tensor([0.3, 1, 1, 0.3, 1.5, 1.5, 0.3, 1.5, 1.5, 0.3, 0.7, 0.7, 0.5, 0.3, 0.3, 0.7] + [1.5] * 6)


class Lifter(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.causal = TemporalNetwork(features.WIDTH, lifter_outputs.WIDTH, _WIDTH, [(0,), *causal(1, 3, 9), (0,)])
        self.whole = TemporalNetwork(_WIDTH, lifter_outputs.WIDTH, _WIDTH, centred(1, 4, 16, 2))
        nn.init.eye_(self.whole.enter.weight)
        for network in (self.causal, self.whole):
            nn.init.zeros_(network.read.weight)
            nn.init.zeros_(network.read.bias)

    def forward(self, batch: Batch) -> tuple[Batch, Batch]:
        """The causal and the whole-clip predictions."""
        with quick_precision():
            hidden = self.causal.hidden(batch["features"])
            live, whole = self.causal.read(hidden), self.whole(hidden)
        anchors = batch["anchors"]
        return lifter_outputs.decode(live.float(), anchors), lifter_outputs.decode(whole.float(), anchors)


def losses(predicted: Batch, truth: Batch) -> Batch:
    def length(vectors: torch.Tensor) -> torch.Tensor:
        return (vectors.square().sum(-1) + 1e-5).sqrt()

    def calibration(error: torch.Tensor, log_spread: torch.Tensor) -> torch.Tensor:
        return (error.detach() * (-log_spread).exp() + log_spread).mean()

    offsets = predicted["joints"] - truth["joints"]
    joints, image = length(offsets), length(predicted["image"] - truth["image"])
    return {
        "joints": 10 * (joints * _JOINT_WEIGHTS).mean(),
        "motion": 12 * (length(offsets.diff(dim=1)) * _JOINT_WEIGHTS).mean(),
        "image": 5 * (image * _JOINT_WEIGHTS).mean(),
        "spreads": 0.1
        * (calibration(joints, predicted["joint_spread"]) + calibration(image, predicted["image_spread"])),
        "rotations": 0.8 * length(predicted["rotations"] - truth["rotations"]).mean(),
        "distance": (predicted["distance"] - truth["distance"]).abs().mean(),
        "velocity": 0.4 * length(predicted["velocity"] - truth["velocity"]).mean(),
        "up": length(predicted["up"] - truth["up"]).mean(),
        "contacts": 0.5 * functional.binary_cross_entropy_with_logits(predicted["contacts"], truth["contacts"]),
        "proportions": 2 * (predicted["proportions"] - truth["proportions"]).abs().mean(),
    }
