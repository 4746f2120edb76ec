"""What ships: the zip, the wheel in it, and the promise that a capture sends nothing anywhere."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest

from blender_scenes import FOOTAGE
from built_zip import built_zip
from posewright import __version__, downloads
from posewright.motion.clip_file import load_clip


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    with zipfile.ZipFile(built_zip()) as archive:
        archive.extractall(folder)
    return folder


def test_the_zip_carries_its_wheel_and_the_networks(unpacked):
    manifest = tomllib.loads((unpacked / "blender_manifest.toml").read_text())
    assert manifest["version"] == __version__ and (unpacked / manifest["wheels"][0]).is_file()
    assert all(downloads.is_intact(unpacked / "bundle" / "networks", name) for name in downloads.NETWORKS)
    assert "Apache License" in (unpacked / "bundle" / "networks" / "MEDIAPIPE_LICENSE").read_text()


def internet_sockets(command, folder, variables):
    """Every such socket that the command or its children ask the kernel for, from Python or from native code."""
    # With no network at all where we may arrange that, so that a failing test sends nothing either.
    isolated = (
        ["unshare", "--net"] if shutil.which("unshare") and not subprocess.call(["unshare", "-n", "true"]) else []
    )
    tracer = ["strace", "--follow-forks", "--seccomp-bpf", "--trace=socket", "--output", folder / "trace"]
    subprocess.run([*isolated, *tracer, *command], cwd=folder, env=variables, check=True)
    return [line for line in (folder / "trace").read_text().splitlines() if "AF_INET" in line]


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_the_installed_wheel_captures_outside_the_checkout_and_opens_no_connection(unpacked, tmp_path):
    (wheel,) = (unpacked / "wheels").iterdir()
    install = ["install", "--quiet", "--no-index", "--no-deps", "--no-compile", "--target", tmp_path / "site", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    # A new user's surroundings: telemetry keeps quiet in CI, and remembers an opt-out at home.
    variables = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "PYTHONPATH": str(tmp_path / "site")}
    variables["POSEWRIGHT_NETWORKS"] = str(unpacked / "bundle" / "networks")
    command = tmp_path / "site" / "bin" / "posewright"
    version = subprocess.run([command, "--version"], env=variables, capture_output=True, text=True).stdout
    assert version.split()[1] in wheel.name and "+" in version

    assert internet_sockets([sys.executable, "-c", "import socket; socket.socket()"], tmp_path, variables)
    assert internet_sockets([command, "capture", FOOTAGE, "--end", "0.5", "-o", "walk.npz"], tmp_path, variables) == []
    assert len(load_clip(tmp_path / "walk.npz")) == 15
