"""Which armature the panels and operators work on."""

import bpy

from posewright.errors import PosewrightError


def armatures(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [thing for thing in context.view_layer.objects if thing and thing.type == "ARMATURE"]


def target_rig(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active armature or the one that deforms the active mesh; else the one last picked; else the only one."""
    if active := context.view_layer.objects.active:
        if active.type == "ARMATURE":
            return active
        if rig := active.find_armature():
            return rig
    rigs = armatures(context)
    picked = [rig for rig in rigs if rig.name == context.scene.posewright.picked_rig] or rigs
    return picked[0] if len(picked) == 1 else None


def required_rig(context: bpy.types.Context) -> bpy.types.Object:
    if rig := target_rig(context):
        return rig
    raise PosewrightError(
        "Select an armature" if armatures(context) else "The scene has no armature: add the mannequin"
    )


class RigHandle:
    """Finds a rig again later on. A kept reference would dangle after an undo or a deletion."""

    def __init__(self, rig: bpy.types.Object) -> None:
        self.name = rig.name
        self._session_uid = rig.session_uid

    def get(self) -> bpy.types.Object:
        objects = bpy.context.scene.objects
        rig = objects.get(self.name)
        if rig is None or rig.session_uid != self._session_uid:
            rig = next((thing for thing in objects if thing.session_uid == self._session_uid), None)
        if rig is None:
            raise PosewrightError(f"The armature {self.name} is no longer in the scene")
        self.name = rig.name
        return rig
