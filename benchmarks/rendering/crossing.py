"""Two people who hide each other: boxers who circle, or walkers who pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from benchmarks.rendering.recorded import RATE, recorded
from benchmarks.rendering.room import Mesh, joined, random_room
from posewright.evidence.crop import Crop
from posewright.motion.camera import Camera
from posewright.motion.floors import Z
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import NAMES
from training.body_mesh import BodyMesh, random_body
from training.renderer import Light, Renderer

_FIRST_SEED = 3_000_000  # far beyond those of training
_LEVEL = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
_LENS = Camera.from_fov((640, 480), 50)
_CAMERA = Camera(_LENS.size, _LENS.focal, _LENS.centre, _LEVEL, -_LEVEL @ [0.0, -4.0, 1.0])
_BLACK, _WHITE, _SKIN = np.full(3, 0.08), np.full(3, 0.9), np.array([0.75, 0.52, 0.4])
_GARMENTS = {"suits": ("pelvis", "hip", "knee", "spine", "collar", "shoulder"), "shorts": ("pelvis", "hip")}
_REST_SECONDS = 0.5  # before and after


@dataclass(frozen=True)
class Crossing:
    seed: int
    seconds: float  # in which they change places
    clothes: str  # black and white "suits" or "shorts", or their "own"
    circling: bool


def filmed(crossing: Crossing, renderer: Renderer) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each picture, with the pixels (2, 55, 2) of the nearer person's joints and the further one's."""
    random = np.random.default_rng(_FIRST_SEED + crossing.seed)
    bodies, room, light = [random_body(random) for _ in range(2)], random_room(random), Light.random(random, _CAMERA)
    shades = random.permutation([_BLACK, _WHITE])
    colours = [_dressed(body, crossing.clothes, shade) for body, shade in zip(bodies, shades)]
    motions = [recorded("presenter" if crossing.circling else "walk_turn", b.rest_joints).forward() for b in bodies]
    times = np.arange(-_REST_SECONDS, crossing.seconds + _REST_SECONDS, 1 / RATE)
    for frame, share in enumerate(np.clip(times / crossing.seconds, 0, 1)):
        meshes, pixels = [room], []
        for number, (body, (world, joints)) in enumerate(zip(bodies, motions)):
            at = (frame + 45 * number) % len(joints)
            place, heading = _stand(crossing.circling, share, 1 - 2 * number)
            ahead = world[at, 0, :, 2]
            turn = axis_angle_to_matrix((heading - np.arctan2(ahead[1], ahead[0])) * Z)
            points = (joints[at] - joints[at, 0] * [1, 1, 0]) @ turn.T + place
            meshes.append(Mesh(*body.pose(turn @ world[at], points), colours[number], body.triangles))
            pixels.append(_CAMERA.project(points))
        width, height = _CAMERA.size
        square = renderer.draw(*joined(*meshes), _CAMERA, Crop(width / 2, width / 2, width), light)
        yield cv2.GaussianBlur(cv2.cvtColor(square[:height], cv2.COLOR_RGBA2RGB), (0, 0), 0.6), np.array(pixels)


def _stand(circling: bool, share: float, sign: int) -> tuple[np.ndarray, float]:
    """Where one of the two is, and which way they face. `sign` is 1 for the nearer."""
    if circling:
        angle = np.pi * share
        return -0.55 * sign * np.array([np.cos(angle), np.sin(angle), 0]), angle + np.pi * (sign < 0)
    return sign * np.array([1.8 * share - 0.9, -0.25, 0]), -np.pi / 2 + 1.1 * sign


def _dressed(body: BodyMesh, clothes: str, shade: np.ndarray) -> np.ndarray:
    if clothes == "own":
        return body.colours
    bones = np.array(NAMES)[np.asarray(body.weights.argmax(1)).ravel()]
    covered, head = (
        np.array([any(word in bone for word in words) for bone in bones])[:, None]
        for words in (_GARMENTS[clothes], ("head", "jaw", "eye"))
    )
    return np.where(covered, shade, np.where(head, body.colours, _SKIN))
