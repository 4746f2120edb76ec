"""Rendered footage run through the body network, to learn the errors that it really makes."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce
from multiprocessing import get_context
from operator import add
from pathlib import Path

import cv2
import numpy as np

from posewright.files import atomic_path
from posewright.motion.camera import Camera
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, unit
from posewright.motion.skeleton import MEAN_HANDS
from posewright.tracking.body_landmarks import HIPS
from posewright.tracking.body_network import BodyNetwork, body_crop
from posewright.tracking.crop import Crop
from posewright.tracking.network import Runtime
from training.body_mesh import random_body
from training.lifter.cameras import random_camera
from training.lifter.motions import Motion, Motions
from training.lifter.props import Mesh, random_props
from training.lifter.scenes import Arrays, scene, stack
from training.renderer import Light, Renderer, over, random_background

WINDOW = 30
WINDOWS_IN_SHARD = 50
_WITH_COMPANY, _DIM = 0.08, 0.15  # shares of the windows


def tracked_footage(motions: Motions, folder: Path, shards: int) -> Arrays:
    """Scenes with what the tracker saw of them. Finished shards are kept in `folder`, so a run resumes."""
    paths = [folder / f"tracked_{shard:03}.npz" for shard in range(shards)]
    missing = [(motions, shard, path) for shard, path in enumerate(paths) if not path.exists()]
    if missing:
        BodyNetwork(Runtime())  # downloaded and compiled once, before the workers need it
        with get_context("spawn").Pool(_cores()) as pool:
            pool.starmap(_write_shard, missing, chunksize=1)
    loaded = [dict(np.load(path)) for path in paths]
    return {key: np.concatenate([shard[key] for shard in loaded]) for key in loaded[0]}


def _cores() -> int | None:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None


def _write_shard(motions: Motions, shard: int, path: Path) -> None:
    random = np.random.default_rng(shard)
    windows = stack([_film(random, motions, *_tools()) for _ in range(WINDOWS_IN_SHARD)])
    with atomic_path(path) as scratch:
        np.savez(scratch, **windows)  # type: ignore[arg-type]
    print(f"tracked {path.name}", flush=True)


@cache
def _tools() -> tuple[Renderer, BodyNetwork]:
    os.environ.setdefault("LP_NUM_THREADS", "0")  # each worker has one core
    cv2.setNumThreads(0)
    network = BodyNetwork(Runtime())
    return Renderer(network.size), network


def _film(random: np.random.Generator, motions: Motions, renderer: Renderer, network: BodyNetwork) -> Arrays:
    motion, performer = _actor(random, motions)
    camera = random_camera(random, motion)
    pixels = camera.project(motion.joints)
    props = random_props(random, motion, camera)
    other = _passer_by(random, motions, motion, camera) if random.random() < _WITH_COMPANY else None

    background, light = random_background(random, camera.size), Light.random(random, camera)
    blur, size = random.uniform(0.4, 1.1), network.size
    exposure = random.uniform(0.3, 0.8) if random.random() < _DIM else 1.0
    grain = random.integers(0, random.integers(1, 12), (2 * size, size, 3), np.uint8)
    bodies, crop = [], _true_crop(pixels[0])
    for frame in (0, *range(WINDOW)):  # the first frame twice, as the tracker settles on it
        mesh = reduce(add, filter(None, (performer(frame), props, other and other(frame))))
        figures = renderer.draw(mesh.vertices, mesh.normals, mesh.colours, mesh.triangles, camera, crop, light)
        picture = cv2.GaussianBlur(over(figures, crop.cut(background, size)), (3, 3), blur)
        picture = cv2.convertScaleAbs(_within_frame(picture, crop, camera), alpha=exposure)
        seen = network.read(cv2.add(picture, grain[random.integers(size) :][:size]), crop)
        bodies.append(seen)
        truth = _true_crop(pixels[frame])
        astray = np.linalg.norm(seen.pixels[list(HIPS)].mean(0) - truth.centre) > 0.3 * truth.side
        crop = truth if seen.score < 0.5 or astray else seen.crop
    return scene(motion, camera) | {
        "pixels": np.array([seen.pixels for seen in bodies[1:]]),
        "landmarks_3d": np.array([seen.world for seen in bodies[1:]]),
        "visibility": np.array([seen.visibility for seen in bodies[1:]]),
        "seen": np.array([seen.score >= 0.5 for seen in bodies[1:]]),
        "peaks": np.array([seen.peaks for seen in bodies[1:]]),
    }


def _actor(random: np.random.Generator, motions: Motions) -> tuple[Motion, Callable[[int], Mesh]]:
    """A random body's motion, and its mesh in each frame."""
    body = random_body(random).coarse(0.016)
    motion = motions.draw(random, WINDOW, body.scales)
    face_and_fingers = np.vstack([np.zeros((3, 3)), *MEAN_HANDS * random.uniform(0, 2, (2, 1, 1))])
    local = np.concatenate([motion.local, np.tile(axis_angle_to_matrix(face_and_fingers), (WINDOW, 1, 1, 1))], 1)
    world, joints = forward(local, motion.joints[:, 0], body.rest_joints)
    return motion, lambda frame: Mesh(*body.pose(world[frame], joints[frame]), body.colours, body.triangles)


def _passer_by(random: np.random.Generator, motions: Motions, beside: Motion, camera: Camera) -> Callable[[int], Mesh]:
    """Someone else, close by: mostly behind the performer."""
    motion, mesh_at = _actor(random, motions)
    across, along = random.choice([-1, 1]) * random.uniform(0.25, 0.9), random.uniform(-0.5, 1.5)
    shift = (beside.joints - motion.joints).mean((0, 1)) + np.array([across, 0, along]) @ camera.rotation
    shift[2] = beside.joints[..., 2].min() - motion.joints[..., 2].min()

    def moved(frame: int) -> Mesh:
        mesh = mesh_at(frame)
        return replace(mesh, vertices=mesh.vertices + shift)

    return moved


def _true_crop(pixels: np.ndarray) -> Crop:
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
