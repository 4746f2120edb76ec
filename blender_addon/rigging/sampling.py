"""Reading a rig's action back as a clip."""

import math

import bpy
import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.motion.rotations import matrix_to_sixd, sixd_to_matrix
from posewright.retarget.bone_map import BoneMap
from posewright.retarget.inverse import clip_from_poses

from .armature import read_body
from .settings import frame_rate


def action_frames(rig: bpy.types.Object) -> range:
    if not (rig.animation_data and rig.animation_data.action):
        raise PosewrightError(f"{rig.name} has no action")
    first, last = rig.animation_data.action.frame_range
    return range(math.floor(first), math.ceil(last) + 1)


def clip_from_action(context: bpy.types.Context, rig: bpy.types.Object) -> Clip:
    """The motion of the rig's present action, constraints and all, with a frame for each of the scene's."""
    body, scene = read_body(rig), context.scene
    frames, described, bones = action_frames(rig), body.rig, rig.pose.bones
    poses, objects = np.empty((len(frames), len(bones), 4, 4), np.float32), np.empty((len(frames), 1, 4, 4))
    shown = scene.frame_current, scene.frame_subframe
    try:
        for row, frame in enumerate(frames):
            scene.frame_set(frame)
            bones.foreach_get("matrix", poses[row].ravel())
            objects[row] = rig.matrix_world
    finally:
        scene.frame_set(shown[0], subframe=shown[1])
    poses = poses[:, [bones.find(name) for name in described.names]].swapaxes(2, 3)  # Blender stores columns first
    matrices = np.linalg.inv(described.to_world) @ objects @ poses
    rotations = sixd_to_matrix(matrix_to_sixd(matrices[..., :3, :3]))
    bone_map = BoneMap({joint: described.names[bone] for joint, bone in body.joints.items()})
    return clip_from_poses(described, rotations, matrices[..., :3, 3], frame_rate(scene), bone_map)
