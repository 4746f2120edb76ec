"""Rendered people as a depth camera and the body network see them, with their true joints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.motion.camera import Camera
from posewright.motion.clip import Clip
from posewright.motion.rotations import unit
from posewright.motion.skeleton import INDEX, SIDES
from posewright.perception.body.network import BodyNetwork, body_crop
from posewright.perception.runtime.network import Runtime
from training.body_mesh import random_body
from training.renderer import Light, Renderer, over, random_background

SIZE = 256
TRUE_JOINTS = [
    INDEX[f"{side}_{name}"] for name in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle") for side in SIDES
]
_POSES_PER_BODY = 20
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Scene:
    depth: np.ndarray  # a perfect sensor's, in millimetres
    body: BodyLandmarks
    camera: Camera
    joints: np.ndarray  # TRUE_JOINTS in the camera's axes

    def sensed(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The depth in metres with a sensor's faults, and the true joints, for a performer of a random size."""

        def noise(cells: int | np.integer) -> np.ndarray:
            return cv2.resize(random.standard_normal((int(cells),) * 2, np.float32), (SIZE, SIZE))

        scale = np.float32(random.uniform(0.65, 1.15) if random.random() < 0.25 else random.uniform(0.9, 1.1))
        depth = self.depth * (scale / 1000)
        edges = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, np.ones((random.integers(2, 4),) * 2)) > 0.1
        grain = noise(128)
        depth = np.where(edges & (grain > random.uniform(-1, 2)), cv2.blur(depth, (3, 3)), depth)  # flying pixels
        depth += np.float32(random.uniform(0, 0.002)) * np.minimum(depth, 4) ** 2 * noise(random.integers(30, 128))
        holes = edges & (grain < random.uniform(-2, 3)) | (noise(random.integers(12, 60)) > random.uniform(0.7, 3))
        depth[holes | (self.depth == 0)] = 0
        return np.roll(depth, random.integers(-1, 2, 2) * (random.random() < 0.3), (0, 1)), self.joints * scale


def scenes(clips: Sequence[Clip], random: np.random.Generator) -> Iterator[Scene]:
    network, renderer = BodyNetwork(Runtime()), Renderer(SIZE)
    chances = np.array([len(clip) ** 0.5 for clip in clips])
    while True:
        mesh, background = random_body(random).coarse(0.02), random_background(random, (SIZE, SIZE))
        swelling = random.exponential(0.004)  # looser clothes
        for choice in random.choice(len(clips), _POSES_PER_BODY, p=chances / chances.sum()):
            frame = random.integers(len(clips[choice]))
            pose = replace(clips[choice].between(frame, frame + 1), rest_joints=mesh.rest_joints)
            (world,), (joints,) = pose.forward()
            vertices, normals = mesh.pose(world, joints)
            vertices = vertices + swelling * normals
            camera = _camera(random, joints[0], world[0][:, 2])
            pixels = camera.project(joints)
            hips, shoulders = pixels[TRUE_JOINTS[6:8]].mean(0), pixels[TRUE_JOINTS[:2]].mean(0)
            reach = np.linalg.norm(camera.project(vertices) - hips, axis=1).max() * random.uniform(0.95, 1.1)
            crop = body_crop(hips, hips + unit(shoulders - hips) * reach)
            light = Light.random(random, camera)
            picture = over(
                renderer.draw(vertices, normals, mesh.colours, mesh.triangles, camera, crop, light), background
            )
            level = replace(crop, angle=0.0, side=0.85 * crop.side)
            depth, seen_by = _depth(random, renderer, vertices, mesh.triangles, camera, level)
            if random.random() < 0.2:  # the frame's edge or a desk hides the legs
                row = hips[1] + reach * random.uniform(-0.25, 0.6)
                picture[_rows(crop) > row] = random.integers(0, 256, 3)
                depth[_rows(level) > row] = random.choice([0, depth.min() - random.uniform(0, 0.5)])
            body = network.read(picture, crop)
            if body.score > 0.5:
                body = replace(body, pixels=(body.pixels - level.centre) * (SIZE / level.side) + SIZE / 2)
                millimetres = (1000 * depth).clip(0, 60000).astype(np.uint16)
                yield Scene(millimetres, body, seen_by, camera.from_world(joints[TRUE_JOINTS]))


def _camera(random: np.random.Generator, pelvis: np.ndarray, facing: np.ndarray) -> Camera:
    bearing, height = np.arctan2(facing[1], facing[0]) + random.normal(0, 1.3), random.uniform(-0.15, 0.5)
    away = unit(np.array([np.cos(bearing), np.sin(bearing), height]))
    ahead = unit(random.normal(0, [0.2, 0.2, 0.12]) - away)
    right = unit(np.cross(ahead, _UP))
    rotation = np.array([right, np.cross(ahead, right), ahead])
    return Camera((1280, 720), 900.0, (640.0, 360.0), rotation, -rotation @ (pelvis + away * random.uniform(1.8, 4.5)))


def _depth(
    random: np.random.Generator,
    renderer: Renderer,
    vertices: np.ndarray,
    triangles: np.ndarray,
    camera: Camera,
    crop: Crop,
) -> tuple[np.ndarray, Camera]:
    """Metres to the body, a floor and a wall, and the camera whose picture `crop` is. Depth is drawn as a grey."""
    distance = camera.from_world(vertices)[:, 2]
    near, span = distance.min(), np.ptp(distance)
    greys, flat = np.repeat((distance[:, None] - near) / span, 3, axis=1), Light(_UP, np.zeros(3), np.ones(3))
    drawn = renderer.draw(vertices, np.broadcast_to(_UP, vertices.shape), greys, triangles, camera, crop, flat)
    x, y = (np.array(camera.centre) - crop.centre) * (SIZE / crop.side) + SIZE / 2
    seen_by = Camera((SIZE, SIZE), camera.focal * SIZE / crop.side, (x, y))
    up, steps = camera.rotation[:, 2], np.arange(SIZE)
    climb = up[0] * (steps - x) / seen_by.focal + (up[1] * (steps - y) / seen_by.focal + up[2])[:, None]
    floor = (min(vertices[:, 2].min(), 0) - camera.to_world(np.zeros(3))[2]) / np.minimum(climb, -1e-6)
    behind = np.minimum(np.abs(floor), near + span + random.exponential(1.0))
    return np.where(drawn[..., 3] > 0, near + drawn[..., 0] * (span / 255), behind), seen_by


def _rows(crop: Crop) -> np.ndarray:
    """The frame's row under each pixel of the crop."""
    steps = (np.arange(SIZE) - SIZE / 2) * (crop.side / SIZE)
    return crop.y + crop.turn[1, 0] * steps + crop.turn[1, 1] * steps[:, None]
