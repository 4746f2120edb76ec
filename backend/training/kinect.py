"""Train the recurrent residual of the Azure Kinect import.

    python -m training.kinect MOTION/train [--test MOTION/test]

Motion clips are put on skeletons of random proportions and read through a simulated tracker. The network learns the
turn that takes each joint from where bending left it to the truth.
"""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import torch
from torch import nn

from posewright.motion import kinect, kinematics
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, transpose
from posewright.motion.skeleton import BODY_JOINT_COUNT, MIRROR, MIRROR_AXIS_ANGLE
from posewright.networks.recurrent import LAYERS, RecurrentNetwork
from posewright.scene.kinect.bending import FEATURE_COUNT, bend, features
from posewright.scene.kinect.fitting import smoothed
from posewright.weights import FOLDER, read_weights
from training.loop import count, optimise, run_command, save_weights
from training.motion_data import RATE, load_motion

WIDTH = 128
WINDOW, BATCH = 16, 48
PERFORMER_FRAMES = 320  # for which one simulated performer and tracker hold

# Metres: each joint's steady offset from our anchor, its slow drift, and its jitter.
_ERRORS = np.tile([0.006, 0.008, 0.005], (len(kinect.NAMES), 1))
_ERRORS[1:4, 0] = 0.01
_ERRORS[kinect.pair("CLAVICLE")] = 0.004, 0.002, 0.002
_ERRORS[kinect.pair("WRIST") + kinect.pair("FOOT")] = 0.008, 0.012, 0.008
_ERRORS[kinect.pair("HAND")] = 0.01, 0.022, 0.015
_ERRORS[kinect.pair("HANDTIP") + kinect.pair("THUMB")] = 0.015, 0.035, 0.025
_ERRORS[kinect.AT["NOSE"] :] = 0.004, 0.005, 0.004


class Residual(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURE_COUNT, WIDTH)
        self.gru = nn.GRU(WIDTH, WIDTH, LAYERS, batch_first=True)
        self.mix = nn.Linear(2 * WIDTH, WIDTH)
        self.out = nn.Linear(WIDTH, 3 * BODY_JOINT_COUNT)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        embedded = self.embed(inputs).relu()
        return self.out(self.mix(torch.cat([embedded, self.gru(embedded)[0]], -1)).relu())


def simulate(poses: np.ndarray, trans: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A tracker's joints (T, 32, 3) for a random performer, and the true world rotations (T, 22, 3, 3)."""
    size = rng.uniform(0.85, 1.15)
    lengths = {name: length * size * rng.normal(1, 0.04) for name, length in kinect.NEUTRAL_MEASURES.items()}
    lengths["hip"] *= rng.uniform(1, 1.7)  # trackers put the hips farther apart than SMPL-X does
    lengths["shoulder"] *= rng.uniform(1, 1.2)
    rest = kinect.skeleton_with(lengths)
    world, positions = kinematics.forward(axis_angle_to_matrix(poses[:, :BODY_JOINT_COUNT]), trans, rest)
    steady, drift, jitter = _ERRORS.T[..., None] * rng.uniform(0.3, 1.6)
    offsets = kinect.anchors(rest) - rest[kinect.CARRIERS] + steady * rng.normal(size=(len(_ERRORS), 3))
    points = positions[:, kinect.CARRIERS] + rotate(world[:, kinect.CARRIERS], offsets)
    wander = gaussian(rng.normal(size=(len(points) + 24, *points.shape[1:])), 4)[12:-12] * 3.8  # of unit spread
    return points + drift * wander + jitter * rng.normal(size=points.shape), world


def examples(clips: list[Clip], rng: np.random.Generator, mirrored: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The network's inputs and targets, a stretch of motion at a time."""
    for clip in clips:
        poses = clip.poses[:, MIRROR] * MIRROR_AXIS_ANGLE if mirrored else clip.poses
        trans = clip.trans * [-1, 1, 1] if mirrored else clip.trans
        for frames in np.array_split(np.arange(len(clip)), 1 + len(clip) // PERFORMER_FRAMES):
            points, truth = simulate(poses[frames], trans[frames], rng)
            points = smoothed(points, RATE)
            anchors = kinect.anchors(kinect.skeleton_with(kinect.measures(points)))
            bent = bend(points, anchors)
            turns = matrix_to_axis_angle(transpose(bent) @ truth).reshape(len(frames), -1)
            yield features(points, anchors, bent).astype(np.float32), turns.astype(np.float32)


def train(clips: list[Clip], steps: int) -> dict[str, torch.Tensor]:
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    stretches = [pair for mirrored in (False, True) for pair in examples(clips, rng, mirrored)]
    ends = np.cumsum([len(turns) for _, turns in stretches])
    starts = np.concatenate([np.arange(end - len(turns), end - WINDOW + 1) for end, (_, turns) in zip(ends, stretches)])
    inputs, targets = (torch.from_numpy(np.concatenate(parts)) for parts in zip(*stretches))
    mean, spread = inputs.mean(0), inputs.std(0).clamp(min=0.1)
    inputs = (inputs - mean) / spread

    network = Residual()

    def loss_at(_step: int) -> torch.Tensor:
        frames = torch.from_numpy(rng.choice(starts, BATCH)[:, None] + np.arange(WINDOW))
        batch = inputs[frames] + 0.2 * torch.randn(BATCH, 1, FEATURE_COUNT)  # a real tracker has other habits
        error = (network(batch) - targets[frames]).unflatten(-1, (-1, 3))
        return error.norm(dim=-1).mean() + error.diff(dim=1).norm(dim=-1).mean()  # and steadiness

    matrices = [weight for weight in (*network.gru.parameters(), network.mix.weight) if weight.ndim == 2]
    optimise(network, loss_at, steps, matrices=matrices, rate=3e-3, decay=0.05)
    return network.state_dict() | {"mean": mean, "spread": spread}


def joint_errors(clips: list[Clip], weights: Mapping[str, np.ndarray]) -> tuple[float, float]:
    """The mean error of the joints' world rotations in degrees, after bending and after the network."""
    before, after = [], []
    for inputs, turns in examples(clips, np.random.default_rng(1), mirrored=False):
        wanted = turns.reshape(len(turns), -1, 3)
        said = RecurrentNetwork(weights)(inputs).reshape(wanted.shape)
        left = transpose(axis_angle_to_matrix(said)) @ axis_angle_to_matrix(wanted)
        before.append(np.linalg.norm(wanted, axis=-1))
        after.append(np.linalg.norm(matrix_to_axis_angle(left), axis=-1))
    return np.degrees(np.concatenate(before).mean()), np.degrees(np.concatenate(after).mean())


def work(arguments: argparse.Namespace) -> None:
    torch.set_num_threads(1)
    save_weights(train(list(load_motion(arguments.motion).values()), arguments.steps), arguments.output)
    if arguments.test:
        before, after = joint_errors(list(load_motion(arguments.test).values()), read_weights(arguments.output))
        print(f"joint rotation error: {before:.1f} degrees after bending, {after:.1f} after the network")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("motion", type=Path, help="a folder of clips to train on")
    parser.add_argument("--test", type=Path, help="a folder of other clips, to measure on")
    parser.add_argument("--steps", type=count, default=4000)
    run_command(parser, FOLDER / "kinect.npz", work)


if __name__ == "__main__":
    main()
