"""Getting this release: over release 1's real zip, and from a release's extension repository."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from blender_scenes import ROOT
from built_zip import RELEASE_1, built_zip, release_1_zip
from posewright import __version__


def in_a_new_blender(profile, *arguments):
    variables = os.environ | {"BLENDER_USER_RESOURCES": str(profile)}
    subprocess.run([sys.executable, *arguments], env=variables, check=True, timeout=900)


def test_upgrading_from_release_1_keeps_takes_settings_and_the_set_up(tmp_path):
    if not (old_zip := release_1_zip()):
        pytest.skip(f"needs git, and the repository's history back to {RELEASE_1}")
    profile, steps = tmp_path / "profile", Path(__file__).with_name("upgrade_steps.py")
    profile.mkdir()
    kept = profile / "extensions" / ".user" / "user_default" / "posewright"

    def takes():
        return {path.name: path.read_bytes() for path in (kept / "takes").iterdir()}

    in_a_new_blender(profile, steps, "use_release_1", old_zip, tmp_path)
    before, set_up_log = takes(), (kept / "setup.log").read_bytes()
    assert sorted(Path(name).suffix for name in before) == [".npz", ".take"]
    (launcher,) = kept.glob("env/*/python")
    launcher.unlink()  # as good as gone in the Microsoft Store's Blender
    expected = {"version": __version__, "set_up": "ready", "body_model": "my model.npz", "changed_settings": []}

    in_a_new_blender(profile, steps, "upgrade", built_zip(), tmp_path)
    assert json.loads((tmp_path / "upgraded.json").read_text()) == expected | {"actions": ["Take 001", "walk_turn"]}
    assert takes() == before

    in_a_new_blender(profile, steps, "restart", "", tmp_path)
    assert json.loads((tmp_path / "restarted.json").read_text()) == expected | {"actions": ["Take 001", "Take 002"]}
    assert (kept / "setup.log").read_bytes() == set_up_log
    shutil.rmtree(profile)


INSTALL_FROM_INDEX = """
import bpy, os, sys
bpy.context.preferences.system.use_online_access = True
repos = bpy.context.preferences.extensions.repos
for built_in in repos:
    built_in.enabled = False
repo = repos.new(name="Studio", module="studio", remote_url=sys.argv[1])
bpy.ops.extensions.repo_sync(repo_directory=repo.directory)
bpy.ops.extensions.package_install(repo_directory=repo.directory, pkg_id="posewright", enable_on_install=True)
os._exit(bpy.ops.posewright.add_mannequin() != {"FINISHED"})
"""


def test_blender_installs_from_a_releases_index(environment, tmp_path):
    (tmp_path / "profile").mkdir()
    (release := tmp_path / "our release").mkdir()
    archive = Path(shutil.copy(built_zip(), release))
    describe = "import pathlib, sys; from scripts.release import describe; describe([pathlib.Path(sys.argv[1])])"
    subprocess.run([environment / "bin" / "python", "-c", describe, archive], cwd=ROOT, check=True)
    digest = hashlib.sha256(archive.read_bytes()).hexdigest()
    assert (release / "SHA256SUMS").read_text() == f"{digest}  {archive.name}\n"
    in_a_new_blender(tmp_path / "profile", "-c", INSTALL_FROM_INDEX, (release / "index.json").as_uri())
