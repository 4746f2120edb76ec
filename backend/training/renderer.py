"""Drawing a vertex-coloured mesh straight into a crop, with moderngl on EGL (Mesa needs no GPU)."""

from dataclasses import dataclass

import cv2
import moderngl
import numpy as np

from posewright.evidence.crop import Crop
from posewright.motion.camera import Camera
from posewright.motion.rotations import unit

_VERTEX_SHADER = """#version 330
uniform mat4 to_clip;
uniform vec3 towards_light, light, ambient;
in vec3 position, normal, colour;
out vec3 shade;
void main() {
    gl_Position = to_clip * vec4(position, 1.0);
    vec3 n = normalize(normal);
    shade = colour * (ambient * (0.8 + 0.2 * n.z) + light * max(dot(n, towards_light), 0.0));
}"""
_FRAGMENT_SHADER = """#version 330
in vec3 shade;
out vec4 pixel;
void main() { pixel = vec4(shade, 1.0); }"""
_NEAR, _FAR = 0.1, 40.0


@dataclass(frozen=True, eq=False)
class Light:
    towards: np.ndarray  # unit, in the world
    colour: np.ndarray
    ambient: np.ndarray

    @classmethod
    def random(cls, random: np.random.Generator, camera: Camera) -> "Light":
        """Mostly from above and from the camera's side."""
        towards = unit(random.normal(0, 0.6, 3) + np.array([0, 0, 0.7]) - 0.7 * camera.rotation[2])
        tint = 1 + random.normal(0, 0.05, 3)
        return cls(towards, tint * random.uniform(0.3, 0.75), tint * random.uniform(0.3, 0.7))


class Renderer:
    def __init__(self, size: int) -> None:
        self._size = size
        self._context = moderngl.create_context(standalone=True, backend="egl")  # type: ignore[arg-type]
        self._context.enable(moderngl.DEPTH_TEST)
        self._program = self._context.program(vertex_shader=_VERTEX_SHADER, fragment_shader=_FRAGMENT_SHADER)
        self._target = self._context.simple_framebuffer((size, size), components=4)
        self._buffers = [self._context.buffer(reserve=12, dynamic=True) for _ in range(4)]
        attributes = [(buffer, "3f", name) for buffer, name in zip(self._buffers, ("position", "normal", "colour"))]
        self._mesh = self._context.vertex_array(self._program, attributes, self._buffers[3])

    def draw(
        self,
        vertices: np.ndarray,
        normals: np.ndarray,
        colours: np.ndarray,
        triangles: np.ndarray,
        camera: Camera,
        crop: Crop,
        light: Light,
    ) -> np.ndarray:
        """RGBA uint8 of a world-space mesh with colours in 0..1, laid out as `crop.cut` would give it."""
        with self._context:
            for buffer, values, kind in zip(self._buffers, (vertices, normals, colours, triangles), "fffi"):
                data = np.ascontiguousarray(values, kind)
                buffer.orphan(data.nbytes)
                buffer.write(data)
            uniforms = {"to_clip": self._to_clip(camera, crop).T, "towards_light": light.towards}
            for name, values in (uniforms | {"light": light.colour, "ambient": light.ambient}).items():
                self._program[name].write(np.ascontiguousarray(values, "f"))  # type: ignore[union-attr]
            self._target.use()
            self._target.clear(0, 0, 0, 0)
            self._mesh.render(vertices=triangles.size)
            return np.frombuffer(self._target.read(components=4), np.uint8).reshape(self._size, self._size, 4)

    def _to_clip(self, camera: Camera, crop: Crop) -> np.ndarray:
        projection = np.zeros((4, 4))
        to_pixels = np.column_stack([camera.focal * np.eye(2), camera.centre - crop.centre])
        projection[:2, :3] = crop.turn[:2, :2].T @ to_pixels * (2 / crop.side)
        projection[:2, 2] += 1 / self._size  # OpenGL puts pixel centres at halves
        projection[2, 2:] = (_FAR + _NEAR) / (_FAR - _NEAR), -2 * _FAR * _NEAR / (_FAR - _NEAR)
        projection[3, 2] = 1
        return projection @ np.vstack([np.column_stack([camera.rotation, camera.translation]), [0, 0, 0, 1]])


def over(rgba: np.ndarray, background: np.ndarray) -> np.ndarray:
    picture = background.copy()
    cv2.copyTo(cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB), np.ascontiguousarray(rgba[..., 3]), picture)
    return picture


def random_background(random: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    """RGB clutter of (width, height): soft patches under boxes, discs and lines."""
    base = random.uniform(30, 220) + random.normal(0, 20, 3)
    image = cv2.resize((base + random.normal(0, 25, (4, 4, 1))).clip(0, 255).astype(np.uint8), size)
    for _ in range(random.integers(0, 45)):
        colour = (base + random.normal(0, 50) + random.normal(0, 20, 3)).clip(0, 255).tolist()
        start = random.uniform(0, size)
        corners = start.astype(int).tolist(), (start + random.normal(0, 0.15 * max(size), 2)).astype(int).tolist()
        match random.integers(4):
            case 0:
                cv2.line(image, *corners, colour, int(random.integers(1, 12)))
            case 1:
                cv2.circle(image, corners[0], int(random.uniform(0, 0.06) * max(size)), colour, -1)
            case _:
                cv2.rectangle(image, *corners, colour, -1)
    return image
