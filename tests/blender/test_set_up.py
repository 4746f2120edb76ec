"""Set-up for real, from the package index that pip is configured with."""

import json
import shutil
import sys
from importlib.metadata import distributions
from pathlib import Path

import pytest

from blender_scenes import FOOTAGE, mannequin, until

THIS_PYTHON = f"cp{sys.version_info.major}{sys.version_info.minor}"


@pytest.fixture
def environment_of_addon(bpy, addon):
    yield addon.backend.environment
    bpy.context.preferences.system.use_online_access = False
    shutil.rmtree(addon.backend.environment.own_folder(), ignore_errors=True)


def test_set_up_honours_the_online_access_setting(bpy, environment_of_addon):
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        bpy.ops.posewright.set_up()
    assert not environment_of_addon.own_folder().exists()


def carry_wheels_for(python, addon, monkeypatch, folder):
    (folder / f"numpy-2.4.6-{python}-{python}-win_amd64.whl").touch()
    (folder / "av-18.1.1-cp311-abi3-win_amd64.whl").touch()
    monkeypatch.setattr(addon.backend.places, "OFFLINE_WHEELS", folder)


def test_an_offline_zip_for_other_pythons_asks_for_the_network(bpy, addon, environment_of_addon, monkeypatch, tmp_path):
    carry_wheels_for("cp399", addon, monkeypatch, tmp_path)
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        bpy.ops.posewright.set_up()
    carry_wheels_for(THIS_PYTHON, addon, monkeypatch, tmp_path)
    assert not addon.backend.install.needs_network()


def test_an_extra_that_an_offline_set_up_leaves_out_is_named(bpy, addon, environment_of_addon, monkeypatch, tmp_path):
    def succeeding(*_):
        yield from ()
        return {}

    carry_wheels_for(THIS_PYTHON, addon, monkeypatch, tmp_path)
    environment_of_addon.adopt(tmp_path, ["realsense"])
    for slow_step in ("_install", "request"):
        monkeypatch.setattr(addon.backend.install, slow_step, succeeding)
    bpy.ops.posewright.set_up()
    assert not environment_of_addon.installed_extras()
    assert any(level == "WARNING" and "RealSense" in text for level, text in addon.status.status.notes)


def test_a_failed_set_up_can_be_run_again_and_then_captures(bpy, addon, environment_of_addon, monkeypatch):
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

    interpreter = environment_of_addon.interpreter()
    assert interpreter.python == Path(sys.executable) and not list(interpreter.packages.parent.rglob("pyvenv.cfg"))
    tested = addon.backend.places.TESTED_VERSIONS.read_text()
    installed = [f"{each.name}=={each.version}" for each in distributions(path=[str(interpreter.packages)])]
    assert len(installed) >= 7 and all(pin.replace("_", "-") in tested for pin in installed)

    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="Set-up failed"):
        patch.setenv("PIP_NO_INDEX", "1")
        bpy.ops.posewright.set_up(extra="realsense")
    assert environment_of_addon.interpreter() == interpreter  # the one that works is kept
    assert len(list(environment_of_addon.own_folder().iterdir())) == 2

    stamp = environment_of_addon.own_folder() / environment_of_addon.STAMP
    made = json.loads(stamp.read_text())
    for change in ({"extras": ["smplx"]}, {"python": [*made["python"][:-1], 99]}, {"packages": "gone"}):
        stamp.write_text(json.dumps(made | change))
        assert environment_of_addon.state() == "outdated"
    stamp.write_text(json.dumps(made))
    (av,) = interpreter.packages.glob("av-*.dist-info")
    for version, state in (("18.1.0", "outdated"), ("18.10.0", "ready"), ("19.0.0", "outdated")):
        av = av.rename(av.with_name(f"av-{version}.dist-info"))
        assert environment_of_addon.state() == state


@pytest.mark.parametrize(
    ("machine", "extra", "cause"),
    [
        (("win32", "arm64"), "none", "not built for Windows on ARM"),
        (("darwin", "arm64", 15), "realsense", "pyrealsense2, which is not built for macOS"),
        (("darwin", "x86_64", 15), "smplx", "Intel Macs"),
        (("darwin", "arm64", 13), "none", "macOS 14 or later"),
    ],
)
def test_what_is_not_built_for_a_machine_is_refused_before_any_download(
    bpy, addon, environment_of_addon, monkeypatch, machine, extra, cause
):
    support, log = addon.backend.support, addon.backend.install.log_path()
    log.unlink(missing_ok=True)
    bpy.context.preferences.system.use_online_access = True
    monkeypatch.setattr(support, "this_machine", lambda: support.Machine(*machine))
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.posewright.set_up(extra=extra)
    assert not log.exists()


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
