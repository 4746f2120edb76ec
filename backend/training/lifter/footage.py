"""Rendered footage run through the body network, to learn the errors that it really makes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from operator import add
from pathlib import Path

import numpy as np

from posewright.evidence.body_landmarks import HIPS
from posewright.motion.camera import Camera
from posewright.perception.body.network import BodyNetwork
from training.body_mesh import random_body
from training.filming import Look, acting, shards_of, studio, true_crop
from training.lifter.cameras import random_camera
from training.lifter.motions import Motion, Motions
from training.lifter.props import Mesh, random_props
from training.lifter.scenes import Arrays, scene, stack
from training.renderer import Light, Renderer, over, random_background

WINDOW = 30
WINDOWS_IN_SHARD = 50
_WITH_COMPANY = 0.08  # a share of the windows


def tracked_footage(motions: Motions, folder: Path, shards: int) -> Arrays:
    """Scenes with what the tracker saw of them. Finished shards are kept in `folder`."""
    loaded = [dict(np.load(path)) for path in shards_of(partial(_shard, motions), folder, "tracked", shards)]
    return {key: np.concatenate([shard[key] for shard in loaded]) for key in loaded[0]}


def _shard(motions: Motions, random: np.random.Generator) -> Arrays:
    return stack([_film(random, motions, *studio()) for _ in range(WINDOWS_IN_SHARD)])


def _film(random: np.random.Generator, motions: Motions, renderer: Renderer, network: BodyNetwork) -> Arrays:
    motion, performer = _actor(random, motions)
    camera = random_camera(random, motion)
    pixels = camera.project(motion.joints)
    props = random_props(random, motion, camera)
    other = _passer_by(random, motions, motion, camera) if random.random() < _WITH_COMPANY else None

    background, light = random_background(random, camera.size), Light.random(random, camera)
    look = Look.random(random, network.size)
    bodies, crop = [], true_crop(pixels[0])
    for frame in (0, *range(WINDOW)):  # the first frame twice, as the tracker settles on it
        mesh = reduce(add, filter(None, (performer(frame), props, other and other(frame))))
        figures = renderer.draw(mesh.vertices, mesh.normals, mesh.colours, mesh.triangles, camera, crop, light)
        picture = over(figures, crop.cut(background, network.size))
        seen = network.read(look.given_to(picture, crop, camera, random), crop)
        bodies.append(seen)
        truth = true_crop(pixels[frame])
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
    return motion, acting(random, body, motion)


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
