"""Real Blender (the bpy wheel) with the built zip installed in a fresh profile."""

import importlib
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = "bl_ext.user_default.posewright"

if not importlib.util.find_spec("bpy"):
    collect_ignore_glob = ["test_*.py"]
else:
    # Blender reads this as it is imported, which a test module may do while it is collected.
    PROFILE = os.environ["BLENDER_USER_RESOURCES"] = tempfile.mkdtemp(prefix="posewright-profile-")
    # The add-on must run on the wheel that its zip carries, not on the checkout.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT / "backend"]
    _outcome = [int(pytest.ExitCode.INTERNAL_ERROR)]

    def pytest_sessionfinish(exitstatus):
        _outcome.append(int(exitstatus))

    @pytest.hookimpl(trylast=True)
    def pytest_unconfigure():
        shutil.rmtree(PROFILE, ignore_errors=True)
        sys.stdout.flush()
        os._exit(_outcome[-1])  # bpy as a module can hang or crash in its own teardown

    def pytest_configure():
        # Now, and not in a fixture, so that test modules can import posewright from the installed wheel.
        import bpy

        from built_zip import built_zip

        archive = os.environ.get("POSEWRIGHT_TEST_ZIP") or str(built_zip())
        bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
        bpy.context.preferences.addons[PACKAGE].preferences.recordings = str(Path(PROFILE, "recordings"))
        # In Blender 4.2, reading this ties bpy.context to the scene, and Rigify does. Left tied to the scene of an
        # earlier file, it crashes the glTF add-on.
        bpy.app.handlers.load_post.append(bpy.app.handlers.persistent(lambda *_: bpy.context.tool_settings))


@pytest.fixture(scope="session")
def addon():
    """The installed package."""
    return importlib.import_module(PACKAGE)


@pytest.fixture
def bpy(addon):
    """Blender with an empty 24 fps scene."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy


@pytest.fixture(scope="session")
def environment():
    if not (ROOT / ".venv").is_dir():
        pytest.skip("needs .venv, which `python dev.py test` makes")
    return ROOT / ".venv"


@pytest.fixture
def backend(bpy, environment):
    """Names the checkout's own environment in the preferences, in place of a set-up."""
    addons = bpy.context.preferences.addons
    addons[PACKAGE].preferences.environment = str(environment)
    yield environment
    addons[PACKAGE].preferences.environment = addons[PACKAGE].preferences.body_model = ""
