from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from posewright.evidence.observation import Observation
from posewright.motion.camera import Camera
from posewright.motion.clip import Clip, concatenate
from posewright.motion.skeleton import Y_UP_TO_Z_UP
from posewright.perception.face.tracker import FaceTracker
from posewright.perception.runtime.network import Runtime
from posewright.scene.face import CausalFace, solve_face
from posewright.sources.video import Video

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def track():
    def observations(pictures, quality="balanced"):
        tracker = FaceTracker(Runtime(), quality)
        return [Observation(i / 30, face=tracker.track(picture, i / 30, None)) for i, picture in enumerate(pictures)]

    return observations


@pytest.fixture(scope="session")
def standing():
    """Makes a still body that faces a level camera."""

    def clip(frames, size=(256, 256)):
        poses = np.zeros((frames, 55, 3))
        poses[:, 0, 0] = np.pi / 2
        camera = replace(Camera.from_fov(size, 30), rotation=np.diag([1.0, -1, -1]) @ Y_UP_TO_Z_UP.T)
        return Clip(poses, np.zeros((frames, 3)), 30, camera=camera)

    return clip


@pytest.fixture(params=["offline", "causal"])
def solve(request):
    def causally(clip, observations):
        face = CausalFace()
        newest = np.searchsorted([each.time for each in observations], clip.times + 1e-6) - 1
        return concatenate([face.step(clip.between(i, i + 1), observations[at]) for i, at in enumerate(newest)])

    return solve_face if request.param == "offline" else causally


@pytest.fixture(scope="session")
def rendered(track):
    """A rendered performance of a person not trained on: pictures, observations, true weights and head rotations."""
    pictures = [frame.image.copy() for frame in Video(DATA / "performance.mp4")]
    with np.load(DATA / "performance_truth.npz") as truth:
        return SimpleNamespace(pictures=pictures, seen=track(pictures), **{k: truth[k].astype(float) for k in truth})
