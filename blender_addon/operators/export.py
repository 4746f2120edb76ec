"""Exporting the character for a game engine or another animation tool."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, IntProperty, StringProperty

from posewright.errors import PosewrightError

from ..exporting.export import SUFFIXES, Exported, export_character
from ..exporting.repertoire import actions_for, suits
from ..paths import RELATIVE, absolute
from ..status import status
from ..takes.take import clip_name
from ..target import required_rig, target_rig
from ..tasks import Task, TaskOperator

KINDS = [
    ("FBX", "FBX", "Skeleton, meshes and animations", 0),
    ("GLB", "glTF Binary", "Skeleton, meshes and animations", 1),
    ("BVH", "BVH", "The skeleton's motion alone, in a file for each action", 2),
]


class ExportedAction(bpy.types.PropertyGroup):
    use: BoolProperty(name="Export", description="Export this action", default=True)


class POSEWRIGHT_UL_exported_actions(bpy.types.UIList):
    def draw_item(
        self,
        _context: bpy.types.Context,
        layout: bpy.types.UILayout,
        _owner: object,
        item: ExportedAction,
        _icon: int,
        _active_owner: object,
        _active_name: str,
    ) -> None:
        layout.prop(item, "use", text=item.name, translate=False)


class POSEWRIGHT_OT_export(TaskOperator, bpy.types.Operator):
    """Export the armature as a game skeleton, with its meshes and what it plays, or all its actions"""

    bl_idname = "posewright.export"
    bl_label = "Export Character"

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"} | RELATIVE)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    kind: EnumProperty(name="Format", items=KINDS)
    all_actions: BoolProperty(
        name="All Actions",
        description="Export each of the armature's actions under its name, rather than what it plays now",
    )
    replace: BoolProperty(
        name="Replace Files",
        description="BVH has a file for each action, named after it. Write over files that have those names",
        options={"SKIP_SAVE"},
    )
    actions: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})  # names
    offered: CollectionProperty(type=ExportedAction, options={"HIDDEN", "SKIP_SAVE"})  # the file browser's list
    offered_index: IntProperty(name="Action", options={"HIDDEN", "SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        rig = target_rig(context)
        self.filepath = bpy.path.clean_name(rig.name if rig else "character") + SUFFIXES[self.kind]
        for action in actions_for(rig) if rig else ():
            self.offered.add().name = action.name_full
        return self.browse(context)

    def draw(self, _context: bpy.types.Context) -> None:
        layout = self.layout
        layout.prop(self, "kind")
        layout.prop(self, "all_actions", text=f"All Actions ({len(self.offered)})")
        if self.all_actions:
            layout.template_list("POSEWRIGHT_UL_exported_actions", "", self, "offered", self, "offered_index", rows=8)
            if self.kind == "BVH":
                layout.prop(self, "replace")
        else:
            layout.label(text="Exports what it plays now", icon="INFO")

    def check(self, _context: bpy.types.Context) -> bool:
        """The file browser calls this at each change: the name's ending follows the format."""
        path, before = Path(self.filepath), self.filepath
        if path.suffix.lower() in SUFFIXES.values():
            self.filepath = before.removesuffix(path.suffix)
        self.filepath += SUFFIXES[self.kind] if path.name else ""
        return bool(self.filepath != before)

    def task(self, context: bpy.types.Context) -> Task[str]:
        yield from ()
        rig = required_rig(context, even_if_excluded=True)
        if not self.filepath:
            raise PosewrightError("Give the file a name")
        path = absolute(self.filepath)
        kind = next((kind for kind, suffix in SUFFIXES.items() if path.suffix.lower() == suffix), self.kind)
        path = Path(bpy.path.ensure_ext(str(path), SUFFIXES[kind]))
        done = export_character(context, rig, path, kind, self._chosen_actions(rig), self.replace)
        for warning in done.warnings:
            status.say("WARNING", warning)
        return _summary(rig, done)

    def _chosen_actions(self, rig: bpy.types.Object) -> list[bpy.types.Action] | None:
        if self.actions:
            return [_named(name, rig) for name in dict.fromkeys(item.name for item in self.actions)]
        if not self.all_actions:
            return None
        if not (actions := actions_for(rig)):
            raise PosewrightError(f"{rig.name} has no actions")
        unticked = {item.name for item in self.offered if not item.use}
        if not (ticked := [action for action in actions if action.name_full not in unticked]):
            raise PosewrightError("Tick at least one action")
        return ticked


def _named(name: str, rig: bpy.types.Object) -> bpy.types.Action:
    own = (action for action in actions_for(rig) if clip_name(action) == name)
    if not (action := next(own, None) or bpy.data.actions.get(name)):
        raise PosewrightError(f'There is no action named "{name}"')
    if not suits(action, rig):
        raise PosewrightError(f'"{name}" is not an action for the bones of {rig.name}')
    return action


def _summary(rig: bpy.types.Object, done: Exported) -> str:
    what, (path, *others) = rig.name, done.paths
    if done.animations:
        what += (
            f' with "{done.animations[0]}"' if len(done.animations) == 1 else f" with {len(done.animations)} actions"
        )
    return f"Exported {what} to {path}" + (f" and {len(others)} more beside it" if others else "")


CLASSES: list[type] = [ExportedAction, POSEWRIGHT_UL_exported_actions, POSEWRIGHT_OT_export]
