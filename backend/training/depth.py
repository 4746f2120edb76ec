"""Train the network that places joints under a depth picture: `python -m training.depth MOTION_FOLDER`."""

import argparse
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
import torch

from posewright.solving.depth import JOINTS, UNIT, features
from posewright.solving.depth_readings import read_body
from posewright.weights import FOLDER
from training.depth_scenes import Scene, scenes
from training.motion_data import load_motion
from training.temporal import Optimiser, TemporalNetwork, save_weights

SCENES, SENSINGS = 7000, 2
STEPS, BATCH = 2500, 512


def examples(rendered: Iterable[Scene], random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Inputs, and for each the way from geometry's depth to the truth and to the body network's guess."""
    inputs, targets = [], []
    for scene in rendered:
        for _ in range(SENSINGS):
            depth, truth = scene.sensed(random)
            if readings := read_body(depth, scene.body, scene.camera):
                measured = readings.support[JOINTS] > 0
                inputs.append(features(readings, scene.body)[measured])
                targets.append((np.stack([truth, readings.guess[JOINTS]]) - readings.depth[JOINTS]).T[measured] / UNIT)
    return np.concatenate(inputs), np.concatenate(targets).astype(np.float32)


def train(inputs: np.ndarray, targets: np.ndarray) -> TemporalNetwork:
    torch.manual_seed(0)
    model = TemporalNetwork(inputs.shape[1], 3, 96, [(0,)] * 2)
    optimiser = Optimiser(model, rate=4e-3, decay=0.3)
    for step in range(STEPS):
        rows = torch.randint(len(inputs), (BATCH,)).numpy()
        given, (truth, guess) = torch.from_numpy(inputs[rows]), torch.from_numpy(targets[rows]).T
        shift, trust_in_guess, log_error = model(given + 0.04 * torch.randn_like(given)).T
        # Laplace's likelihood, weighted so that hard joints are not given up on.
        surprisal = (shift + trust_in_guess * guess - truth).abs() * torch.exp(-log_error) + log_error
        optimiser.step((surprisal * torch.exp(0.5 * log_error.detach())).mean(), step / STEPS)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of training clips")
    clips = list(load_motion(parser.parse_args().motion).values())
    rendered = islice(scenes(clips, np.random.default_rng(1)), SCENES)
    save_weights(train(*examples(rendered, np.random.default_rng(2))), FOLDER / "depth.npz")


if __name__ == "__main__":
    main()
