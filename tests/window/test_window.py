"""The panel in a real Blender window, on a virtual screen. One run of Blender serves all of these tests."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

from blender_scenes import FOOTAGE, until
from built_zip import built_zip
from posewright.live.take import solved_take
from scripts.serve_stream import StreamServer, jpegs_of

BLENDER = os.environ.get("POSEWRIGHT_TEST_BLENDER") or shutil.which("blender")
REAL_FOOTAGE = Path(__file__).resolve().parents[3] / "shared" / "data" / "footage" / "asl_book.mkv"

pytestmark = pytest.mark.skipif(
    not (BLENDER and shutil.which("Xvfb")), reason="needs Xvfb, and blender on PATH or in POSEWRIGHT_TEST_BLENDER"
)


@contextmanager
def virtual_screen():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("window")
    jpegs = jpegs_of(REAL_FOOTAGE if REAL_FOOTAGE.exists() else FOOTAGE, seconds=3, short_side=360)
    with StreamServer(jpegs) as camera, virtual_screen() as display, (folder / "log").open("w") as log:
        script, options = Path(__file__).with_name("in_blender.py"), ["-noaudio", "--enable-event-simulate"]
        arguments = [built_zip(), sys.executable, FOOTAGE, camera.url, folder / "report.json"]
        variables = os.environ | {"DISPLAY": display, "BLENDER_USER_RESOURCES": str(folder), "PYTHONUNBUFFERED": "1"}
        command = [BLENDER, *options, "--python", script, "--", *arguments]
        subprocess.run(command, env=variables, stdout=log, stderr=log, timeout=500)
        output = (folder / "log").read_text()
        assert "Traceback" not in output, output
        yield json.loads((folder / "report.json").read_text()) | {"camera": camera}


def test_blender_validates_the_zip():
    result = subprocess.run(
        [BLENDER, "--command", "extension", "validate", built_zip()], capture_output=True, text=True
    )
    assert result.returncode == 0 and "Success" in result.stdout


def test_every_panel_draws(report):
    assert len(report["drawn"]) >= 5


def test_the_bake_button_is_modal_and_escape_cancels(report):
    assert report["pressed"] == ["RUNNING_MODAL"]
    assert report["after_escape"] == [{}, [["INFO", "Cancelled"]]]


def test_escape_during_playback_stops_only_that(report):
    assert report["captures_on_after_playback"]


def test_a_bake_is_one_undo_step(report):
    assert report["after_bake"]["walk_turn"][1] > 20 and report["rig_outlives_undo"]


def test_a_stream_is_previewed_without_keys_and_recorded_as_an_action(report):
    assert report["previewing"] == [{}, True]
    assert report["after_take"]["Take 001"][1] > 15, report["notes"]
    head, wrist = np.swapaxes(report["heads"], 0, 1)
    assert (abs(head[:, 2] - 1.5) < 0.3).all() and np.ptp(wrist, axis=0).max() > 0.01


def test_a_file_dropped_on_the_viewport_is_baked(report):
    assert report["dropped"] == report["after_take"]["Take 001"]


def test_when_blender_dies_the_backend_follows_and_the_take_is_kept(report):
    def gone():
        try:
            return psutil.Process(report["backend"]).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: gone() and not report["camera"].viewers, seconds=10)
    assert len(solved_take(Path(report["take"]))) >= 20
