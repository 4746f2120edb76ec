"""Pictures, text and flat shapes over the 3D viewport, in its pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

Colour = tuple[float, ...]
WHITE = (1.0, 1.0, 1.0, 1.0)
_LINEAR = (np.arange(256, dtype=np.float32) / 255) ** 2.2  # the viewport takes linear light
_SHADER = "IMAGE_SCENE_LINEAR_TO_REC709_SRGB" if bpy.app.version >= (5, 0, 0) else "IMAGE"
_RIM = [(math.cos(step * math.tau / 12), math.sin(step * math.tau / 12)) for step in range(13)]


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float

    @property
    def top(self) -> float:
        return self.y + self.height

    @property
    def right(self) -> float:
        return self.x + self.width

    def holds(self, point: Sequence[float] | np.ndarray) -> bool:
        return bool(self.x <= point[0] <= self.right and self.y <= point[1] <= self.top)


class Shapes:
    """Gathers triangles, and draws them at once."""

    def __init__(self) -> None:
        self._corners: list[tuple[float, float]] = []
        self._colours: list[Colour] = []

    def box(self, box: Box, colour: Colour) -> None:
        self._fan([(box.x, box.y), (box.right, box.y), (box.right, box.top), (box.x, box.top)], colour, colour)

    def line(self, start: np.ndarray, end: np.ndarray, width: float, colour: Colour, last: Colour = ()) -> None:
        (x, y), (to_x, to_y) = start.tolist(), end.tolist()
        share = width / 2 / max(math.hypot(to_x - x, to_y - y), 1e-6)
        out_x, out_y = (y - to_y) * share, (to_x - x) * share
        near, far = [(x + out_x, y + out_y), (x - out_x, y - out_y)], [(to_x - out_x, to_y - out_y)]
        self._fan([*near, *far, (to_x + out_x, to_y + out_y)], colour, last or colour)

    def disc(self, centre: np.ndarray, radius: float, colour: Colour) -> None:
        x, y = centre.tolist()
        self._fan([(x + radius * across, y + radius * up) for across, up in _RIM], colour, colour)

    def draw(self) -> None:
        if self._corners:
            shader = gpu.shader.from_builtin("SMOOTH_COLOR")
            gpu.state.blend_set("ALPHA")
            batch_for_shader(shader, "TRIS", {"pos": self._corners, "color": self._colours}).draw(shader)
            gpu.state.blend_set("NONE")
        self._corners, self._colours = [], []

    def _fan(self, corners: list[tuple[float, float]], first_two: Colour, others: Colour) -> None:
        for last in range(2, len(corners)):
            self._corners += [corners[0], corners[last - 1], corners[last]]
            self._colours += [first_two, first_two if last == 2 else others, others]


def texture_of(rgb: np.ndarray) -> gpu.types.GPUTexture:
    """Call it while drawing: only then is there a GPU context."""
    height, width = rgb.shape[:2]
    pixels = np.ones((width * height, 4), np.float32)  # Blender uploads floats only
    pixels[:, :3] = _LINEAR[rgb.reshape(-1, 3)]
    data = gpu.types.Buffer("FLOAT", pixels.size, pixels.ravel())
    return gpu.types.GPUTexture((width, height), format="RGBA16F", data=data)


def draw_texture(texture: gpu.types.GPUTexture, box: Box, mirror: bool = False) -> None:
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
    vertices = {
        "pos": [(box.x + across * box.width, box.y + up * box.height) for across, up in corners],
        "texCoord": [(1 - across if mirror else across, 1 - up) for across, up in corners],
    }
    shader = gpu.shader.from_builtin(_SHADER)
    shader.bind()
    shader.uniform_sampler("image", texture)
    batch_for_shader(shader, "TRI_STRIP", vertices).draw(shader)


def draw_text(text: str, x: float, y: float, size: float, colour: Colour = WHITE) -> None:
    blf.size(0, size)
    for offset, ink in ((max(size / 50, 1), (0.0, 0.0, 0.0, 0.8)), (0, colour)):
        blf.position(0, x + offset, y - offset, 0)
        blf.color(0, *ink)
        blf.draw(0, text)


def covered_width(area: bpy.types.Area, kind: str) -> int:
    """Of the viewport, by its toolbar ("TOOLS") or its sidebar ("UI")."""
    overlapping = bpy.context.preferences.system.use_region_overlap
    return sum(region.width for region in area.regions if overlapping and region.type == kind)


def redraw_viewports() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if (area.type, region.type) == ("VIEW_3D", "WINDOW"):
                    region.tag_redraw()
