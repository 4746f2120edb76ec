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
from training.relief.model import Evening, Relief, Stills, errors_of, loss_of
from training.relief.stills import film_stills
from training.relief.targets import targets_of
from training.temporal import block_matrices

_BATCH, _HELD_OUT = 1024, 4000


def load_stills(paths: Sequence[Path]) -> tuple[Stills, Evening]:
    """With their spots evened out."""
    evening, shards = Evening(torch.from_numpy(np.load(paths[0])["spots"])), []
    for path in paths:
        filmed = dict(np.load(path))
        shard = {key: torch.from_numpy(values) for key, values in targets_of(filmed).items()}
        spots, answers = torch.from_numpy(filmed["spots"]), torch.from_numpy(filmed["answers"])
        shards.append(shard | {"spots": evening(spots), "answers": answers})
    return {key: torch.cat([shard.pop(key) for shard in shards]) for key in list(shards[0])}, evening


def train(model: Relief, stills: Stills, steps: int) -> None:
    total = len(stills["depths"])
    kept_back = min(_HELD_OUT, total // 4)

    def some(chosen: torch.Tensor) -> Stills:
        return {key: values[chosen] for key, values in stills.items()}

    def report(_: int) -> str:
        held_out = some(torch.arange(kept_back))
        with torch.no_grad():
            said = model.eval()(held_out)
        model.train()
        deep, across, axes = (errors[held_out["shown"] > 0].mean() for errors in errors_of(said, held_out))
        exchanged = held_out["exchanges"] > 0
        misnamed = ((said["exchanges"] > 0) != exchanged).sum()
        return (
            f"held-out error of joints in the picture: {1000 * deep:.1f} mm in depth, {1000 * across:.1f} across, "
            f"{axes:.3f} in the axes; "
            f"{misnamed} pairs of limbs misnamed, against {exchanged.sum()}"
        )

    def loss_at(_: int) -> torch.Tensor:
        return loss_of(model, some(torch.randint(kept_back, total, (_BATCH,))))

    matrices = [*block_matrices(model), model.joining.enter.weight, model.joining.read.weight]
    optimise(model, loss_at, steps, matrices=matrices, rate=2.5e-3, decay=0.1, report=report)


def work(arguments: argparse.Namespace) -> None:
    shards = shards_of(partial(film_stills, Motions(arguments.motion)), arguments.work, "stills", arguments.shards)
    stills, evening = load_stills(shards)
    model = Relief(stills)
    if arguments.refine:
        arrays = weights.read_weights(arguments.refine)
        model.start_from({name: torch.from_numpy(values) for name, values in arrays.items()}, evening)
    train(model, stills, arguments.steps)
    save_weights(model.shipped(evening), arguments.output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motion", type=Path, help="a folder of format-1 clips")
    parser.add_argument("--steps", type=count, default=1200)
    parser.add_argument("--shards", type=count, default=45, help="of about 3000 stills and 45 MB each")
    parser.add_argument("--work", type=Path, default=cache_folder() / "training" / "relief_3")
    parser.add_argument("--refine", type=Path, metavar="WEIGHTS", help="start from these weights")
    run_command(parser, weights.FOLDER / "relief.npz", work)


if __name__ == "__main__":
    main()
