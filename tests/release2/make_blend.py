"""Run with Blender 4.2 as a module, in an empty profile: python make_blend.py RELEASE_2_ZIP ITS_ENVIRONMENT"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import bpy
from blend_settings import BAKE, FIXES, OTHER_FIXES, SCENE

DATA = Path(__file__).resolve().parent / "data"
VIDEOS = DATA.parents[1] / "data"

bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
bpy.context.preferences.addons["bl_ext.user_default.posewright"].preferences.environment = sys.argv[2]
bpy.ops.wm.read_homefile(use_empty=True)
folder = Path(tempfile.mkdtemp())
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
bpy.ops.posewright.add_mannequin()
rig, scene = bpy.context.object, bpy.context.scene
bpy.ops.posewright.map_shape(shape="jawOpen", follows="aa")
scene.posewright_volume_fields.head_size = 1.25

for group, values in ((scene.posewright, SCENE), (scene.posewright_bake, BAKE)):
    for name, value in values.items():
        setattr(group, name, value)
for video, fixes in (("presenter.mp4", OTHER_FIXES), ("walk_turn.mp4", FIXES)):
    shutil.copy(VIDEOS / video, folder)
    scene.posewright.source = f"//{video}"
    (folder / "fixes.json").write_text(json.dumps({"posewright_fixes": 1, "fixes": fixes}))
    bpy.ops.posewright.load_fixes(filepath="//fixes.json")
    bpy.ops.posewright.bake()
    if video == "presenter.mp4":
        rig.pose.bones["head"].rotation_quaternion = (0, 1, 0, 0)
        rig.pose.bones["head"].keyframe_insert("rotation_quaternion", frame=3)

bpy.context.view_layer.objects.active = rig.children[0]  # its vertices would be most of the file
bpy.ops.object.mode_set(mode="EDIT")
bpy.ops.mesh.select_all(action="SELECT")
bpy.ops.mesh.decimate(ratio=0.02)
bpy.ops.object.mode_set(mode="OBJECT")
bpy.context.view_layer.objects.active = rig
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"), compress=True)
shutil.copy(folder / "shot.blend", DATA)
os._exit(0)
