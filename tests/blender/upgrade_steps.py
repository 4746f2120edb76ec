"""upgrade_steps.py STEP ZIP FOLDER: one sitting in Blender, on the profile in BLENDER_USER_RESOURCES."""

import importlib
import json
import os
import sys
import time
import traceback
from pathlib import Path

import bpy

PACKAGE = "bl_ext.user_default.posewright"
FOOTAGE = Path(__file__).resolve().parents[1] / "data" / "walk_turn.mp4"
SETTINGS = {"quality": "fast", "hands": "relaxed", "use_end": True, "end": 0.5, "mirror": True, "countdown": 0}


def install(archive):
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)


def set_up():
    bpy.context.preferences.system.use_online_access = True
    bpy.ops.posewright.set_up()
    bpy.context.preferences.system.use_online_access = False


def use_release_2(archive, folder):
    """Set up, choose settings, and leave one take baked and one not."""
    install(archive)
    addon = importlib.import_module(PACKAGE)
    set_up()
    bpy.context.preferences.addons[PACKAGE].preferences.body_model = "my model.npz"
    bpy.ops.wm.save_userpref()
    bpy.ops.posewright.add_mannequin()
    for name, value in (SETTINGS | {"live_source": "file", "source": str(FOOTAGE)}).items():
        setattr(bpy.context.scene.posewright, name, value)
    session, takes = addon.live.session, addon.live.takes
    for end in (bpy.ops.posewright.live_stop, session.close):
        bpy.ops.posewright.live_record()
        deadline = time.monotonic() + 120
        while session.current and not any(take.read_bytes().count(b"\n") > 4 for take in takes.unbaked()):
            assert time.monotonic() < deadline, "timed out"
            session.tick()
            time.sleep(0.01)
        end()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))


def upgrade(archive, folder):
    """Over the running release 2, and on with the work."""
    bpy.ops.wm.read_userpref()
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))
    assert sys.modules["posewright"].__version__.startswith("0.2.0")
    os.environ["HOME"], own_home = str(folder), os.environ["HOME"]  # where the recorded takes are moved to
    install(archive)
    os.environ["HOME"] = own_home
    assert importlib.import_module(PACKAGE).backend.environment.state() == "outdated"  # it needs another package
    set_up()
    bpy.ops.posewright.bake()
    write_findings(folder / "upgraded.json")
    bpy.ops.wm.save_userpref()


def restart(_archive, folder):
    bpy.ops.wm.read_userpref()
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))
    (take,) = importlib.import_module(PACKAGE).live.recordings.unbaked()
    bpy.ops.posewright.bake_take(filepath=str(take))
    write_findings(folder / "restarted.json")


def write_findings(path):
    findings = {
        "version": sys.modules["posewright"].__version__,
        "set_up": importlib.import_module(PACKAGE).backend.environment.state(),
        "body_model": bpy.context.preferences.addons[PACKAGE].preferences.body_model,
        "changed_settings": [
            name for name, value in SETTINGS.items() if getattr(bpy.context.scene.posewright, name) != value
        ],
        "actions": sorted(action.name for action in bpy.data.actions if action.frame_range[1] > 1),
    }
    path.write_text(json.dumps(findings))


if __name__ == "__main__":
    status = 0
    try:
        globals()[sys.argv[1]](sys.argv[2], Path(sys.argv[3]))
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    os._exit(status)  # bpy as a module can hang or crash in its own teardown
