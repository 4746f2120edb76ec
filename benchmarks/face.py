"""The face, from pictures to weights, on rendered performances of people not trained on. Needs the `train` extra."""

import argparse
import os
import time
from collections.abc import Callable
from typing import TypeVar

import cv2
import numpy as np

from benchmarks.takes import use_f32
from posewright.evidence.observation import Observation
from posewright.motion.clip import Clip, concatenate
from posewright.motion.rotations import matrix_to_axis_angle, transpose
from posewright.motion.skeleton import INDEX, JOINT_COUNT
from posewright.options import QUALITIES
from posewright.perception.face.tracker import FaceTracker
from posewright.perception.runtime.network import Runtime
from posewright.scene.face import CausalFace, solve_face
from training.face.performance import RATE, FilmedFace, perform
from training.face.report import MEASURES, correlations
from training.face.studio import SIZE
from training.renderer import Renderer

_FIRST_SEED = 1_000_000  # far beyond the people of training
_FRAMES = 120

Result = TypeVar("Result")


def main() -> None:
    use_f32()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--quality", choices=QUALITIES, nargs="+", default=["balanced", "fast"])
    arguments = parser.parse_args()
    os.environ.setdefault("LP_NUM_THREADS", "0")
    cv2.setNumThreads(1)
    renderer = Renderer(SIZE)
    takes = [perform(_FIRST_SEED + person, _FRAMES, renderer) for person in range(arguments.people)]
    print(" | ".join([" " * 17, *MEASURES, "head, degrees", "track, ms", "solve, ms"]))
    for quality in arguments.quality:
        tracked = [_track(take, quality) for take in takes]
        for mode, solve in (("offline", solve_face), ("causal", _solve_causally)):
            solved = [_timed(solve, _standing(take), seen) for take, (seen, _) in zip(takes, tracked)]
            clip = concatenate([clip for clip, _ in solved])
            figures = correlations(clip.channels["face_weights"], np.concatenate([take.weights for take in takes]))
            misses = transpose(clip.forward()[0][:, INDEX["head"]]) @ np.concatenate([take.heads for take in takes])
            figures["head, degrees"] = np.degrees(np.linalg.norm(matrix_to_axis_angle(misses), axis=-1)).mean()
            figures["track, ms"] = 1000 * float(np.mean([seconds for _, seconds in tracked]))
            figures["solve, ms"] = 1000 * sum(seconds for _, seconds in solved) / len(clip)
            print(" | ".join([f"{quality:9}{mode:8}", *(f"{value:{len(name)}.2f}" for name, value in figures.items())]))


def _track(take: FilmedFace, quality: str) -> tuple[list[Observation], float]:
    """The observations, and the seconds of CPU that a frame takes once the networks are loaded."""
    tracker = FaceTracker(Runtime(), quality)
    faces = [_timed(tracker.track, picture, frame / RATE, None) for frame, picture in enumerate(take.pictures)]
    observations = [Observation(frame / RATE, face=face) for frame, (face, _) in enumerate(faces)]
    return observations, float(np.mean([seconds for _, seconds in faces[1:]]))


def _standing(take: FilmedFace) -> Clip:
    poses = np.zeros((_FRAMES, JOINT_COUNT, 3))
    poses[:, 0, 0] = np.pi / 2
    return Clip(poses, np.zeros((_FRAMES, 3)), RATE, camera=take.camera)


def _solve_causally(clip: Clip, observations: list[Observation]) -> Clip:
    face, pose = CausalFace(), clip.between(0, 1)
    return concatenate([face.step(pose, observation) for observation in observations])


def _timed(work: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    start = time.process_time()
    return work(*arguments), time.process_time() - start


if __name__ == "__main__":
    main()
