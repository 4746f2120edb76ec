"""Train the lifter: python dev.py train lifter MOTION_FOLDER. An interrupted run goes on from its checkpoint."""

import argparse
from pathlib import Path

import numpy as np
import torch

from posewright import weights
from posewright.files import atomic_path
from posewright.folders import cache_folder
from training.lifter.cameras import random_camera
from training.lifter.detector_model import DetectorModel
from training.lifter.examples import degraded, examples, random_scales
from training.lifter.footage import tracked_footage
from training.lifter.model import Batch, Lifter, losses
from training.lifter.motions import Motions
from training.lifter.scenes import Arrays, scene, stack, tracked
from training.loop import count, optimise, run_command, save_weights
from training.temporal import block_matrices

_WINDOW = 72
_BATCH = 44  # windows of imitated footage; tracked footage takes every _TRACKED_EVERY-th step
_TRACKED_EVERY = 10
_POOL = 3072
_FRESH = 32  # windows added to the pool on every other step
_HELD_OUT = 100


class _Examples:
    def __init__(self, motions: Motions, footage: Arrays, random: np.random.Generator) -> None:
        self._motions, self._random = motions, random
        held_out = {key: values[:_HELD_OUT] for key, values in footage.items()}
        self.held_out = _tensors(examples(random, held_out, tracked(held_out)))
        footage = {key: values[_HELD_OUT:] for key, values in footage.items()}
        self._detector = DetectorModel(footage, steps=1500)
        self._footage = {key: values[self._detector.usable] for key, values in footage.items()}
        self._tracks = tracked(self._footage)
        first = self._imitated()
        self._pool = {key: np.empty((_POOL, *values.shape[1:]), np.float32) for key, values in first.items()}
        self._made = 0

    def batch(self, step: int) -> Batch:
        if step % _TRACKED_EVERY == _TRACKED_EVERY - 1:
            chosen = self._random.integers(len(self._footage["up"]), size=2 * _BATCH)
            scenes = {key: values[chosen] for key, values in self._footage.items()}
            return _tensors(examples(self._random, scenes, degraded(self._random, self._tracks[:, chosen])))  # type: ignore[index]
        while self._made < max(8 * _FRESH, step // 2 * _FRESH):
            for key, values in self._imitated().items():
                self._pool[key][self._made % _POOL :][:_FRESH] = values
            self._made += _FRESH
        chosen = self._random.integers(min(self._made, _POOL), size=_BATCH)
        return _tensors({key: values[chosen] for key, values in self._pool.items()})

    def _imitated(self) -> Arrays:
        random = self._random
        motions = [self._motions.draw(random, _WINDOW, random_scales(random)) for _ in range(_FRESH // 2)]
        scenes = stack([scene(motion, random_camera(random, motion)) for motion in motions * 2])
        return examples(random, scenes, degraded(random, self._detector(random, scenes)))


def _tensors(arrays: Arrays) -> Batch:
    return {key: torch.from_numpy(values) for key, values in arrays.items()}


def _report(model: Lifter, held_out: Batch) -> str:
    with torch.no_grad():
        live, whole = model(held_out)
    errors = [1000 * (each["joints"] - held_out["joints"]).norm(dim=-1).mean() for each in (live, whole)]
    terms = " ".join(f"{name} {value:.3f}" for name, value in losses(whole, held_out).items())
    return f"held-out joint error: causal {errors[0]:.1f} mm, whole clip {errors[1]:.1f} mm; {terms}"


def work(arguments: argparse.Namespace) -> None:
    model, first = Lifter(), 0
    if arguments.refine:
        model.load_state_dict({name: torch.from_numpy(values) for name, values in np.load(arguments.refine).items()})
    checkpoint = arguments.work / f"checkpoint_{arguments.steps}.pt"
    if checkpoint.exists():
        state = torch.load(checkpoint, weights_only=True)
        model.load_state_dict(state["model"])
        first = state["step"]
    motions = Motions(arguments.motion)
    source = _Examples(
        motions, tracked_footage(motions, arguments.work, arguments.shards), np.random.default_rng(first)
    )

    def loss_at(step: int) -> torch.Tensor:
        batch = source.batch(step + 1 - first)
        live, whole = (torch.stack(list(losses(each, batch).values())).sum() for each in model(batch))
        return 0.5 * live + whole

    def keep_and_report(done: int) -> str:
        with atomic_path(checkpoint) as scratch:
            torch.save({"model": model.state_dict(), "step": done}, scratch)
        return _report(model, source.held_out)

    rate, matrices = 1.3e-3 if arguments.refine else 2.5e-3, block_matrices(model)
    optimise(
        model, loss_at, arguments.steps, matrices=matrices, rate=rate, decay=0.05, first=first, report=keep_and_report
    )
    save_weights(model.state_dict(), arguments.output)
    checkpoint.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of format-1 clips")
    parser.add_argument("--steps", type=count, default=5000)
    parser.add_argument("--shards", type=count, default=32, help="of tracked footage, 2000 frames each")
    parser.add_argument("--work", type=Path, default=cache_folder() / "training" / "lifter")
    parser.add_argument("--refine", type=Path, metavar="WEIGHTS", help="start from these weights, at a lower rate")
    run_command(parser, weights.FOLDER / "lifter.npz", work)


if __name__ == "__main__":
    main()
