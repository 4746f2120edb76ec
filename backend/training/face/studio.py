"""Filming a random head: its light, lens, background and picture quality."""

from dataclasses import dataclass

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.motion.camera import Camera
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import Y_UP_TO_Z_UP
from training.face.head_mesh import HeadMesh, face_regions, random_head, triangles
from training.renderer import Light, Renderer, over, random_background

SIZE = 256
_VIEW = 0.27  # metres across the picture, at the face
_MIDDLE = np.array([0.0, -0.025, -0.01])  # of the head, which turns about it
_FACING = np.diag([1.0, -1.0, -1.0]) @ Y_UP_TO_Z_UP.T  # from the world to a camera in front of the head


def head_turn(angles: np.ndarray) -> np.ndarray:
    """The world rotation of a head that nods, turns and tilts by `angles`."""
    nod, turn, tilt = axis_angle_to_matrix(np.diag(angles))
    return Y_UP_TO_Z_UP @ turn @ nod @ tilt


@dataclass(frozen=True, eq=False)
class Sitting:
    """One person before one camera."""

    head: HeadMesh
    camera: Camera
    light: Light
    background: np.ndarray
    noise: np.ndarray  # twice the picture's height; each picture takes a strip of it
    blur: float

    @classmethod
    def random(cls, random: np.random.Generator, size: int | None = None) -> "Sitting":
        """`size` is the picture's side, of which the face's width is about half."""
        size = size or int(min(np.exp(random.uniform(np.log(70), np.log(600))), SIZE))
        distance = np.exp(random.uniform(np.log(0.35), np.log(3)))
        centre = ((size - 1) / 2, (size - 1) / 2)
        camera = Camera((size, size), size * distance / _VIEW, centre, _FACING, np.array([0, 0, distance]))
        noise = random.normal(0, random.uniform(0.5, 5), (2 * size, size, 3)).astype(np.int16)
        background = cv2.GaussianBlur(random_background(random, (SIZE, SIZE)), (0, 0), 2)
        light = Light.random(random, camera)
        light = Light(light.towards, light.colour, light.ambient + 0.1)
        return cls(random_head(random), camera, light, background, noise, random.uniform(0.5, 0.9))

    def film(
        self, renderer: Renderer, weights: np.ndarray, turn: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The picture, and the pixels of the vertices that the mesh network's landmarks span."""
        vertices, normals = self.head.pose(weights)
        vertices, size = (vertices - _MIDDLE) @ turn.T, self.camera.size[0]
        whole = Crop(*self.camera.centre, size)
        normals = normals @ turn.T
        facing = (normals[:, 1] < 0.25)[triangles().T].any(0)  # drawing the rest would only cost time
        drawn = renderer.draw(vertices, normals, self.head.colours, triangles()[facing], self.camera, whole, self.light)
        picture = cv2.resize(over(drawn, self.background), (size, size), interpolation=cv2.INTER_AREA)
        noise = self.noise[random.integers(size) :][:size]
        picture = cv2.add(cv2.GaussianBlur(picture, (3, 3), self.blur), noise, dtype=cv2.CV_8U)
        return picture, self.camera.project(vertices[face_regions()[0][::4]])
