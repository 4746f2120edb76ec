"""The camera's picture, its caption and the countdown, drawn over the 3D viewport."""

import base64
import math

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from posewright.link.messages import Message

MARGIN = 16
WHITE, RED = (1.0, 1.0, 1.0, 1.0), (1.0, 0.3, 0.25, 1.0)
_LINEAR = (np.arange(256, dtype=np.float32) / 255) ** 2.2  # the viewport takes linear light
_SHADER = "IMAGE_SCENE_LINEAR_TO_REC709_SRGB" if bpy.app.version >= (5, 0, 0) else "IMAGE"


class Overlay:
    def __init__(self) -> None:
        self._picture: Message | None = None
        self._texture: gpu.types.GPUTexture | None = None  # made while drawing: only then is there a GPU context
        self._state = ("", 0, False, False)
        self._handler = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_PIXEL")

    def set_picture(self, picture: Message) -> None:
        self._picture = picture
        _redraw_viewports()

    def update(self, caption: str, countdown: float, *, recording: bool, mirror: bool) -> None:
        if (state := (caption, math.ceil(countdown), recording, mirror)) != self._state:
            self._state = state
            _redraw_viewports()

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handler, "WINDOW")
        self._texture = None
        _redraw_viewports()

    def _draw(self) -> None:
        caption, countdown, recording, mirror = self._state
        region, scale = bpy.context.region, bpy.context.preferences.system.ui_scale
        left, bottom = MARGIN * scale + _toolbar_width(), MARGIN * scale
        if self._picture:
            self._texture, self._picture = _texture_of(self._picture), None
        if texture := self._texture:
            zoom = min(scale, region.width / 3 / texture.width)
            _draw_texture(texture, left, bottom, texture.width * zoom, texture.height * zoom, mirror)
            bottom += texture.height * zoom + MARGIN * scale / 2
        _draw_text(caption, left, bottom, 14 * scale, RED if recording else WHITE)
        if countdown:  # large enough to read from across the room
            _draw_text(str(countdown), left, bottom + 2 * MARGIN * scale, region.height / 2, WHITE)


def _texture_of(picture: Message) -> gpu.types.GPUTexture:
    width, height = picture["width"], picture["height"]
    pixels = np.ones((width * height, 4), np.float32)  # Blender uploads floats only
    pixels[:, :3] = _LINEAR[np.frombuffer(base64.b64decode(picture["rgb"]), np.uint8).reshape(-1, 3)]
    data = gpu.types.Buffer("FLOAT", pixels.size, pixels.ravel())
    return gpu.types.GPUTexture((width, height), format="RGBA16F", data=data)


def _draw_texture(texture: gpu.types.GPUTexture, x: float, y: float, width: float, height: float, mirror: bool) -> None:
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
    vertices = {
        "pos": [(x + across * width, y + up * height) for across, up in corners],
        "texCoord": [(1 - across if mirror else across, 1 - up) for across, up in corners],
    }
    shader = gpu.shader.from_builtin(_SHADER)
    shader.bind()
    shader.uniform_sampler("image", texture)
    batch_for_shader(shader, "TRI_STRIP", vertices).draw(shader)


def _draw_text(text: str, x: float, y: float, size: float, colour: tuple[float, ...]) -> None:
    blf.size(0, size)
    for offset, ink in ((max(size / 50, 1), (0.0, 0.0, 0.0, 0.8)), (0, colour)):
        blf.position(0, x + offset, y - offset, 0)
        blf.color(0, *ink)
        blf.draw(0, text)


def _toolbar_width() -> int:
    overlapping = bpy.context.preferences.system.use_region_overlap
    return sum(region.width for region in bpy.context.area.regions if overlapping and region.type == "TOOLS")


def _redraw_viewports() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if (area.type, region.type) == ("VIEW_3D", "WINDOW"):
                    region.tag_redraw()
