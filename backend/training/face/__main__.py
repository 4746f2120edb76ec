"""Render, train, write the weights and print the test figures."""

import argparse
import os
from pathlib import Path

import cv2
import numpy as np
import torch

from posewright.scene.face.networks import FaceNetworks
from posewright.scene.face.regions import REGIONS
from posewright.weights import FOLDER, read_weights
from training.face.fitting import fit, with_mirrors
from training.face.report import report
from training.face.samples import NEUTRALS, features_of, load_people
from training.loop import count, run_command, save_weights

_TEST_PEOPLE = 100  # the first seeds; training takes those after them


def work(arguments: argparse.Namespace) -> None:
    # The meshes, pictures and networks are all too small to gain from threads.
    os.environ.setdefault("LP_NUM_THREADS", "0")
    cv2.setNumThreads(1)
    torch.set_num_threads(1)

    people = with_mirrors(load_people(range(_TEST_PEOPLE, _TEST_PEOPLE + arguments.people), arguments.renders))
    average = np.nanmean(features_of(people)[:, :NEUTRALS], (0, 1)).astype(np.float16).astype(np.float32)
    networks = torch.nn.ModuleDict({region.name: fit(region, people, average, arguments.steps) for region in REGIONS})
    networks.register_buffer("average", torch.from_numpy(average))
    save_weights(networks.state_dict(), arguments.output)
    trained = FaceNetworks(read_weights(arguments.output))
    print(report(trained, load_people(range(min(_TEST_PEOPLE, arguments.people)), arguments.renders)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.face", description=__doc__)
    parser.add_argument("--people", type=count, default=700, help="rendered people to train on")
    parser.add_argument("--steps", type=count, default=1100, help="for each of the five networks")
    parser.add_argument("--renders", type=Path, help="a folder that keeps the tracked renders between runs")
    run_command(parser, FOLDER / "face.npz", work)


if __name__ == "__main__":
    main()
