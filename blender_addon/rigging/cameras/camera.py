"""The capture's camera in the scene."""

from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.motion.filters import interpolate
from posewright.motion.rotations import continuous, matrix_to_quaternion, nearest_rotation
from posewright.retarget.bake import plan_bake

from ...paths import MOTION_SUFFIXES
from ...status import status
from ...target import shown_collection
from ..animation.actions import Channel, Draft, set_action
from ..animation.home import Home
from ..character.armature import read_body
from ..settings import first_frame, frame_rate, retarget_settings
from .backdrop import show_footage
from .viewpoint import Viewpoint, scale_of

_SENSOR = 36.0  # mm across the longer side
_SAME_LENS = 0.01  # mm
_NEAREST, _FARTHEST = 0.05, 1000.0  # metres


def planned_viewpoint(scene: bpy.types.Scene, rig: bpy.types.Object, clip: Clip, source: Path) -> Viewpoint:
    """The one that a bake with the present settings would have."""
    settings = retarget_settings(scene)
    plan = plan_bake(read_body(rig), clip, frame_rate(scene), settings)
    return Viewpoint.of(plan.clip, plan.placement, settings, Home(rig).world, first_frame(scene), source)


def add_camera(context: bpy.types.Context, rig: bpy.types.Object, viewpoint: Viewpoint) -> bpy.types.Object:
    """Add cameras that see the rig as the footage's saw the performer, and make the first view's the scene's."""
    camera = _camera_for(context, rig, viewpoint, f"{rig.name} Camera", viewpoint.size)
    for other in viewpoint.others:
        _camera_for(context, rig, other, f"{rig.name} Camera of {Path(other.source).stem}", viewpoint.size)
    context.scene.camera = camera
    _fit_render(context.scene.render, viewpoint.size)
    if not viewpoint.travels:
        status.say("WARNING", "The motion is baked In Place, so the character does not go along with the performer")
    return camera


def _camera_for(
    context: bpy.types.Context, rig: bpy.types.Object, viewpoint: Viewpoint, name: str, frame: tuple[int, int]
) -> bpy.types.Object:
    """`frame` is the render's size, into which footage of another shape is fitted."""
    home = Home(rig).world
    matrices, metre = home @ viewpoint.matrices, viewpoint.metre * scale_of(home)
    matrices[:, :3, :3] = nearest_rotation(matrices[:, :3, :3])

    data = bpy.data.cameras.new(name)
    longer = max(frame) * max(np.divide(viewpoint.size, frame))  # the frame's longer side, in the footage's pixels
    off_centre = np.array(viewpoint.centre) - (np.array(viewpoint.size) - 1) / 2
    lenses = _SENSOR * viewpoint.focals / longer
    data.sensor_width, data.lens = _SENSOR, lenses[0]
    data.shift_x, data.shift_y = off_centre * [1 if viewpoint.mirrored else -1, 1] / longer
    data.clip_start, data.clip_end, data.display_size = _NEAREST * metre, _FARTHEST * metre, metre
    camera = bpy.data.objects.new(data.name, data)
    camera.matrix_world = Matrix(matrices[0].tolist())
    if len(matrices) > 1:
        _key(camera, matrices, lenses, viewpoint)
    shown_collection(context).objects.link(camera)

    if (source := Path(viewpoint.source)).suffix.lower() not in MOTION_SUFFIXES:
        try:
            show_footage(data, source, viewpoint)
        except PosewrightError as error:
            status.say("WARNING", f"{camera.name} has no footage behind it. {error}")
    return camera


def _key(camera: bpy.types.Object, matrices: np.ndarray, lenses: np.ndarray, viewpoint: Viewpoint) -> None:
    """In every frame of the scene: a camera's shake is not to be smoothed away."""
    first, baked = round(viewpoint.first_frame), np.arange(len(matrices))
    at = (first - viewpoint.first_frame + np.arange(viewpoint.frames)) / viewpoint.stretch
    at = np.where(np.isin(np.floor(at) + 1, viewpoint.cuts), np.floor(at), at)  # never halfway between two shots
    cuts = tuple(np.searchsorted(at, viewpoint.cuts).tolist())
    turns = continuous(matrix_to_quaternion(matrices[:, :3, :3]))
    curves = {camera: {"location": matrices[:, :3, 3], "rotation_quaternion": turns}}
    if np.ptp(lenses) > _SAME_LENS:
        curves[camera.data] = {"lens": lenses[:, None]}
    camera.rotation_mode, action = "QUATERNION", None
    for owner, values in curves.items():
        draft = Draft(owner, camera.name, beside=action)
        for path, each in values.items():
            draft.write(Channel(path, "Camera", interpolate(each, baked, at)), first, cuts)
        set_action(owner, draft.action, draft.slot)
        action = draft.action


def _fit_render(render: bpy.types.RenderSettings, size: tuple[int, int]) -> None:
    """A camera's frame has the render's shape, so that must be the footage's."""
    before = f"{render.resolution_x} x {render.resolution_y}"
    if render.pixel_aspect_x != render.pixel_aspect_y:
        before += f" with pixels of {render.pixel_aspect_x:g}:{render.pixel_aspect_y:g}"
        render.pixel_aspect_x = render.pixel_aspect_y = 1
    render.resolution_x, render.resolution_y = size
    if before != (now := f"{size[0]} x {size[1]}"):
        status.say("INFO", f"The render size is now the footage's, {now}; it was {before}")
