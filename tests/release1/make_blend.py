"""Run with Blender 4.2 as a module, in an empty profile: python make_blend.py RELEASE_1_ZIP OUT.blend"""

import json
import os
import sys
from pathlib import Path

import bpy
from stored_settings import BAKE, SCENE

DATA = Path(__file__).resolve().parent / "data"

bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.posewright.add_mannequin()
rig, scene = bpy.context.object, bpy.context.scene
for mesh in list(bpy.data.meshes):  # they would be most of the file
    bpy.data.meshes.remove(mesh)

bpy.ops.posewright.edit_map()
edited = json.loads(rig.posewright_map)
edited["bones"] |= {"head": None, "left_collar": None}
rig.posewright_map = json.dumps(edited)
bpy.ops.posewright.save_map(filepath=str(DATA / "bone_map.json"))

for group, values in ((scene.posewright, SCENE), (scene.posewright_bake, BAKE)):
    for name, value in values.items():
        assert getattr(group, name) != value, name
        setattr(group, name, value)
scene.posewright.people.add().rig = rig.name
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[2], compress=True, relative_remap=False)
os._exit(0)
