"""Rendered stills, each of another pose: the body network's cues, and how deep the joints truly lie."""

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.rotations import unit
from posewright.motion.skeleton import INDEX, SIDES
from posewright.solving import proportions
from posewright.tracking.body_landmarks import in_frame
from posewright.tracking.crop import Crop
from posewright.tracking.follower import PRESENT
from training.body_mesh import BodyMesh, random_body
from training.filming import Look, acting, studio, true_crop
from training.lifter.cameras import random_camera
from training.lifter.motions import Motion, Motions
from training.lifter.props import random_props
from training.lifter.scenes import Arrays
from training.renderer import Light, over, random_background

_BODIES, _WINDOWS = 64, 16  # in a shard, and for each body
_WINDOW, _FRAMES = 24, (2, 21)  # a window's length, and its frames that are filmed
_PAIRS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle", "foot")
_JOINTS = [INDEX["head"], *(INDEX[f"{side}_{name}"] for name in _PAIRS for side in SIDES)]  # as `body_cues.JOINTS`
_HIPS, _SHOULDERS = ([INDEX[f"{side}_{name}"] for side in SIDES] for name in ("hip", "shoulder"))
# How the tracker's own crops lie about the true ones: in sides, the log of the side, and radians.
_SHIFT, _ZOOM, _ZOOM_SPREAD, _TURN = 0.015, -0.04, 0.08, 0.08


def film_stills(motions: Motions, random: np.random.Generator) -> Arrays:
    """One shard, without the stills in which the network sees nobody."""
    stills = []
    for _ in range(_BODIES):
        body, look = random_body(random).coarse(0.02), Look.random(random, studio()[1].size)
        windows = [motions.draw(random, _WINDOW, body.scales) for _ in range(_WINDOWS)]
        stills += [_still(random, body, window.at(frame), look) for window in windows for frame in _FRAMES]
    seen = [still for still in stills if still]
    return {key: np.array([still[key] for still in seen], np.float16) for key in seen[0]}


def _still(random: np.random.Generator, body: BodyMesh, pose: Motion, look: Look) -> Arrays | None:
    (renderer, network), camera = studio(), random_camera(random, pose)
    mesh, pixels = acting(random, body, pose)(0), camera.project(pose.joints[0])
    if props := random_props(random, pose, camera):
        mesh += props
    crop, light = _near(random, true_crop(pixels)), Light.random(random, camera)
    figure = renderer.draw(mesh.vertices, mesh.normals, mesh.colours, mesh.triangles, camera, crop, light)
    picture = over(figure, random_background(random, (network.size, network.size)))
    seen, cues = network.read_with_cues(look.given_to(picture, crop, camera, random), crop)
    if not cues or seen.score < PRESENT:
        return None
    return vars(cues) | {"depths": _depths(pose, camera), "shown": in_frame(pixels[_JOINTS], camera.size)}


def _near(random: np.random.Generator, crop: Crop) -> Crop:
    x, y = crop.centre + random.normal(0, _SHIFT * crop.side, 2)
    return Crop(x, y, crop.side * np.exp(random.normal(_ZOOM, _ZOOM_SPREAD)), random.normal(crop.angle, _TURN))


def _depths(pose: Motion, camera: Camera) -> np.ndarray:
    """Behind the hips, along the ray through the trunk, on a body of average stature."""
    joints = camera.from_world(pose.joints[0]) / proportions.size(pose.scales)
    return (joints[_JOINTS] - joints[_HIPS].mean(0)) @ unit(joints[_HIPS + _SHOULDERS].mean(0))
