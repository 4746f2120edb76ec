"""Train the wrist integration network on synthetic arms: python -m training.wrist MOTION_FOLDER"""

import argparse
from pathlib import Path

import numpy as np
import torch

from posewright.motion.clip import Clip
from posewright.motion.rotations import quaternion_to_matrix
from posewright.scene.hands.arm_network import FURTHEST
from posewright.scene.hands.arms import Arms
from posewright.weights import FOLDER
from training.hand_kinematics import turned
from training.loop import count, optimise, run_command, save_weights
from training.motion_data import load_motion
from training.temporal import TemporalNetwork, block_matrices


def arm_poses(clips: list[Clip]) -> np.ndarray:
    """Rows (N, 3, 3): the upper arm and the forearm in arm lengths, and the elbow's hinge."""
    rows = []
    for clip in clips:
        arms = Arms.of(clip.resampled(3.0), in_camera=False)
        bones = np.stack([arms.elbow - arms.shoulder, arms.wrist - arms.elbow], -2) / arms.length[:, None, None]
        rows.append(np.concatenate([bones, arms.hinge[..., None, :]], -2).reshape(-1, 3, 3))
    return np.concatenate(rows)


def batch(poses: np.ndarray, random: np.random.Generator, size: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Arms of other proportions and bends, from any side, and how far across the picture each wrist is to move."""
    arms = poses[random.integers(len(poses), size=size)]
    share = random.normal(0, 0.05, (size, 1))
    arms[:, 0] *= 1 + share
    arms[:, 1] *= 1 - share
    arms = arms @ quaternion_to_matrix(random.normal(size=(size, 4)))
    shift = random.normal(0, 1, (size, 2)) * random.uniform(0.01, 0.15, (size, 1))
    shift /= np.maximum(np.linalg.norm(shift, axis=-1, keepdims=True) / FURTHEST, 1)
    return torch.tensor(arms, dtype=torch.float32), torch.tensor(shift, dtype=torch.float32)


def outcome(model: TemporalNetwork, arms: torch.Tensor, shift: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """How far each wrist misses, and what the move costs in the elbow's place, the wrist's depth and the joints."""
    upper, fore, hinge = arms.unbind(1)
    gains = model(torch.cat([2 * upper, 2 * fore, hinge, 5 * shift], 1)[:, None]).view(-1, 4, 2)
    change = (gains @ shift[..., None])[..., 0]
    bend = torch.atan2((torch.linalg.cross(upper, fore) * hinge).sum(1), (upper * fore).sum(1))[:, None]
    more = torch.maximum(change[:, 3:], (-bend).clamp(max=0))
    elbow = turned(change[:, :3], upper)
    moved = elbow + turned(change[:, :3], turned(hinge * more, fore)) - upper - fore
    cost = (elbow - upper).square().sum(1) + 0.5 * moved[:, 2].square() + 0.02 * change.square().sum(1)
    return (moved[:, :2] - shift).norm(dim=1), cost


def train(poses: np.ndarray, steps: int) -> TemporalNetwork:
    torch.manual_seed(0)
    random, model = np.random.default_rng(0), TemporalNetwork(11, 8, 64, [(0,)] * 2)

    def loss_at(_step: int) -> torch.Tensor:
        arms, shift = batch(poses, random, 512)
        miss, cost = outcome(model, arms, shift)
        return ((miss.square() + 0.04 * cost) / (shift.square().sum(1) + 1e-3)).mean()

    optimise(model, loss_at, steps, matrices=block_matrices(model), rate=5e-3, decay=0.0)
    return model


def work(arguments: argparse.Namespace) -> None:
    poses = arm_poses(list(load_motion(arguments.motion).values()))
    model = train(poses, arguments.steps)
    save_weights(model.state_dict(), arguments.output)
    arms, shift = batch(poses, np.random.default_rng(1), 5000)
    before, after = 100 * shift.norm(dim=1), 100 * outcome(model, arms, shift)[0].detach()
    print(f"The wrist misses by {before.mean():.1f}% of the arm's length before and {after.mean():.1f}% after")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of clips")
    parser.add_argument("--steps", type=count, default=2000)
    run_command(parser, FOLDER / "wrist.npz", work)


if __name__ == "__main__":
    main()
