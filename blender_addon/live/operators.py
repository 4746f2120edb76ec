"""The live link's buttons."""

import time
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

import bpy
from bpy.props import FloatVectorProperty, StringProperty

from posewright.errors import PosewrightError

from ..backend.requests import request
from ..operators.bake import checked_rig
from ..status import Progress, refuse
from ..takes.jobs import job_for, required_take
from ..target import RigHandle
from ..tasks import Task, TaskOperator
from . import recordings, session
from .preview import Preview

STOP_SECONDS = 2.0

cameras: list[str] = []  # as last listed


def _started(context: bpy.types.Context) -> Preview:
    if session.current:
        return session.current
    settings, rig = context.scene.posewright, checked_rig(context)
    if settings.live_source == "file":
        if not (source := job_for(context.scene, required_take(context.scene)).path).exists():
            raise PosewrightError(f"{source} does not exist")
        return session.start(rig, str(source))
    if settings.live_source == "stream":
        if not (url := settings.url.strip()):
            raise PosewrightError("Give the stream's address first")
        return session.start(rig, url if "://" in url else f"http://{url}")
    return session.start(rig, settings.webcam or "0")


class _Starter:
    records: ClassVar[bool]

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return not TaskOperator.running and not (session.current and (session.current.armed or not cls.records))

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.posewright
        whole_video = self.records and settings.live_source == "file"  # it will not wait for a countdown
        if whole_video:
            session.close()
        try:
            preview = _started(context)
        except PosewrightError as error:
            return refuse(self, error)
        if whole_video:
            preview.record_now()
        elif self.records:
            preview.record(settings.countdown)
        return {"FINISHED"}


class POSEWRIGHT_OT_live_start(_Starter, bpy.types.Operator):
    """See the character follow the performer. No keys are written"""

    bl_idname = "posewright.live_start"
    bl_label = "Preview"
    records = False


class POSEWRIGHT_OT_live_record(_Starter, bpy.types.Operator):
    """Count down, then record a take until Stop. A video is recorded from its start"""

    bl_idname = "posewright.live_record"
    bl_label = "Record"
    records = True


class POSEWRIGHT_OT_live_stop(TaskOperator, bpy.types.Operator):
    """Release the camera and put the pose back. A take is solved as a whole and is listed and baked"""

    bl_idname = "posewright.live_stop"
    bl_label = "Stop"
    bl_options: ClassVar = {"UNDO"}
    runs_while_live = True

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return session.current is not None

    def task(self, _context: bpy.types.Context) -> Task[str]:
        if not (preview := session.detach()):
            return "Stopped"
        try:
            if preview.take:
                yield from _last_frames_written(preview)
        finally:
            preview.close()
        if preview.take and preview.take.is_file():
            return (yield from recordings.bake(preview.take, preview.rig, preview.take_origin or (0.0, 0.0)))
        return "Stopped; nothing was recorded" if preview.armed else "Stopped"


def _last_frames_written(preview: Preview) -> Task[None]:
    preview.client.send("stop")
    deadline = time.monotonic() + STOP_SECONDS
    with suppress(PosewrightError):  # what is on disk is still worth baking
        while time.monotonic() < deadline and not any(message["type"] == "done" for message in preview.client.poll()):
            yield Progress("Stopping")


class POSEWRIGHT_OT_live_stand_here(bpy.types.Operator):
    """Take where the performer stands now as the floor and the origin"""

    bl_idname = "posewright.live_stand_here"
    bl_label = "Stand Here"

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return session.current is not None

    def execute(self, _context: bpy.types.Context) -> set[str]:
        if session.current:
            session.current.client.send("stand_here")
        return {"FINISHED"}


class POSEWRIGHT_OT_bake_take(TaskOperator, bpy.types.Operator):
    """Solve this take and bake it onto the armature"""

    bl_idname = "posewright.bake_take"
    bl_label = "Bake Take"
    bl_options: ClassVar = {"UNDO", "INTERNAL"}

    filepath: StringProperty(options={"SKIP_SAVE"})
    rig: StringProperty(options={"SKIP_SAVE"})
    origin: FloatVectorProperty(size=2, options={"SKIP_SAVE"})

    def task(self, context: bpy.types.Context) -> Task[str]:
        rig = RigHandle(context.scene.objects[self.rig]) if self.rig else checked_rig(context)
        return (yield from recordings.bake(Path(self.filepath), rig, tuple(self.origin)))


class POSEWRIGHT_OT_discard_take(bpy.types.Operator):
    """Delete this take for good"""

    bl_idname = "posewright.discard_take"
    bl_label = "Discard Take"
    bl_options: ClassVar = {"INTERNAL"}

    filepath: StringProperty(options={"SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return context.window_manager.invoke_confirm(self, event)

    def execute(self, _context: bpy.types.Context) -> set[str]:
        try:
            recordings.discard(Path(self.filepath))
        except PosewrightError as error:
            return refuse(self, error)
        return {"FINISHED"}


class POSEWRIGHT_OT_list_cameras(TaskOperator, bpy.types.Operator):
    """Look for the cameras that are connected"""

    bl_idname = "posewright.list_cameras"
    bl_label = "Find Cameras"
    bl_options: ClassVar = {"INTERNAL"}

    def task(self, _context: bpy.types.Context) -> Task[str]:
        cameras[:] = (yield from request("cameras", Progress("Looking for cameras", 0.5)))["names"]
        if not cameras:
            raise PosewrightError("No camera is connected")
        settings = bpy.context.scene.posewright
        if settings.webcam not in cameras:
            settings.webcam = cameras[0]
        return f"Found {', '.join(cameras)}"


CLASSES = [
    POSEWRIGHT_OT_live_start,
    POSEWRIGHT_OT_live_record,
    POSEWRIGHT_OT_live_stop,
    POSEWRIGHT_OT_live_stand_here,
    POSEWRIGHT_OT_bake_take,
    POSEWRIGHT_OT_discard_take,
    POSEWRIGHT_OT_list_cameras,
]
