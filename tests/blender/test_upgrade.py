"""Getting this release: over release 2's real zip, and from a release's extension repository."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from blender_scenes import ROOT
from built_zip import RELEASE_2, built_zip, release_2_zip
from posewright import __version__


def in_a_new_blender(profile, *arguments, **more):
    variables = os.environ | {"BLENDER_USER_RESOURCES": str(profile)} | more
    subprocess.run([sys.executable, *arguments], env=variables, check=True, timeout=900)


def test_upgrading_from_release_2_keeps_takes_and_settings(tmp_path):
    if not (old_zip := release_2_zip()):
        pytest.skip(f"needs git, and the repository's history back to {RELEASE_2}")
    profile, steps = tmp_path / "profile", Path(__file__).with_name("upgrade_steps.py")
    profile.mkdir()
    kept = profile / "extensions" / ".user" / "user_default" / "posewright"

    def takes(folder):
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    in_a_new_blender(profile, steps, "use_release_2", old_zip, tmp_path)
    before = takes(kept / "takes")
    assert sorted(Path(name).suffix for name in before) == [".npz", ".take"]
    expected = {"version": __version__, "set_up": "ready", "body_model": "my model.npz", "changed_settings": []}

    in_a_new_blender(profile, steps, "upgrade", built_zip(), tmp_path)
    assert json.loads((tmp_path / "upgraded.json").read_text()) == expected | {"actions": ["Take 001", "walk_turn"]}
    assert takes(tmp_path / "Posewright Takes") == before and not takes(kept / "takes")

    in_a_new_blender(profile, steps, "restart", "", tmp_path, HOME=str(tmp_path))
    assert json.loads((tmp_path / "restarted.json").read_text()) == expected | {"actions": ["Take 001", "Take 002"]}
    shutil.rmtree(profile)


def test_the_set_up_of_release_1_is_asked_for_again(bpy, addon, tmp_path, monkeypatch):
    environment = addon.backend.environment
    monkeypatch.setattr(environment, "own_folder", lambda: tmp_path)
    stamp = {"format": 1, "python": [sys.base_prefix, *sys.version_info[:2]]}
    (tmp_path / environment.STAMP).write_text(json.dumps(stamp))
    assert environment.state() == "outdated"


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
