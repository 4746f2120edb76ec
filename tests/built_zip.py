"""The add-on's zips for tests, built again only when their sources have changed."""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIGEST = "import build_addon as b; print(b.digest(*b.WHEEL_SOURCES, 'blender_addon', 'build_addon.py'))"
RELEASE_2 = "b83b42e"


def _run(*arguments, checkout=ROOT):
    # In other processes: build_addon imports posewright from the checkout, and this one must not.
    return subprocess.run([sys.executable, *arguments], cwd=checkout, check=True, stdout=subprocess.PIPE, text=True)


def built_zip(offline_platform=""):
    parent = ROOT / "build" / "zips"
    folder = parent / (_run("-c", DIGEST).stdout.strip() + offline_platform)
    if not any(folder.glob("posewright-*.zip")):
        for older in parent.glob("*"):
            if time.time() - older.stat().st_mtime > 1800:  # a newer one may be in use by another run
                shutil.rmtree(older, ignore_errors=True)
        offline = ["--offline", "--platform", offline_platform] if offline_platform else []
        _run("build_addon.py", "--output", str(folder), *offline)
    return next(folder.glob("posewright-*.zip"))


def release_2_zip():
    """Built by that release's own script; None where the history does not reach back to it."""
    folder = ROOT / "build" / RELEASE_2
    if not any(folder.glob("posewright-*.zip")):
        if not shutil.which("git"):
            return None
        sources = subprocess.run(["git", "archive", RELEASE_2], cwd=ROOT, capture_output=True)
        if sources.returncode:
            return None
        built_zip()
        with tempfile.TemporaryDirectory() as checkout, tarfile.open(fileobj=io.BytesIO(sources.stdout)) as archive:
            archive.extractall(checkout)
            Path(checkout, "build").symlink_to(ROOT / "build")  # the networks are downloaded already
            _run("build_addon.py", "--output", str(folder), checkout=checkout)
    return next(folder.glob("posewright-*.zip"))
