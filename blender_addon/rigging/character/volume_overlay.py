"""Drawing a character's volumes over the viewport. They follow its pose, and nothing is added to the scene."""

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from posewright.errors import PosewrightError
from posewright.motion.rotations import nearest_rotation
from posewright.retarget.collision.shape import CharacterShape
from posewright.retarget.collision.wireframe import wireframe

from ...target import RigHandle
from .armature import read_body
from .flesh import read_meshes, stored_edits

_SOLID, _STAND_IN = (0.2, 0.9, 1.0, 0.9), (1.0, 0.7, 0.2, 0.9)
_HIDDEN_SHARE = 0.3  # of the opacity, for lines behind the mesh


class VolumeOverlay:
    """The meshes are read once, since drawing may change nothing. The edits are followed."""

    def __init__(self, rig: bpy.types.Object) -> None:
        self.rig, self._body = RigHandle(rig), read_body(rig)
        self._meshes = read_meshes(rig, self._body)
        self._fit(rig)
        self._handler = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handler, "WINDOW")

    def lines(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends (2 L, 3) of lines in the world: of the volumes that are the meshes', and of those that stand in."""
        rig, described = self.rig.get(), self._body.rig
        if rig.posewright_volumes != self._edits:
            self._fit(rig)
        bones = np.array([rig.pose.bones[name].matrix for name in described.names])
        pose = self._body.pose_of(nearest_rotation(bones[None, :, :3, :3]), bones[None, :, :3, 3])
        ends, parts = wireframe(self.shape, self.shape.common(pose))
        # The body was measured where the object stood then.
        own = (self.shape.in_world(ends) - described.to_world[:3, 3]) @ described.orientation / described.scale
        world = np.array(rig.matrix_world)
        ends, meshed = (own @ world[:3, :3].T + world[:3, 3]).astype(np.float32), self.shape.meshed[parts]
        return ends[meshed].reshape(-1, 3), ends[~meshed].reshape(-1, 3)

    def _fit(self, rig: bpy.types.Object) -> None:
        self.shape, self._edits = CharacterShape(self._body, self._meshes, stored_edits(rig)), rig.posewright_volumes

    def _draw(self) -> None:
        try:
            found = self.lines()
        except (PosewrightError, KeyError):  # the rig, or one of its bones, has gone
            return
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        gpu.state.blend_set("ALPHA")
        for ends, (*colour, opacity) in zip(found, (_SOLID, _STAND_IN)):
            if not len(ends):
                continue
            batch = batch_for_shader(shader, "LINES", {"pos": ends})
            for test, share in (("NONE", _HIDDEN_SHARE), ("LESS_EQUAL", 1)):
                gpu.state.depth_test_set(test)
                shader.uniform_float("color", (*colour, opacity * share))
                batch.draw(shader)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")


shown: VolumeOverlay | None = None


def shown_for(rig: bpy.types.Object) -> VolumeOverlay | None:
    try:
        return shown if shown and shown.rig.get() == rig else None
    except PosewrightError:
        return None


def show(rig: bpy.types.Object | None) -> None:
    """That rig's volumes, in place of any other's."""
    global shown
    if shown:
        shown.close()
    shown = None
    shown = VolumeOverlay(rig) if rig else None
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()
