"""The capture's camera in the scene, with the footage behind the character."""

import math
import os
from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from posewright.errors import PosewrightError
from posewright.motion.camera import Camera
from posewright.motion.clip import Clip
from posewright.retarget.bake import stage

from .actions import Channel, Draft, set_action
from .armature import read_body
from .settings import first_frame, frame_rate, retarget_settings

_SENSOR = 36.0  # mm across the longer side


def add_camera(
    context: bpy.types.Context,
    rig: bpy.types.Object,
    clip: Clip,
    footage_path: str | os.PathLike[str] | None,
    *,
    shared_floor: bool = False,
) -> bpy.types.Object:
    """Add the clip's camera where it sees the baked rig as it saw the performer, and make it the scene's camera."""
    if (lens := clip.camera) is None:
        raise PosewrightError("This clip has no camera: only motion captured from footage does")
    scene, settings = context.scene, retarget_settings(context.scene, shared_floor)
    staged = stage(read_body(rig), clip, frame_rate(scene), settings)
    footage = _load(Path(footage_path)) if footage_path else None

    flip = np.array([-1.0 if settings.mirror else 1.0, 1, 1])
    matrix = np.eye(4)
    matrix[:3, :3] = staged.placement.turn @ (flip[:, None] * lens.rotation.T * flip * [1, -1, -1])
    matrix[:3, 3] = staged.placement(flip * lens.to_world(np.zeros(3)))

    data = bpy.data.cameras.new(f"{rig.name} Camera")
    longer, off_centre = max(lens.size), np.array(lens.centre) - (np.array(lens.size) - 1) / 2
    data.sensor_width, data.lens = _SENSOR, _SENSOR * lens.focal / longer
    data.shift_x, data.shift_y = off_centre * [-flip[0], 1] / longer
    data.clip_start, data.clip_end = 0.05 * staged.placement.scale, 1000 * staged.placement.scale
    if footage:
        _show_behind(data, footage, lens, settings.mirror)
        _keep_time(footage, staged.clip, first_frame(scene))

    camera = bpy.data.objects.new(data.name, data)
    camera.matrix_world = Matrix(matrix.tolist())
    context.collection.objects.link(camera)
    scene.camera = camera
    scene.render.resolution_x, scene.render.resolution_y = lens.size
    return camera


def _load(path: Path) -> bpy.types.MovieClip:
    try:
        footage = bpy.data.movieclips.load(str(path))
    except RuntimeError as error:
        raise PosewrightError(f"Blender cannot read the footage {path}") from error
    if not footage.size[0]:
        bpy.data.movieclips.remove(footage)
        raise PosewrightError(f"Blender cannot show the footage {path}")
    return footage


def _show_behind(data: bpy.types.Camera, footage: bpy.types.MovieClip, lens: Camera, mirror: bool) -> None:
    data.show_background_images = True
    background = data.background_images.new()
    background.source, background.clip = "MOVIE_CLIP", footage
    background.alpha, background.display_depth, background.frame_method = 1.0, "BACK", "FIT"
    (width, height), stored = lens.size, footage.size
    if (stored[0] - stored[1]) * (width - height) < 0:
        # Before 4.4 Blender ignores a phone's rotation tag, which is a quarter turn clockwise for an upright phone.
        background.rotation, background.scale = math.pi / 2, max(lens.size) / min(lens.size)
        background.use_flip_y = mirror
    else:
        background.use_flip_x = mirror


def _keep_time(footage: bpy.types.MovieClip, clip: Clip, start: int) -> None:
    """Blender shows one picture of a movie for each frame of the scene, so another rate needs a moving offset."""
    frames = np.arange(len(clip))
    offsets = np.round((clip.source_start + clip.times) * footage.fps) - frames
    footage.frame_start, footage.frame_offset = start, int(offsets[0])
    if np.ptp(offsets):
        draft = Draft(footage, f"{footage.name} Timing")
        draft.write(Channel("frame_offset", "Timing", offsets[:, None]), start, ())
        set_action(footage, draft.action, draft.slot)
