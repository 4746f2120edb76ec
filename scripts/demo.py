"""Install the zip into a fresh Blender profile, bake footage onto the mannequin, and save a .blend and a picture.

usage: demo.py ADDON.zip ENVIRONMENT FOOTAGE      (with a Python that has bpy; it writes beside the zip)
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

MOMENTS = 5
SPACING = 1.15  # metres between the figures


def bake(bpy: Any, addon: Path, environment: Path, footage: Path) -> None:
    bpy.ops.extensions.package_install_files(filepath=str(addon), repo="user_default", enable_on_install=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.preferences.addons["bl_ext.user_default.posewright"].preferences.environment = str(environment)
    bpy.context.scene.render.fps = 30
    bpy.context.scene.posewright.source = str(footage)
    bpy.ops.posewright.add_mannequin()
    bpy.ops.posewright.bake(filepath=str(footage))
    bpy.context.scene.frame_end = int(bpy.context.object.animation_data.action.frame_range[1])


def line_up(bpy: Any) -> None:
    """Replace the character with still copies of it at several moments, side by side."""
    scene, rig = bpy.context.scene, bpy.context.object
    meshes = [thing for thing in scene.objects if thing.find_armature() == rig]
    for moment in range(MOMENTS):
        scene.frame_set(scene.frame_start + (scene.frame_end - scene.frame_start) * moment // (MOMENTS - 1))
        hips = rig.matrix_world @ rig.pose.bones["pelvis"].head
        for mesh in meshes:
            posed = bpy.data.meshes.new_from_object(mesh.evaluated_get(bpy.context.evaluated_depsgraph_get()))
            posed.transform(mesh.matrix_world)
            still = bpy.data.objects.new("Moment", posed)
            still.location = (moment - (MOMENTS - 1) / 2) * SPACING - hips.x, -hips.y, 0
            scene.collection.objects.link(still)
            mesh.hide_render = True


def render(bpy: Any, path: Path) -> None:
    scene = bpy.context.scene
    bpy.ops.mesh.primitive_plane_add(size=4000)
    floor = bpy.data.materials.new("Floor")
    floor.diffuse_color = 0.08, 0.09, 0.11, 1
    bpy.context.object.data.materials.append(floor)
    bpy.ops.object.light_add(type="SUN", rotation=(0.8, 0.3, -0.4))
    bpy.context.object.data.energy = 2.5
    bpy.ops.object.camera_add(location=(0, -11, 2.35), rotation=(1.44, 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.lens = 62
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = 0.35, 0.38, 0.42
    scene.render.engine = "CYCLES"  # the only one that needs no graphics driver
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = 16, 1, False
    scene.render.resolution_x, scene.render.resolution_y = 1000, 380
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)


def main(addon: Path, environment: Path, footage: Path) -> int:
    blend, picture = addon.with_name("demo.blend"), addon.with_name("demo.png")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        os.environ["BLENDER_USER_RESOURCES"] = profile
        import bpy

        try:
            bake(bpy, addon, environment, footage)
        except RuntimeError as error:
            print(str(error).strip(), file=sys.stderr)
            return 1
        bpy.ops.wm.save_as_mainfile(filepath=str(blend), compress=True)
        line_up(bpy)
        render(bpy, picture)
    print(f"Wrote {blend} and {picture}", flush=True)
    return 0


if __name__ == "__main__":
    os._exit(main(*map(Path, sys.argv[1:])))  # bpy as a module can hang or crash in its own teardown
