"""Editing, resetting, saving and loading a rig's bone map."""

from typing import ClassVar

import bpy
from bpy.props import StringProperty

from posewright.errors import PosewrightError
from posewright.retarget.mapping.bone_map import BoneMap, best_guess
from posewright.retarget.mapping.map_file import load_map, save_map

from ..rigging.character.armature import read_rig
from ..rigging.character.stored_map import store_map, stored_map
from ..target import target_rig


def current_map(rig: bpy.types.Object) -> BoneMap:
    """The edited map, or else as much as can be found."""
    return stored_map(rig) or best_guess(read_rig(rig))[0]


class MapOperator:
    bl_options: ClassVar = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        rig = target_rig(context)
        return rig is not None and not rig.library

    def execute(self: bpy.types.Operator, context: bpy.types.Context) -> set[str]:
        try:
            self.run(target_rig(context))
        except PosewrightError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


class MapFileOperator(MapOperator):
    file_name = "bone_map.json"
    __annotations__ = {
        "filepath": StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"}),
        "filter_glob": StringProperty(default="*.json", options={"HIDDEN"}),
    }

    def invoke(self: bpy.types.Operator, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        self.filepath = self.filepath or self.file_name
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class EditMap(MapOperator, bpy.types.Operator):
    """Keep the map on this rig, so that you can change any bone in it"""

    bl_idname = "posewright.edit_map"
    bl_label = "Edit Bone Map"

    def run(self, rig: bpy.types.Object) -> None:
        store_map(rig, current_map(rig))


class ResetMap(MapOperator, bpy.types.Operator):
    """Drop your changes and map the rig automatically"""

    bl_idname = "posewright.reset_map"
    bl_label = "Reset Bone Map"

    def run(self, rig: bpy.types.Object) -> None:
        store_map(rig, None)


class SaveMap(MapFileOperator, bpy.types.Operator):
    """Save the bone map to a file, for other rigs with the same bones"""

    bl_idname = "posewright.save_map"
    bl_label = "Save Bone Map"
    bl_options: ClassVar = {"REGISTER"}
    __annotations__ = {"check_existing": bpy.props.BoolProperty(default=True, options={"HIDDEN"})}

    def run(self, rig: bpy.types.Object) -> None:
        if not self.filepath:
            raise PosewrightError("Choose a file to save the bone map to")
        save_map(current_map(rig), bpy.path.abspath(self.filepath))


class LoadMap(MapFileOperator, bpy.types.Operator):
    """Give the rig a saved bone map"""

    bl_idname = "posewright.load_map"
    bl_label = "Load Bone Map"

    def run(self, rig: bpy.types.Object) -> None:
        bone_map = load_map(bpy.path.abspath(self.filepath), rig.data.bones.keys())
        if fault := bone_map.fault(read_rig(rig)):
            raise PosewrightError(f"The bone map does not fit {rig.name}: {fault}")
        store_map(rig, bone_map)


CLASSES = [EditMap, ResetMap, SaveMap, LoadMap]
