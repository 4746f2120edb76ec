"""Filming rendered performers through the body network, in shards that are kept."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.files import atomic_path
from posewright.motion.camera import Camera
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, unit
from posewright.motion.skeleton import MEAN_HANDS
from posewright.perception.body.network import BodyNetwork, body_crop
from posewright.perception.runtime.network import Runtime
from training.body_mesh import BodyMesh
from training.lifter.motions import Motion
from training.lifter.props import Mesh
from training.lifter.scenes import Arrays
from training.renderer import Renderer

_DIM = 0.15  # the share of the looks


@dataclass(frozen=True, eq=False)
class Look:
    """How a camera spoils its pictures."""

    blur: float  # pixels
    exposure: float
    grain: np.ndarray  # twice as high as a picture

    @classmethod
    def random(cls, random: np.random.Generator, size: int) -> "Look":
        exposure = random.uniform(0.3, 0.8) if random.random() < _DIM else 1.0
        grain = random.integers(0, random.integers(1, 12), (2 * size, size, 3), np.uint8)
        return cls(random.uniform(0.4, 1.1), exposure, grain)

    def given_to(self, picture: np.ndarray, crop: Crop, camera: Camera, random: np.random.Generator) -> np.ndarray:
        size = len(picture)
        picture = _within_frame(cv2.GaussianBlur(picture, (3, 3), self.blur), crop, camera)
        return cv2.add(cv2.convertScaleAbs(picture, alpha=self.exposure), self.grain[random.integers(size) :][:size])


def shards_of(film: Callable[[np.random.Generator], Arrays], folder: Path, name: str, count: int) -> list[Path]:
    """Files of what `film` gives, each from its own seed. Those that are there are kept, so a run resumes."""
    paths = [folder / f"{name}_{shard:03}.npz" for shard in range(count)]
    missing = [(shard, path) for shard, path in enumerate(paths) if not path.exists()]
    if missing:
        BodyNetwork(Runtime())  # downloaded and compiled once, before the workers need it
        with get_context("spawn").Pool(_cores()) as pool:
            pool.starmap(partial(_write_shard, film), missing, chunksize=1)
    return paths


def _cores() -> int | None:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None


def _write_shard(film: Callable[[np.random.Generator], Arrays], shard: int, path: Path) -> None:
    arrays = film(np.random.default_rng(shard))
    with atomic_path(path) as scratch:
        np.savez(scratch, **arrays)  # type: ignore[arg-type]
    print(f"Filmed {path.name}", flush=True)


@cache
def studio() -> tuple[Renderer, BodyNetwork]:
    os.environ.setdefault("LP_NUM_THREADS", "0")  # each worker has one core
    cv2.setNumThreads(0)
    network = BodyNetwork(Runtime())
    return Renderer(network.size), network


def acting(random: np.random.Generator, body: BodyMesh, motion: Motion) -> Callable[[int], Mesh]:
    """The body's mesh in each frame."""
    fingers = MEAN_HANDS * random.uniform(0, 2, (2, 1, 1))
    face_and_fingers = axis_angle_to_matrix(np.vstack([np.zeros((3, 3)), *fingers]))
    local = np.concatenate([motion.local, np.tile(face_and_fingers, (len(motion.local), 1, 1, 1))], 1)
    world, joints = forward(local, motion.joints[:, 0], body.rest_joints)
    return lambda frame: Mesh(*body.pose(world[frame], joints[frame]), body.colours, body.triangles)


def true_crop(pixels: np.ndarray) -> Crop:
    hips = pixels[1:3].mean(0)
    return body_crop(
        hips, hips + unit(pixels[16:18].mean(0) - hips) * 1.15 * np.linalg.norm(pixels - hips, axis=1).max()
    )


def _within_frame(picture: np.ndarray, crop: Crop, camera: Camera) -> np.ndarray:
    """Repeat the frame's edge over whatever lies beyond it, as `Crop.cut` does."""
    size = len(picture)
    corners = crop.to_frame(np.array([[0.0, 0], [0, size], [size, 0], [size, size]]), size)
    if (corners >= 0).all() and (corners < camera.size).all():
        return picture
    coarse = size // 4
    grid = np.stack(np.meshgrid(*[np.arange(coarse) * 4 + 1.5] * 2), -1)
    inside = crop.to_frame(grid, size).clip(0, np.array(camera.size) - 1)
    lookup = (inside - crop.centre) @ crop.turn[:2, :2] * (size / crop.side) + size / 2
    lookup = cv2.resize(lookup.astype(np.float32), (size, size))
    return cv2.remap(picture, lookup[..., 0], lookup[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
