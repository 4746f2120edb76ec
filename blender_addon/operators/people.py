"""Several performers: finding them, and baking each onto a rig of their own."""

from pathlib import Path
from typing import ClassVar

import bpy

from posewright.errors import PosewrightError
from posewright.motion.clip_file import load_clip

from .. import rigging
from ..backend.results import Performer, performers_in
from ..paths import picked_source
from ..target import RigHandle, exclusion
from ..tasks import Task, TaskOperator
from .bake import bake_onto


def _everyone(context: bpy.types.Context) -> Task[tuple[Path, list[Performer]]]:
    source = picked_source(context)
    return source, (yield from performers_in(source, context.scene.posewright.capture_options("all")))


class POSEWRIGHT_OT_find_people(TaskOperator, bpy.types.Operator):
    """Capture everyone in the video, and list them"""

    bl_idname = "posewright.find_people"
    bl_label = "Find People"
    bl_options: ClassVar = {"UNDO"}

    def task(self, context: bpy.types.Context) -> Task[str]:
        _, performers = yield from _everyone(context)
        people = bpy.context.scene.posewright.people
        rigs = [person.rig for person in people]
        people.clear()
        for number, performer in enumerate(performers):
            person = people.add()
            person.thumbnail = str(performer.thumbnail or "")
            person.rig = rigs[number] if number < len(rigs) else ""
        return f"Found {len(people)} {'person' if len(people) == 1 else 'people'}"


class POSEWRIGHT_OT_bake_people(TaskOperator, bpy.types.Operator):
    """Bake each listed person onto the armature chosen for them, on one shared floor"""

    bl_idname = "posewright.bake_people"
    bl_label = "Bake Each"
    bl_options: ClassVar = {"UNDO"}

    def task(self, context: bpy.types.Context) -> Task[str]:
        cast = _cast(context)
        # A thumbnail is named after its picture, so its name tells a person however they were solved.
        listed = [Path(person.thumbnail).name for person in context.scene.posewright.people]
        source, performers = yield from _everyone(context)
        if listed != [Path(performer.thumbnail or "").name for performer in performers]:
            raise PosewrightError("The video or its options have changed: press Find People again")
        clips = {number: load_clip(performers[number].clip) for number in cast}
        for rig in cast.values():
            rig.get()  # all or none
        for number, rig in cast.items():
            bake_onto(rig, clips[number], f"{source.stem} {number + 1}", source, shared_floor=True)
        return f"Baked onto {', '.join(rig.name for rig in cast.values())}"


def _cast(context: bpy.types.Context) -> dict[int, RigHandle]:
    names = {number: person.rig for number, person in enumerate(context.scene.posewright.people) if person.rig}
    if not names:
        raise PosewrightError("Choose an armature for at least one person")
    cast = {}
    for number, name in names.items():
        if list(names.values()).count(name) > 1:
            raise PosewrightError(f"{name} is chosen for two people; each needs an armature of their own")
        if not (rig := context.scene.objects.get(name)) or rig.type != "ARMATURE":
            raise PosewrightError(f"The scene has no armature named {name}")
        if fault := exclusion(context, rig):
            raise PosewrightError(fault)
        rigging.check_rig(rig)
        cast[number] = RigHandle(rig)
    return cast


CLASSES = [POSEWRIGHT_OT_find_people, POSEWRIGHT_OT_bake_people]
