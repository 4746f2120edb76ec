"""The mesh of the user's own SMPL-X model, skinned to an armature of its joints."""

import bpy
import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.skeleton import NAMES, Y_UP_TO_Z_UP
from posewright.retarget.bake import plan_bake

from . import rigging
from .rigging.animation.actions import Channel, Draft
from .rigging.animation.face_actions import tie_faces
from .rigging.animation.stack import playing_actions
from .rigging.animation.switching import follow_faces
from .rigging.baking.updating import stamp
from .rigging.character.armature import read_body
from .rigging.character.mannequin import attach_skin
from .rigging.settings import first_frame, frame_rate, retarget_settings

_LEAST_WEIGHT = 1e-4
_EXPRESSION_RANGE = 10.0


def add_body(context: bpy.types.Context, arrays: dict[str, np.ndarray]) -> tuple[bpy.types.Object, bpy.types.Object]:
    """The armature and the mesh object, from the arrays that the backend's `fit_body_model` writes."""
    vertices = arrays["vertices"]

    def standing(points: np.ndarray) -> np.ndarray:
        return (points - [0, vertices[:, 1].min(), 0]) @ Y_UP_TO_Z_UP.T

    rig = rigging.add_armature(context, "SMPL-X", standing(arrays["joints"]))
    rig.location = context.scene.cursor.location
    mesh = bpy.data.meshes.new("SMPL-X Body")
    mesh.from_pydata(standing(vertices).tolist(), [], arrays["faces"].tolist())
    mesh.validate()
    mesh.shade_smooth()
    body = bpy.data.objects.new(mesh.name, mesh)

    for name, weights in zip(NAMES, arrays["weights"].T):
        group = body.vertex_groups.new(name=name)
        for vertex in np.flatnonzero(weights > _LEAST_WEIGHT).tolist():
            group.add([vertex], weights[vertex], "REPLACE")
    body.shape_key_add(name="Basis")
    for number, offsets in enumerate(arrays["expression_shapes"]):
        block = body.shape_key_add(name=f"Exp{number:03}", from_mix=False)
        block.data.foreach_set("co", standing(vertices + offsets).ravel())
        block.slider_min, block.slider_max, block.value = -_EXPRESSION_RANGE, _EXPRESSION_RANGE, 0
    attach_skin(context, body, rig)
    return rig, body


def key_expression(context: bpy.types.Context, body: bpy.types.Object, clip: Clip, name: str) -> None:
    """Key the model's expression coefficients, timed as a bake times the body."""
    if "expression" not in clip.channels:
        return
    scene, key = context.scene, body.data.shape_keys
    rig, settings = body.parent, retarget_settings(scene)
    clip, action = plan_bake(read_body(rig), clip, frame_rate(scene), settings).clip, playing_actions(rig)[0]
    draft = Draft(key, f"{name} {body.name}", beside=action)
    for block, values in zip(key.key_blocks[1:], clip.channels["expression"].T):
        channel = Channel(block.path_from_id("value"), "Face", values[:, None])
        draft.write(channel, first_frame(scene), clip.cuts, cyclic=settings.loop)
    tie_faces(action, [draft])
    stamp(action)
    follow_faces(rig, baked=action)
