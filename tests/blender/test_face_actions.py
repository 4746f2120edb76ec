"""A take's face stays with its body."""

import numpy as np
import pytest

from blender_scenes import mannequin, write_wave
from posewright.motion.arkit import FACE_SHAPES


def write_take(path, shape):
    weights = np.zeros((31, 52))
    weights[:, FACE_SHAPES.index(shape)] = np.linspace(0, 1, 31)
    return write_wave(path, face_weights=weights)


def expression(bpy, rig, frame=25):
    """The shape keys that show at that frame."""
    bpy.context.scene.frame_set(frame)
    key = rig.children[0].data.shape_keys.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return {block.name for block in key.key_blocks[1:] if block.value > 0.01}


@pytest.fixture
def rig(bpy, tmp_path):
    """The mannequin after Bake Folder."""
    rig = mannequin(bpy)
    write_wave(tmp_path / "blank.npz")
    write_take(tmp_path / "smile.npz", "mouthSmileLeft")
    write_take(tmp_path / "talk.npz", "jawOpen")
    bpy.ops.posewright.bake_folder(directory=str(tmp_path))
    return rig


def test_an_action_knows_its_face_whatever_is_renamed(bpy, addon, rig):
    if bpy.app.version >= (4, 4):
        assert bpy.data.actions.keys() == ["blank", "smile", "talk"]
    key, smile = rig.children[0].data.shape_keys, bpy.data.actions["smile"]
    smile.name, key.name, key.user.name = "Grin", "Shapes", "Skin"
    faces = addon.rigging.face_actions.face_actions
    addon.rigging.actions.set_action(key, *faces(rig, smile)[key])
    assert expression(bpy, rig) == {"mouthSmileLeft"}
    assert not faces(rig, bpy.data.actions["blank"])
