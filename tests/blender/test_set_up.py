"""Set-up for real, from the package index that pip is configured with."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from blender_scenes import FOOTAGE, mannequin, until


@pytest.fixture
def environment_of_addon(bpy, addon):
    yield addon.backend.environment
    bpy.context.preferences.system.use_online_access = False
    shutil.rmtree(addon.backend.environment.own_folder(), ignore_errors=True)


def test_set_up_honours_the_online_access_setting(bpy, environment_of_addon):
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        bpy.ops.posewright.set_up()
    assert not environment_of_addon.own_folder().exists()


def test_a_failed_set_up_can_be_run_again_and_then_captures(bpy, environment_of_addon, monkeypatch):
    bpy.context.preferences.system.use_online_access = True
    blenders_own = sorted(Path(sys.prefix).glob("lib/*/site-packages/*"))
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match=r"Set-up failed: No matching.*run it again"):
        patch.setenv("PIP_NO_INDEX", "1")
        bpy.ops.posewright.set_up()
    assert environment_of_addon.state() == "missing"

    bpy.ops.posewright.set_up()
    assert environment_of_addon.state() == "ready"
    assert sorted(Path(sys.prefix).glob("lib/*/site-packages/*")) == blenders_own
    rig, settings = mannequin(bpy), bpy.context.scene.posewright
    settings.use_end, settings.end = True, 0.3
    bpy.ops.posewright.bake(filepath=str(FOOTAGE))
    assert rig.animation_data.action.frame_range[1] > 5

    stamp = environment_of_addon.own_folder() / environment_of_addon.STAMP
    stamp.write_text(json.dumps(json.loads(stamp.read_text()) | {"requirements": ["numpy"]}))
    assert environment_of_addon.state() == "outdated"


def test_the_backend_runs_the_add_ons_own_code_so_it_is_upgraded_with_it(bpy, addon, backend):
    checking = addon.backend.requests.request("check", addon.status.Progress("Checking"))
    with pytest.raises(StopIteration) as end:
        until(lambda: False, lambda: next(checking))
    assert addon.backend.places.wheel().name.startswith(f"posewright-{end.value.value['version']}-")


def test_a_named_environment_that_is_missing_is_named(bpy, addon, backend, tmp_path):
    mannequin(bpy)
    addon.backend.places.preferences().environment = str(tmp_path)
    with pytest.raises(RuntimeError, match="There is no Python at"):
        bpy.ops.posewright.bake(filepath=str(FOOTAGE))
