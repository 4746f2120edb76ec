"""The whole live path, with the real networks, on a stream served on loopback."""

import signal
import subprocess
import sys
from contextlib import closing
from itertools import islice

import cv2
import numpy as np
import pytest

from blender_scenes import FOOTAGE, until
from posewright.cli import main
from posewright.link.client import Client
from posewright.live.session import LiveSession
from posewright.motion.clip_file import load_clip
from posewright.options import CaptureOptions
from posewright.server.streaming import UNREAD_POSES
from scripts.serve_stream import StreamServer, jpegs_of

QUICK = ["--quality", "fast", "--hands", "relaxed", "--no-face"]


@pytest.fixture(scope="module")
def walk_jpegs():
    return jpegs_of(FOOTAGE, seconds=1.5, short_side=360)


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def test_the_performer_leaves_and_returns(walk_jpegs):
    empty_room = [cv2.imencode(".jpg", np.full((360, 640, 3), 120, np.uint8))[1].tobytes()]
    with StreamServer(empty_room) as camera:
        session = LiveSession(camera.url, CaptureOptions(quality="fast", hands="relaxed", face=False))
        with closing(session.poses()) as poses:
            assert next(poses).clip is None
            for pictures, in_view in ((walk_jpegs, True), (empty_room, False), (walk_jpegs, True)):
                camera.jpegs = pictures
                pose = next(pose for pose in islice(poses, 60) if pose.seen["body"] == in_view and pose.clip)
                assert 0.6 < pose.clip.forward()[1][0, 0, 2] < 1.2
            session.stand_here()
            pose = next(pose for pose in islice(poses, 1, 60) if pose.seen["body"])
            assert np.linalg.norm(pose.clip.forward()[1][0, 0, :2]) < 0.4
        until(lambda: not camera.viewers, seconds=10)


def test_a_busy_client_finds_no_backlog_and_does_not_hold_up_the_take(walk_jpegs, tmp_path):
    def poses():
        return [message for message in client.poll() if message["type"] == "pose"]

    take, heard = tmp_path / "busy.take", []
    with StreamServer(walk_jpegs) as camera, closing(Client(sys.executable)) as client:
        client.send("live", source=camera.url, options={"quality": "fast", "face": False}, pictures=True)
        client.send("record", path=str(take))
        until(lambda: heard, lambda: heard.extend(poses()))
        until(lambda: lines_in(take) > 15)
        heard += poses()
        assert len(heard) == UNREAD_POSES
        client.send("received", number=heard[-1]["number"])
        until(lambda: len(heard) > UNREAD_POSES, lambda: heard.extend(poses()))
    assert heard[UNREAD_POSES]["arrival"] - heard[UNREAD_POSES - 1]["arrival"] > 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_recording_and_a_crash_leaves_one_to_recover(walk_jpegs, tmp_path, capsys):
    clip, take = tmp_path / "take.npz", tmp_path / "take.npz.take"
    with StreamServer(walk_jpegs) as camera:
        arguments = ["live", camera.url, "--record", str(clip), *QUICK]
        for ending, status in ((signal.SIGINT, 0), (signal.SIGKILL, -9)):
            with subprocess.Popen([sys.executable, "-m", "posewright", *arguments]) as recorder:
                try:
                    until(lambda: lines_in(take) > 10 or recorder.poll() is not None)
                finally:
                    recorder.send_signal(ending)
            assert recorder.returncode == status and take.exists() == bool(status)
        assert len(load_clip(clip)) >= 15
        assert main(arguments) == 1 and "interrupted take" in capsys.readouterr().err

    take.write_bytes(take.read_bytes()[:-50])
    assert main(["live", str(take), "--record", str(tmp_path / "recovered.npz")]) == 0
    assert 1.2 < load_clip(tmp_path / "recovered.npz").forward()[1][5, 15, 2] < 1.8


def test_a_file_is_recorded_after_its_countdown(tmp_path):
    timing = ["--countdown", "0.5", "--duration", "1.5"]
    assert main(["live", str(FOOTAGE), "--record", str(tmp_path / "take.npz"), *timing, *QUICK]) == 0
    assert 0 < load_clip(tmp_path / "take.npz").times[-1] < 1.55


def test_a_source_that_is_nothing_is_one_line(capsys, tmp_path):
    assert main(["live", str(tmp_path / "missing.mp4")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "missing.mp4" in line and "no file" in line
