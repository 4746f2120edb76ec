"""What `posewright convert` writes, read back by Blender's own importers."""

import os
import subprocess
import sys

import numpy as np
import pytest

from posewright.motion.clip import Clip
from posewright.motion.clip_file import save_clip
from posewright.motion.skeleton import NAMES, REST_JOINTS


@pytest.fixture
def clip():
    """Every joint turns freely, so that no axis or order can be wrong unseen."""
    rng = np.random.default_rng(0)
    return Clip(rng.normal(0, 1, (5, 55, 3)), rng.normal(0, 1, (5, 3)), 24.0, 1.1 * REST_JOINTS)


def exported(backend, clip, path):
    save_clip(clip, source := path.with_suffix(".npz"))
    python = backend / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    subprocess.run([python, "-m", "posewright", "convert", source, "-o", path], check=True, env=clean)
    return str(path)


def played(bpy, frames):
    """The joints' places (T, 55, 3) on the scene's one armature."""
    (rig,) = (thing for thing in bpy.data.objects if thing.type == "ARMATURE")
    places = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        places.append([rig.matrix_world @ rig.pose.bones[name].head for name in NAMES])
    return np.array(places)


def test_bvh(bpy, backend, clip, tmp_path):
    bpy.ops.import_anim.bvh(filepath=exported(backend, clip, tmp_path / "clip.bvh"), update_scene_fps=True)
    render = bpy.context.scene.render
    assert render.fps / render.fps_base == pytest.approx(24, abs=1e-3)
    assert np.abs(played(bpy, range(1, 6)) - clip.forward()[1]).max() < 1e-4


def test_glb(bpy, backend, clip, tmp_path):
    bpy.ops.import_scene.gltf(filepath=exported(backend, clip, tmp_path / "clip.glb"))
    joints = clip.forward()[1]
    assert np.abs(played(bpy, range(5)) - joints).max() < 1e-4
    body = bpy.data.objects["Body"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    vertices = np.array([body.matrix_world @ vertex.co for vertex in body.data.vertices])
    assert np.linalg.norm(joints[-1, :, None] - vertices, axis=-1).min(1).max() < 1e-4  # the skin follows each bone
