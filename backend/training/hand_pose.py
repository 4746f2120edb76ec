"""Train the mapping from hand landmarks to finger angles and palm: python -m training.hand_pose MOTION_FOLDER"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from posewright.motion import hand_anatomy
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_sixd, transpose, unit
from posewright.perception.hands import reader
from posewright.perception.hands.reader import FacingHand, Landmarks
from posewright.weights import FOLDER
from training.hand_kinematics import finger_points
from training.hand_renders import shard
from training.hand_shapes import landmarks, moving_fingers, random_shape
from training.loop import count, optimise, run_command, save_weights
from training.motion_data import load_motion
from training.precision import quick_precision
from training.temporal import TemporalNetwork, block_matrices

Samples = dict[str, np.ndarray]
_BATCH = 512
_SHARP_SHARE = 0.25
_DEPTH_SCALE = 0.3  # the hand network's depths against true ones
_RELAXED = torch.tensor(hand_anatomy.RELAXED, dtype=torch.float32)
_TYPICAL = torch.tensor(reader.TYPICAL_ERRORS, dtype=torch.float32)


def examples(data: Samples, random: np.random.Generator, variation: float) -> list[torch.Tensor]:
    """Features, angles, palm and anchor shifts.

    `variation` poses each hand a little differently and moves its landmarks with it. That keeps the hand network's
    errors, makes every pass new, and teaches that a landmark which moves is a finger which moved. A share take another
    shape altogether and keep little of the error: the network reads a sharp real hand better than it reads our renders.
    """
    hands, wrist = len(data["score"]), data["wrist"][:, None]
    amount = variation * random.uniform(0, 1, (hands, 1))
    sharp = random.random(hands) < variation * _SHARP_SHARE
    angles = data["angles"].copy()
    angles[sharp] = data["shapes"][random.integers(hands, size=sharp.sum())]
    angles += amount * (hand_anatomy.HIGH - hand_anatomy.LOW) / 11 * random.normal(size=angles.shape)
    angles = hand_anatomy.limited(angles)
    turn = axis_angle_to_matrix(amount * random.normal(0, 0.16, (hands, 3)))
    offsets = data["offsets"] * np.exp(amount[..., None] * random.normal(0, 0.08, (hands, 15, 1)))
    truth = landmarks(angles, offsets, turn @ data["palm"]).astype(np.float32)

    kept = np.where(sharp, random.uniform(0.1, 0.45, hands), 1).astype(np.float32)[:, None, None]
    read = _perfect(truth, wrist) + kept * data["misread"]
    noise = random.standard_normal(read.shape, np.float32) * np.array([1, 1, 1, 1.2, 1.2, 1.2], np.float32) * 0.002
    noise[..., :3] /= wrist[..., 2:]
    read += amount[..., None].astype(np.float32) * noise
    stretch = np.exp(amount * random.normal(0, 0.12, (hands, 1)))

    # The body's forearm is good across the picture, poor in depth, and sometimes plain wrong.
    doubt = np.exp(random.normal(0, 0.6, (hands, 1)))
    forearm = unit((turn @ data["forearm"])[..., 0] + doubt * random.normal(0, [0.11, 0.11, 0.28], (hands, 3)))
    score, rightness = 1 - (1 - data["score"]) * kept[:, 0, 0] ** 2, data["rightness"] * kept[:, 0, 0] ** 2
    view = FacingHand(
        Landmarks(read[..., :2], read[..., 2] * stretch, read[..., 3:], score, rightness, data["zoom"], forearm)
    )
    palm = matrix_to_sixd(transpose(view.turn) @ turn @ data["palm"])
    shifts = view.shifts(truth[:, reader.ANCHORS] + wrist)
    return [torch.tensor(values, dtype=torch.float32) for values in (view.features, angles, palm, shifts)]


def _perfect(truth: np.ndarray, wrist: np.ndarray) -> np.ndarray:
    """The points, depths and world landmarks (N, 21, 6) of a faultless hand network."""
    seen = truth + wrist
    centred = truth - truth[:, reader.ANCHORS].mean(1, keepdims=True)
    return np.concatenate(
        [seen[..., :2] / seen[..., 2:], _DEPTH_SCALE * truth[..., 2:] / wrist[..., 2:], 0.85 * centred], -1
    )


def errors(output: torch.Tensor, angles: torch.Tensor, palm: torch.Tensor, shifts: torch.Tensor) -> torch.Tensor:
    """(N, 3), as `Reading.errors`."""
    with torch.no_grad():
        true_points = finger_points(angles)
    fingers = (finger_points(_RELAXED + output[:, reader.ANGLES]) - true_points).norm(dim=-1).mean((1, 2))
    chord = (_frame(output[:, reader.PALM]) - _frame(palm)).norm(dim=-1) / 2**0.5
    places = (output[:, reader.PLACES].view(-1, 5, 2) / 4 - shifts).norm(dim=-1)
    return torch.stack([fingers, chord, (places.mean(1) + places[:, 0]) / 2], 1)


def train(data: Samples, passes: int) -> TemporalNetwork:
    torch.manual_seed(0)
    random, hands = np.random.default_rng(0), len(data["score"])
    steps_a_pass = hands // _BATCH
    first = examples(data, random, 1.0)
    model = TemporalNetwork(first[0].shape[1], reader.ERRORS.stop, 192, [(0,)] * 3)

    def batches() -> Iterator[list[torch.Tensor]]:
        varied = first
        while True:
            for rows in torch.randperm(hands)[: steps_a_pass * _BATCH].view(steps_a_pass, -1):
                yield [values[rows] for values in varied]
            varied = examples(data, random, 1.0)

    source = batches()

    def loss_at(_step: int) -> torch.Tensor:
        features, angles, palm, shifts = next(source)
        with quick_precision():
            output = model(features[:, None])[:, 0].float()
        missed, expected = errors(output, angles, palm, shifts) / _TYPICAL, output[:, reader.ERRORS]
        # The root gives the hands that can be read more say than the hopeless ones.
        loss = ((missed + 0.3).sqrt() * torch.tensor([3.0, 2.0, 0.7])).sum(1).mean()
        loss = loss + 2 * (_RELAXED + output[:, reader.ANGLES] - angles).abs().mean()
        loss = loss + 0.1 * (output[:, reader.PALM] - palm).abs().mean()
        return loss + 0.3 * (missed.detach() * (-expected).exp() + expected).mean()

    optimise(model, loss_at, passes * steps_a_pass, matrices=block_matrices(model), rate=3e-3, decay=0.2)
    return model


def report(model: TemporalNetwork, data: Samples) -> None:
    features, angles, palm, shifts = examples(data, np.random.default_rng(1), 0.0)
    with torch.no_grad():
        output = model(features[:, None])[:, 0]
    missed = errors(output, angles, palm, shifts).numpy()
    constant = (finger_points(angles.median(0).values) - finger_points(angles)).norm(dim=-1).mean((1, 2)).numpy()
    surest = (output[:, reader.ERRORS.start] < output[:, reader.ERRORS.start].median()).numpy()
    lite = data["lite"] > 0
    for name, rows in (("full network", ~lite), ("lite network", lite), ("surer half", surest)):
        degrees = np.degrees(2 * np.arcsin(missed[rows, 1].clip(0, 2) / 2))
        print(
            f"{name}: fingers {1e3 * missed[rows, 0].mean():.1f} mm (constant: {1e3 * constant[rows].mean():.1f}),"
            f" palm {degrees.mean():.1f} degrees (median {np.median(degrees):.1f})"
        )


def _frame(columns: torch.Tensor) -> torch.Tensor:
    first = functional.normalize(columns[:, :3])
    third = functional.normalize(torch.linalg.cross(first, columns[:, 3:]))
    return torch.cat([first, torch.linalg.cross(third, first), third], 1)


def _rendered(seeds: range, recorded: np.ndarray) -> Samples:
    shards = [shard(seed, recorded) for seed in seeds]
    data = {key: np.concatenate([arrays[key] for arrays in shards]) for key in shards[0]}
    read = np.concatenate([data["pixels"], data["depth"][..., None], data["world"]], -1)
    read[..., 3:] -= read[:, reader.ANCHORS, 3:].mean(1, keepdims=True)
    truth = landmarks(data["angles"], data["offsets"], data["palm"]).astype(np.float32)
    random = np.random.default_rng(0)
    shapes = np.array([random_shape(random, recorded) for _ in truth])
    return data | {"misread": read - _perfect(truth, data["wrist"][:, None]), "shapes": shapes}


def work(arguments: argparse.Namespace) -> None:
    clips = moving_fingers(load_motion(arguments.motion)).values()
    recorded = np.concatenate([hand_anatomy.from_poses(clip.poses[::3]) for clip in clips]).reshape(
        -1, hand_anatomy.ANGLE_COUNT
    )
    model = train(_rendered(range(1, arguments.shards + 1), recorded), arguments.passes)
    save_weights(model.state_dict(), arguments.output)
    report(model, _rendered(range(1), recorded))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of clips, some with moving fingers")
    parser.add_argument("--shards", type=count, default=8, help="of 3000 rendered hands each")
    parser.add_argument("--passes", type=count, default=36)
    run_command(parser, FOLDER / "hand_pose.npz", work)


if __name__ == "__main__":
    main()
