"""A real Blender window, on a virtual screen."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from built_zip import built_zip

BLENDER = os.environ.get("POSEWRIGHT_TEST_BLENDER") or shutil.which("blender")

needs_window = pytest.mark.skipif(
    not (BLENDER and shutil.which("Xvfb")), reason="needs Xvfb, and blender on PATH or in POSEWRIGHT_TEST_BLENDER"
)


@contextmanager
def virtual_screen(size):
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def run_in_window(script, folder, *arguments, size="800x600"):
    """Gives the report of a script that takes the zip, the backend's Python, these arguments and the report's path."""
    with virtual_screen(size) as display, (folder / "log").open("w") as log:
        script, options = Path(__file__).parent / "window" / script, ["-noaudio", "--enable-event-simulate"]
        arguments = [built_zip(), sys.executable, *arguments, folder / "report.json"]
        variables = os.environ | {"DISPLAY": display, "BLENDER_USER_RESOURCES": str(folder), "PYTHONUNBUFFERED": "1"}
        command = [BLENDER, *options, "--python", script, "--", *arguments]
        subprocess.run(command, env=variables, stdout=log, stderr=log, timeout=500)
    output = (folder / "log").read_text()
    assert "Traceback" not in output, output
    return json.loads((folder / "report.json").read_text())
