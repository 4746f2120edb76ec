"""The add-on's zip for tests, built again only when its sources have changed."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIGEST = "import build_addon as b; print(b.digest(*b.WHEEL_SOURCES, 'blender_addon', 'build_addon.py'))"


def built_zip():
    # In other processes: build_addon imports posewright from the checkout, and this one must not.
    def run(*arguments):
        return subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True)

    parent = ROOT / "build" / "zips"
    folder = parent / run("-c", DIGEST).stdout.strip()
    if not any(folder.glob("posewright-*.zip")):
        for older in parent.glob("*"):
            if time.time() - older.stat().st_mtime > 600:  # a newer one may be in use by another run
                shutil.rmtree(older, ignore_errors=True)
        run("build_addon.py", "--output", str(folder))
    return next(folder.glob("posewright-*.zip"))
