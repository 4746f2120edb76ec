"""Train hand synthesis on clips with moving fingers: python -m training.hand_synthesis MOTION_FOLDER"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from posewright.motion import hand_anatomy
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.networks import unet
from posewright.networks.layers import LEAK
from posewright.scene.hands import synthesis
from posewright.scene.hands.arms import Arms
from training.hand_kinematics import finger_points
from training.hand_shapes import moving_fingers, random_shape
from training.loop import count, optimise, run_command, save_weights
from training.motion_data import load_motion
from training.precision import quick_precision

_WINDOW, _BATCH, _BLIND, _WIDTH, _COPIES = 49, 20, 14, 80, 6
_SPARSE = 8  # joint positions are compared in every eighth frame
_RELAXED = torch.tensor(hand_anatomy.RELAXED, dtype=torch.float32)


class UNet(nn.Module):
    """The twin of `posewright.networks.unet`, on (T, B, features)."""

    def __init__(self, inputs: int, *, causal: bool) -> None:
        super().__init__()
        self.causal = causal
        sizes = {name: [taps * _WIDTH, _WIDTH] for name, (taps, _) in unet.LAYERS.items()}
        sizes["encode"][0], sizes["output"][1] = inputs, hand_anatomy.ANGLE_COUNT
        self.layers = nn.ModuleDict({name: nn.Linear(before, after) for name, (before, after) in sizes.items()})

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return unet.wiring(self._layer, lambda values: functional.leaky_relu(values, LEAK), features)

    def _layer(self, name: str, values: torch.Tensor) -> torch.Tensor:
        frames = torch.arange(len(values))
        taps = unet.taps_of(name, causal=self.causal)
        values = torch.cat([values[(frames + tap).clamp(0, len(values) - 1)] for tap in taps], -1)
        if self.training and name != "output":  # whole channels, for the whole window: flicker would teach it to blur
            values = values * (torch.rand(values.shape[1:]) > 0.1).to(values.dtype).div(0.9)
        return self.layers[name](values)

    def stored(self) -> dict[str, torch.Tensor]:
        prefix = "causal" if self.causal else "centred"
        return {f"{prefix}.{key}": value.t() for key, value in self.layers.state_dict().items()}


class Discriminator(nn.Module):
    """Tells true frame differences from synthesized ones, eight frames at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.judge = nn.Sequential(
            nn.Linear(8 * hand_anatomy.ANGLE_COUNT, 64),
            nn.LeakyReLU(0.2),
            nn.Linear(64, 64),
            nn.LeakyReLU(0.2),
            nn.Linear(64, 1),
        )

    def forward(self, angles: torch.Tensor) -> torch.Tensor:
        return self.judge(torch.asinh(100 * angles.diff(dim=0)).unfold(0, 8, 8).flatten(2))


@dataclass(frozen=True)
class Windows:
    """All the clips end to end, several times over with different faults in the arms."""

    states: np.ndarray
    angles: np.ndarray
    slack: np.ndarray  # the true finger joints less those of `angles`, which cannot express every recorded pose
    starts: np.ndarray
    shapes: np.ndarray

    @classmethod
    def of(cls, clips: list[Clip], random: np.random.Generator) -> "Windows":
        states, angles, slack, starts, total = [], [], [], [], 0
        for clip in clips:
            true = hand_anatomy.from_poses(clip.poses)
            missed = hand_anatomy.joints(hand_anatomy.pose_rotations(clip.poses)) - hand_anatomy.joints(
                hand_anatomy.rotations(true)
            )
            frames = np.arange(max(len(clip), _WINDOW + 1)).clip(max=len(clip) - 1)
            for copy in range(_COPIES):
                states.append(
                    synthesis.arm_state(Arms.of(_misjudged(clip, random, copy / _COPIES), in_camera=False))[frames]
                )
                angles.append(true[frames])
                slack.append(missed[frames, ..., 1:, :].astype(np.float32))
                starts.append(total + np.linspace(0, len(frames) - _WINDOW - 1, len(clip)).astype(int))
                total += len(frames)
        every = np.concatenate(angles, dtype=np.float32)
        shapes = np.array([random_shape(random, every[:, 0]) for _ in range(2000)])
        return cls(
            np.concatenate(states, dtype=np.float32), every, np.concatenate(slack), np.concatenate(starts), shapes
        )

    def batch(self, random: np.random.Generator) -> list[torch.Tensor]:
        """Inputs, true angles and slack (T, hands, ...). The first _BLIND clips come with no evidence."""
        frames = random.choice(self.starts, _BATCH) + np.arange(_WINDOW + 1)[:, None]
        states, angles = self.states[frames], self.angles[frames[1:]]
        # Seen hands take shapes that the clips lack; the network must keep those too, and pass them between hands.
        other = self.shapes[random.integers(len(self.shapes), size=(2, 2))]
        other[0, 1] = other[0, 0]
        posed = angles[:, -len(other) :]
        posed[:] = hand_anatomy.limited(other + 0.5 * (posed - posed.mean(0)))

        pace, phase, level, height = random.uniform(size=(4, _BATCH, 2)).astype(np.float32)
        wave = np.sin(np.arange(_WINDOW, dtype=np.float32)[:, None, None] * (0.03 + 0.2 * pace) + 7 * phase)
        confidence = (wave > 2 * level - 1.2) * np.minimum(0.2 + 1.2 * height, 1)
        confidence[:, :_BLIND] = 0
        seen = angles.copy()
        noise = random.normal(0, 0.04, seen[:, _BLIND:].shape) + random.normal(0, 0.1, seen[0, _BLIND:].shape)
        seen[:, _BLIND:] += noise * (1.3 - confidence[:, _BLIND:, :, None])
        inputs = synthesis.network_input(states[1:], states[:-1], seen, confidence)
        return [torch.from_numpy(values).flatten(1, 2) for values in (inputs, angles, self.slack[frames[1::_SPARSE]])]


def _misjudged(clip: Clip, random: np.random.Generator, amount: float) -> Clip:
    """The clip as another skeleton or a tracker would have it: collars to wrists are off, and drift."""
    poses, spread = clip.poses.copy(), amount * np.array([0.06, 0.06, 0, 0.12, 0.12, 0.12, 0.12, 0.25, 0.25])[:, None]
    drift = gaussian(random.normal(0, 2, (len(clip) + 60, 9, 3)), 8)[30:-30]
    poses[:, 13:22] += spread * (random.normal(size=(9, 3)) + drift)
    return replace(clip, poses=poses)


def train(windows: Windows, steps: int, *, causal: bool) -> UNet:
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    model, critic = UNet(windows.batch(random)[0].shape[-1], causal=causal), Discriminator()
    critic_optimiser = torch.optim.AdamW(critic.parameters(), 5e-4, betas=(0.5, 0.98), fused=True)

    def loss_at(step: int) -> torch.Tensor:
        inputs, true, slack = windows.batch(random)
        with quick_precision():
            made = _RELAXED + model(inputs).float()
        misses = finger_points(made[::_SPARSE]) - finger_points(true[::_SPARSE]) - slack
        loss = 0.5 * (made - true).abs().mean() + 20 * misses.norm(dim=-1).mean()
        loss = loss + (made - true).diff(dim=0).abs().mean()
        made, true = made[:, : 2 * _BLIND], true[:, : 2 * _BLIND]
        if step > steps // 2:  # sooner, it would only judge noise
            critic_optimiser.zero_grad()
            ((critic(true) - 1).square() + critic(made.detach()).square()).mean().backward()
            critic_optimiser.step()
            loss = loss + 0.025 * (critic(made) - 1).square().mean()
        return loss

    matrices = [model.get_parameter(f"layers.{name}.weight") for name in unet.LAYERS if name != "output"]
    optimise(model, loss_at, steps, matrices=matrices, rate=4e-3, decay=0.1)
    return model.eval()


def work(arguments: argparse.Namespace) -> None:
    clips = moving_fingers(load_motion(arguments.motion))
    print(f"Training on {len(clips)} clips, {sum(map(len, clips.values())) / 1800:.1f} minutes")
    windows = Windows.of(list(clips.values()), np.random.default_rng(0))
    tensors = {"format": torch.tensor(synthesis.FORMAT)}
    for causal in (False, True):
        tensors |= train(windows, arguments.steps, causal=causal).stored()
    save_weights(tensors, arguments.output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of clips; those with frozen fingers are passed over")
    parser.add_argument("--steps", type=count, default=1200)
    run_command(parser, synthesis.own_network_file(), work)


if __name__ == "__main__":
    main()
