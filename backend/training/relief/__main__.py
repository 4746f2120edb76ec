"""Train the relief network: python dev.py train relief MOTION_FOLDER. Stills that were filmed before are kept."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch

from posewright import weights
from posewright.folders import cache_folder
from training.filming import shards_of
from training.lifter.motions import Motions
from training.loop import count, optimise, run_command, save_weights
from training.relief.model import Relief, Stills, loss_of
from training.relief.stills import film_stills
from training.temporal import block_matrices

_BATCH, _HELD_OUT = 512, 4000


def load_stills(paths: Sequence[Path]) -> Stills:
    shards = [dict(np.load(path)) for path in paths]
    return {key: torch.from_numpy(np.concatenate([shard.pop(key) for shard in shards])) for key in list(shards[0])}


def train(stills: Stills, steps: int) -> Relief:
    model, total = Relief(stills), len(stills["depths"])
    kept_back = min(_HELD_OUT, total // 4)

    def some(chosen: torch.Tensor) -> Stills:
        return {key: values[chosen] for key, values in stills.items()}

    def report(_: int) -> str:
        held_out = some(torch.arange(kept_back))
        with torch.no_grad():
            errors = (model.eval()(held_out)[0] - held_out["depths"]).abs()
        model.train()
        return f"held-out depth error of joints in the picture: {1000 * errors[held_out['shown'] > 0].mean():.1f} mm"

    def loss_at(_: int) -> torch.Tensor:
        return loss_of(model, some(torch.randint(kept_back, total, (_BATCH,))))

    optimise(model, loss_at, steps, matrices=block_matrices(model), rate=2.5e-3, decay=0.1, report=report)
    return model.eval()


def work(arguments: argparse.Namespace) -> None:
    shards = shards_of(partial(film_stills, Motions(arguments.motion)), arguments.work, "stills", arguments.shards)
    save_weights(train(load_stills(shards), arguments.steps).shipped(), arguments.output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of format-1 clips")
    parser.add_argument("--steps", type=count, default=8000)
    parser.add_argument("--shards", type=count, default=128, help="of about 2000 stills and 30 MB each")
    parser.add_argument("--work", type=Path, default=cache_folder() / "training" / "relief")
    run_command(parser, weights.FOLDER / "relief.npz", work)


if __name__ == "__main__":
    main()
