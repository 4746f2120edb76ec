"""Exporting the baked character, with Blender's own exporters set as a game engine wants them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import addon_utils
import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from posewright.errors import PosewrightError
from posewright.files import atomic_path

from ..paths import RELATIVE, absolute
from ..target import required_rig, target_rig
from ..tasks import Task, TaskOperator

SUFFIXES = {"FBX": ".fbx", "GLB": ".glb"}
EXPORTERS = {"FBX": "io_scene_fbx", "GLB": "io_scene_gltf2"}


class POSEWRIGHT_OT_export(TaskOperator, bpy.types.Operator):
    """Export the armature, its meshes and the animation that it plays"""

    bl_idname = "posewright.export"
    bl_label = "Export Character"

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"} | RELATIVE)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    kind: EnumProperty(name="Format", items=[("FBX", "FBX", ""), ("GLB", "glTF Binary", "")])

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        rig = target_rig(context)
        self.filepath = bpy.path.clean_name(rig.name if rig else "character") + SUFFIXES[self.kind]
        return self.browse(context)

    def check(self, _context: bpy.types.Context) -> bool:
        """The file browser calls this at each change: the name's ending follows the format."""
        path, before = Path(self.filepath), self.filepath
        if path.suffix.lower() in SUFFIXES.values():
            self.filepath = before.removesuffix(path.suffix)
        self.filepath += SUFFIXES[self.kind] if path.name else ""
        return bool(self.filepath != before)

    def task(self, context: bpy.types.Context) -> Task[str]:
        yield from ()
        rig = required_rig(context)
        if not self.filepath:
            raise PosewrightError("Give the file a name")
        path = absolute(self.filepath)
        kind = next((kind for kind, suffix in SUFFIXES.items() if path.suffix.lower() == suffix), self.kind)
        path = Path(bpy.path.ensure_ext(str(path), SUFFIXES[kind]))
        if not addon_utils.check(EXPORTERS[kind])[1]:
            raise PosewrightError(f"Blender's own {kind} exporter is off: enable it in Preferences > Add-ons")
        with _only_character(context, rig), atomic_path(path) as draft:
            try:
                (_write_fbx if kind == "FBX" else _write_glb)(str(draft))
            except RuntimeError as error:
                raise PosewrightError(f"Blender's exporter failed: {str(error).strip().splitlines()[-1]}") from error
        return f"Exported {path}"


def _write_fbx(path: str) -> None:
    bpy.ops.export_scene.fbx(
        filepath=path,
        use_selection=True,
        use_mesh_modifiers=False,  # applying them would drop the shape keys
        use_armature_deform_only=True,
        add_leaf_bones=False,
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0.0,  # simplifying makes planted feet slide
        path_mode="COPY",
        embed_textures=True,
    )


def _write_glb(path: str) -> None:
    bpy.ops.export_scene.gltf(
        filepath=path,
        export_format="GLB",
        use_selection=True,
        export_def_bones=True,
        export_animation_mode="SCENE",
        export_anim_scene_split_object=False,  # body and face play as one animation
        export_anim_slide_to_zero=True,
    )


@contextmanager
def _only_character(context: bpy.types.Context, rig: bpy.types.Object) -> Iterator[None]:
    """Select the rig and its meshes, and end the scene with the action; then put everything back."""
    scene, objects = context.scene, context.view_layer.objects
    selected, active, mode = list(objects.selected), objects.active, objects.active and objects.active.mode
    frames, hidden = (scene.frame_start, scene.frame_end), rig.hide_get()
    if mode and mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        rig.hide_set(False)
        meshes = {thing for thing in rig.children_recursive if thing.type == "MESH"}
        for thing in objects:
            thing.select_set(thing == rig or thing in meshes or thing.find_armature() == rig)
        objects.active = rig
        if (animation := rig.animation_data) and animation.action and not animation.nla_tracks:
            scene.frame_start, scene.frame_end = (round(frame) for frame in animation.action.frame_range)
        yield
    finally:
        scene.frame_start, scene.frame_end = frames
        for thing in objects:
            thing.select_set(thing in selected)
        rig.hide_set(hidden)
        objects.active = active
        if mode and mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)


CLASSES: list[type] = [POSEWRIGHT_OT_export]
