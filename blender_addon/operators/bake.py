"""Baking a file, or a folder of files, onto the rig."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import bpy
from bpy.props import FloatProperty, StringProperty

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.motion.clip_file import load_clip
from posewright.options import CaptureOptions

from .. import rigging
from ..backend.results import performers_in
from ..paths import MOTION_SUFFIXES, RELATIVE, VIDEO_SUFFIXES, absolute, picked_source
from ..review import stored
from ..rigging import updating
from ..rigging.stack import switch
from ..status import Progress, status
from ..target import RigHandle, armatures, required_rig
from ..tasks import Task, TaskOperator


def checked_rig(context: bpy.types.Context) -> RigHandle:
    """The target rig, refused now if it cannot take a bake, before a capture is spent on it."""
    rig = required_rig(context)
    rigging.check_rig(rig)
    return RigHandle(rig)


def clip_from(source: Path, options: CaptureOptions, rate: float | None = None) -> Task[Clip]:
    """With the scene's fixes for it. `rate` is the frame rate of a motion file, whatever the file says."""
    fixes = stored.fixes_of(bpy.context.scene, stored.footage_key(source))
    performers = yield from performers_in(source, options, rate, stored.on_clip_clock(fixes, options))
    for warning in stored.left_out(fixes, options):
        status.say("WARNING", warning)
    clip = load_clip(performers[0].clip)
    return replace(clip, rate=rate) if rate and performers[0].clip == source else clip  # our own have no reader


def bake_onto(rig: RigHandle, clip: Clip, name: str, source: Path | None = None, **how: bool) -> str:
    """Bake, and say what was made."""
    return _made(rig, rigging.bake_clip(bpy.context, rig.get(), clip, name, source, **how))


def _made(rig: RigHandle, action: bpy.types.Action) -> str:
    return f'Baked "{action.name}" onto {rig.name}'


class POSEWRIGHT_OT_bake(TaskOperator, bpy.types.Operator):
    """Capture the performance, and key it on the armature as a new action"""

    bl_idname = "posewright.bake"
    bl_label = "Bake"
    bl_options: ClassVar = {"UNDO"}

    filepath: StringProperty(
        description="A video, a photo or a motion file; the panel's where empty",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"} | RELATIVE,
    )

    def task(self, context: bpy.types.Context) -> Task[str]:
        source, rig = picked_source(context, self.filepath), checked_rig(context)
        options, footage = context.scene.posewright.capture_options(), stored.footage_key(source)
        recipe = stored.recipe_of(stored.fixes_of(context.scene, footage), options)
        clip = yield from clip_from(source, options)
        action = rigging.bake_clip(bpy.context, rig.get(), clip, source.stem, source)
        if clip.camera:  # a review may take this action's place, as long as it has not been edited
            updating.stamp(rig.get(), action, footage, recipe)
        return _made(rig, action)


class POSEWRIGHT_OT_import_motion(TaskOperator, bpy.types.Operator):
    """Bake another tool's motion onto the armature: AMASS, Meshcapade, GVHMR, WHAM, BVH or Azure Kinect"""

    bl_idname = "posewright.import_motion"
    bl_label = "Bake with Posewright"
    bl_options: ClassVar = {"UNDO", "INTERNAL"}

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"} | RELATIVE)
    filter_glob: StringProperty(default=";".join(f"*{suffix}" for suffix in MOTION_SUFFIXES), options={"HIDDEN"})

    rate: FloatProperty(
        name="Frame Rate",
        description="Of the motion. 0 reads it from the file, and takes 30 where the file does not say",
        min=0,
        max=1000,
        options={"SKIP_SAVE"},
    )

    def task(self, context: bpy.types.Context) -> Task[str]:
        source, rig = picked_source(context, self.filepath), checked_rig(context)
        clip = yield from clip_from(source, context.scene.posewright.capture_options(), self.rate or None)
        return bake_onto(rig, clip, source.stem, source)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return TaskOperator.invoke(self, context, event) if self.filepath else self.browse(context)


class POSEWRIGHT_FH_drop(bpy.types.FileHandler):
    bl_label = "Posewright"
    bl_import_operator = POSEWRIGHT_OT_import_motion.bl_idname
    bl_file_extensions = ";".join(MOTION_SUFFIXES + VIDEO_SUFFIXES)

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return bool(context.area and context.area.type == "VIEW_3D" and armatures(context))


class POSEWRIGHT_OT_bake_folder(TaskOperator, bpy.types.Operator):
    """Bake each video and motion file of a folder onto the armature, as an action named after it"""

    bl_idname = "posewright.bake_folder"
    bl_label = "Bake Folder"
    bl_options: ClassVar = {"UNDO"}

    directory: StringProperty(subtype="DIR_PATH", options=RELATIVE)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        return self.browse(context)

    def task(self, context: bpy.types.Context) -> Task[str]:
        sources, rig = _sources_in(self.directory), checked_rig(context)
        options = CaptureOptions(**context.scene.posewright.shared_options())  # a range or depth suits one video only
        clips, faults = {}, []
        for number, source in enumerate(sources):
            try:
                clips[source] = yield from _as_part(clip_from(source, options), source.name, number, len(sources))
            except PosewrightError as error:
                faults.append(str(error) if source.name in str(error) else f"{source.name}: {error}")
        baked, chosen = 0, bpy.context.scene.posewright_bake
        with ExitStack() as undo:
            for source, clip in clips.items():
                try:
                    bake_onto(rig, clip, source.stem, source)
                    baked += 1
                    if chosen.continue_motion:  # the next one follows on, wherever this one started
                        switch(undo, chosen, "use_start_frame", False)
                except PosewrightError as error:
                    faults.append(f"{source.name}: {error}")
        if not baked:
            raise PosewrightError(f"No file could be baked. {faults[0]}")
        for fault in faults:
            status.say("WARNING", f"Skipped: {fault}")
        return f"Baked {baked} of {len(sources)} files onto {rig.name}; the Action Editor lists them"


def _sources_in(directory: str) -> list[Path]:
    if not directory:
        raise PosewrightError("Pick a folder first")
    folder = absolute(directory)
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise PosewrightError(f"Cannot read {folder}: {error.strerror or error}") from error
    if sources := [path for path in files if path.suffix.lower() in MOTION_SUFFIXES + VIDEO_SUFFIXES]:
        return sources
    raise PosewrightError(f"{folder} holds no video and no motion file")


def _as_part(task: Task[Clip], label: str, number: int, count: int) -> Task[Clip]:
    try:
        while True:
            yield Progress(label, (number + next(task).share) / count)
    except StopIteration as end:
        return end.value
    finally:
        task.close()


class POSEWRIGHT_OT_pick_rig(bpy.types.Operator):
    """Work on this armature"""

    bl_idname = "posewright.pick_rig"
    bl_label = "Pick Armature"
    bl_options: ClassVar = {"UNDO", "INTERNAL"}

    name: StringProperty()

    def execute(self, context: bpy.types.Context) -> set[str]:
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for thing in context.selected_objects:
            thing.select_set(False)
        rig = context.view_layer.objects.active = context.view_layer.objects.get(self.name)  # None if excluded
        if rig:
            rig.select_set(True)
        context.scene.posewright.picked_rig = self.name
        return {"FINISHED"}


def draw_import_entry(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(POSEWRIGHT_OT_import_motion.bl_idname, text="Motion onto Armature (Posewright)")


CLASSES = [
    POSEWRIGHT_OT_bake,
    POSEWRIGHT_OT_import_motion,
    POSEWRIGHT_FH_drop,
    POSEWRIGHT_OT_bake_folder,
    POSEWRIGHT_OT_pick_rig,
]
