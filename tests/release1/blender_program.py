"""A user's script for release 1: its operators and settings. The add-on must be installed and have a backend."""

import shutil
from pathlib import Path

import bpy

DATA = Path(__file__).resolve().parent / "data"
VIDEO = DATA.parents[1] / "data" / "presenter.mp4"


def refused(operator, **arguments):
    """The message of an operator that cannot run now."""
    try:
        operator(**arguments)
    except RuntimeError as error:
        return str(error)
    raise AssertionError(f"{operator.idname()} ran")


def main(folder):
    operators, settings = bpy.ops.posewright, bpy.context.scene.posewright
    operators.add_mannequin()
    rig = bpy.context.object
    settings.source, settings.quality, settings.use_end, settings.end = str(VIDEO), "fast", True, 0.6
    operators.bake()
    assert rig.animation_data.action.name == "presenter"
    operators.add_camera()
    assert bpy.context.scene.camera

    operators.bake(filepath=str(DATA / "clip.npz"))
    operators.add_fingers()
    assert rig.animation_data.action.name == "clip with fingers"
    for name in ("hero.fbx", "hero.glb"):
        operators.export(filepath=str(folder / name))
        assert (folder / name).stat().st_size > 10_000

    (folder / "takes").mkdir()
    shutil.copy(DATA / "clip.npz", folder / "takes" / "greeting.npz")
    operators.bake_folder(directory=str(folder / "takes"))
    assert "greeting" in bpy.data.actions

    operators.find_people()
    settings.people[0].rig = rig.name
    operators.bake_people()
    assert rig.animation_data.action.name == "presenter 1"

    assert "SMPL-X" in refused(operators.add_smplx_body)
    assert operators.set_up.get_rna_type().properties["extra"]
    settings.live_source, settings.countdown = "file", 0
    operators.live_start()
    operators.live_stand_here()
    operators.live_record()
    operators.live_stop()
