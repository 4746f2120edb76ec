"""Train the network that places joints under a depth picture: `python -m training.depth MOTION_FOLDER`."""

import argparse
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
import torch

from posewright.perception.depth.joints import JOINTS, UNIT, bone_axes, features
from posewright.perception.depth.readings import read_body
from posewright.weights import FOLDER
from training.depth_scenes import Scene, scenes
from training.loop import count, optimise, run_command, save_weights
from training.motion_data import load_motion
from training.temporal import TemporalNetwork, block_matrices

SCENES, SENSINGS = 7000, 2
STEPS, BATCH = 2500, 512


def examples(rendered: Iterable[Scene], random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Inputs, and for each the way to the truth (along the bone, across it, in Z) and to the body network's Z."""
    inputs, targets = [], []
    for scene in rendered:
        for _ in range(SENSINGS):
            depth, truth = scene.sensed(random)
            if readings := read_body(depth, scene.body, scene.camera):
                own, measured = readings.depth[JOINTS], readings.support[JOINTS] > 0
                aside = (truth[:, :2] / truth[:, 2:] - readings.rays[JOINTS]) * own[:, None]
                aside = (bone_axes(readings) * aside[:, None]).sum(-1)
                inputs.append(features(depth, readings, scene.body, scene.camera)[measured])
                targets.append(np.column_stack([aside, truth[:, 2] - own, readings.guess[JOINTS] - own])[measured])
    return np.concatenate(inputs), np.concatenate(targets).astype(np.float32) / UNIT


def train(inputs: np.ndarray, targets: np.ndarray, steps: int) -> TemporalNetwork:
    torch.manual_seed(0)
    model = TemporalNetwork(inputs.shape[1], 6, 128, [(0,)] * 2)

    def loss_at(_step: int) -> torch.Tensor:
        rows = torch.randint(len(inputs), (BATCH,)).numpy()
        given, wanted = torch.from_numpy(inputs[rows]), torch.from_numpy(targets[rows])
        outputs = model(given + 0.04 * torch.randn_like(given))
        aside = (outputs[:, :2] - wanted[:, :2]).abs().mean(1)
        in_depth = (outputs[:, 2] + outputs[:, 3] * wanted[:, 3] - wanted[:, 2]).abs()
        log_errors = outputs[:, 4:]
        # Laplace's likelihood, weighted so that hard joints are not given up on.
        surprisal = torch.stack([aside, in_depth], 1) * torch.exp(-log_errors) + log_errors
        return (surprisal * torch.exp(0.5 * log_errors.detach())).mean()

    optimise(model, loss_at, steps, matrices=block_matrices(model), rate=4e-3, decay=0.3)
    return model


def work(arguments: argparse.Namespace) -> None:
    clips = list(load_motion(arguments.motion).values())
    rendered = islice(scenes(clips, np.random.default_rng(1)), arguments.scenes)
    model = train(*examples(rendered, np.random.default_rng(2)), arguments.steps)
    save_weights(model.state_dict(), arguments.output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of training clips")
    parser.add_argument("--scenes", type=count, default=SCENES, help="to render")
    parser.add_argument("--steps", type=count, default=STEPS)
    run_command(parser, FOLDER / "depth.npz", work)


if __name__ == "__main__":
    main()
