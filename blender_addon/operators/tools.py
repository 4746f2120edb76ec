"""Adding to a baked character: the footage's camera, fingers, and the user's own SMPL-X body."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import bpy
import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip_file import load_clip, save_clip

from .. import rigging, smplx_body
from ..backend import places
from ..backend.requests import request, scratch_folder
from ..paths import absolute
from ..rigging.animation.stack import playing_actions
from ..rigging.cameras.camera import planned_viewpoint
from ..rigging.cameras.viewpoint import Viewpoint, played_viewpoint
from ..status import Progress, status
from ..takes import listing, settings, sources
from ..takes.baking import bake_take
from ..takes.jobs import job_for, required_take
from ..takes.take import Take, origin_of
from ..target import RigHandle, required_rig
from ..tasks import Task, TaskOperator
from .bake import checked_rig, summary


class POSEWRIGHT_OT_add_camera(TaskOperator, bpy.types.Operator):
    """Add the camera that filmed the video, with the footage behind it, to see the character over the performer"""

    bl_idname = "posewright.add_camera"
    bl_label = "Add the Video's Camera"
    bl_options: ClassVar = {"UNDO"}

    def task(self, context: bpy.types.Context) -> Task[str]:
        scene, rig = context.scene, RigHandle(required_rig(context))
        played = played_viewpoint(rig.get(), scene.frame_current)
        origin = origin_of(played[0], scene) if played else None
        if played:
            viewpoint, take = played[1], origin[0] if origin else _take_named(scene, played[1].source)
            if take and listing.locate(scene, take) and sources.is_there(take.source):
                viewpoint = replace(viewpoint, source=str(absolute(take.source)))
            own = settings.of_take(take) if take else settings.in_panel(scene)
        else:
            job, rig = job_for(scene, required_take(scene)), checked_rig(context)
            clip = yield from job.capture()
            viewpoint, own = planned_viewpoint(bpy.context.scene, rig.get(), clip, job.path), job.settings
            doubt = f"What {rig.name} plays does not say where its camera stood"
            status.say("WARNING", f"{doubt}, so this one suits a bake with the present settings")
        camera = rigging.add_camera(bpy.context, rig.get(), _with_other_footage(viewpoint, own))
        if origin:
            origin[1].camera = camera.name
        more = f", and {len(viewpoint.others)} more" if viewpoint.others else ""
        return f"Added {camera.name}, of {Path(viewpoint.source).name}{more}: press Numpad 0 to look through it"


def _take_named(scene: bpy.types.Scene, source: str) -> Take | None:
    """For an action that is no take's, such as a copy, and whose footage has moved."""
    named = (take for take in scene.posewright.takes if sources.file_name(take.source) == sources.file_name(source))
    return None if sources.is_there(source) else next(named, None)


def _with_other_footage(viewpoint: Viewpoint, own: settings.Settings) -> Viewpoint:
    """A clip knows the other views by name. Each is in the take's list, or else looked for beside the first."""
    listed, others = [absolute(view["source"]) for view in own["capture"]["views"] if view["source"]], []
    for other in viewpoint.others:
        path = next(
            (path for path in listed if path.name == other.source), Path(viewpoint.source).parent / other.source
        )
        listed = [each for each in listed if each != path]  # two phones may give their videos one name
        others.append(replace(other, source=str(path)))
    return replace(viewpoint, others=tuple(others))


class POSEWRIGHT_OT_add_fingers(TaskOperator, bpy.types.Operator):
    """Add lifelike fingers that suit the arms' motion: to a copy of the action, or as a strip above the NLA's"""

    bl_idname = "posewright.add_fingers"
    bl_label = "Add Fingers to the Action"
    bl_options: ClassVar = {"UNDO"}

    def task(self, context: bpy.types.Context) -> Task[str]:
        rig = checked_rig(context)
        clip, name = rigging.clip_from_action(context, rig.get()), _action_name(rig)
        with scratch_folder() as folder:
            save_clip(clip, folder / "body.npz")
            paths = {"source": str(folder / "body.npz"), "folder": str(folder)}
            reply = yield from request("add_fingers", Progress("Making fingers", 0.5), **paths)
            clip = load_clip(folder / reply["clip"])
        if _action_name(rig) != name:
            raise PosewrightError(f"{rig.name} no longer plays {name}")
        keyed = rigging.bake_clip(bpy.context, rig.get(), clip, f"{name} with fingers", fingers_only=True)
        return summary(rig, keyed.action)


def _action_name(rig: RigHandle) -> str:
    """The topmost action that plays: the active one, or a strip's."""
    return next((action.name for action in playing_actions(rig.get())), "")


class POSEWRIGHT_OT_add_smplx_body(TaskOperator, bpy.types.Operator):
    """Fit your own SMPL-X model to the performer of the video, and add its mesh with the motion on it"""

    bl_idname = "posewright.add_smplx_body"
    bl_label = "Add SMPL-X Body"
    bl_options: ClassVar = {"UNDO"}

    def task(self, context: bpy.types.Context) -> Task[str]:
        if not places.preferences().body_model:
            raise PosewrightError("Pick your SMPL-X model file first")
        job, model = job_for(context.scene, required_take(context.scene)), absolute(places.preferences().body_model)
        if not model.is_file():
            raise PosewrightError(f"{model} does not exist")
        clip = yield from job.capture()
        with scratch_folder() as folder:
            save_clip(clip, folder / "motion.npz")
            paths = {"source": str(folder / "motion.npz"), "model": str(model), "folder": str(folder)}
            reply = yield from request("fit_body_model", Progress("Fitting the body", 0.5), **paths)
            clip = load_clip(folder / reply["clip"])
            with np.load(folder / reply["mesh"], allow_pickle=False) as arrays:
                rig, body = smplx_body.add_body(bpy.context, dict(arrays))
        action = bake_take(job, rig, clip, "alone")
        smplx_body.key_expression(bpy.context, body, clip, action.name)
        return summary(RigHandle(rig), action)


CLASSES = [POSEWRIGHT_OT_add_camera, POSEWRIGHT_OT_add_fingers, POSEWRIGHT_OT_add_smplx_body]
