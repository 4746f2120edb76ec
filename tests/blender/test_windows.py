"""The Windows offline zip from Set Up on, in Windows' bpy. `dev.py test --on windows` runs it under Wine."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

from blender_scenes import FOOTAGE, ROOT, backends, head_at, mannequin, pose_of, until
from posewright import files, msvc
from posewright.errors import PosewrightError
from posewright.motion.clip_file import load_clip

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="for `dev.py test --on windows`")

PATIENCE = 300  # seconds; Wine is slow, and other tests run beside it


@pytest.fixture(scope="module")
def interpreter(addon):
    """Set Up, with online access off."""
    import bpy

    assert not bpy.app.online_access and addon.backend.environment.state() == "missing"
    bpy.ops.posewright.set_up()
    return addon.backend.environment.interpreter()


@pytest.fixture
def rig(bpy, interpreter):
    settings = bpy.context.scene.posewright
    settings.use_end, settings.end = True, 1.0
    yield mannequin(bpy)
    assert not backends()


@pytest.fixture
def videos(tmp_path):
    """A folder in the user's own, with a short walk in it."""
    folder = tmp_path / "Мои видео 50% & 動画"
    folder.mkdir()
    shutil.copy(FOOTAGE, folder / "-promenade d'été.mp4")
    return folder


def python(interpreter, *arguments, **options):
    command = [interpreter.python, *interpreter.options, *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, env=interpreter.variables(), encoding="utf-8", **pipes, **options)


def answer_to(addon, kind):
    task = addon.backend.requests.request(kind, addon.status.Progress(""))
    with pytest.raises(StopIteration) as end:
        until(lambda: False, lambda: next(task), PATIENCE)
    return end.value.value


def finished(process):
    output = process.communicate(timeout=PATIENCE)[0]
    return process.returncode, output


def test_set_up_needs_no_network_and_no_venv_under_a_name_in_other_scripts(interpreter):
    assert " Иванова 山田" in str(interpreter.packages)
    assert interpreter.python == Path(sys.executable) and not list(interpreter.packages.parent.rglob("pyvenv.cfg"))
    assert (interpreter.packages / "openvino" / "libs" / "openvino.dll").is_file()


def test_a_video_is_captured_and_baked_as_it_was_performed(bpy, rig, videos):
    bpy.ops.posewright.bake(filepath=str(next(videos.iterdir())))
    assert rig.animation_data.action.name == "-promenade d'été"
    with np.load(FOOTAGE.with_name("walk_turn_truth.npz")) as truth:
        moments = [np.abs(truth["time"] - seconds).argmin() for seconds in (0, 21 / 24)]
        start, end = truth["joints"][moments, list(truth["names"]).index("left_hip")]
    walked = np.linalg.norm(head_at(bpy, rig, "left_hip", 22) - head_at(bpy, rig, "left_hip", 1))
    assert walked == pytest.approx(np.linalg.norm(end - start), rel=0.25)
    assert 1.2 < head_at(bpy, rig, "head", 12)[2] < 1.8


@contextmanager
def tracking(addon):
    with tempfile.TemporaryDirectory() as folder:  # it cannot be removed while a backend has a file in it open
        video = shutil.copy(FOOTAGE, folder)
        task = addon.backend.requests.request("capture", addon.status.Progress(""), source=video, folder=folder)
        with closing(task):
            until(lambda: next(task).phase == "Tracking", seconds=PATIENCE)
            yield task


def test_cancelling_ends_the_backend_and_leaves_no_file(addon, rig):
    before = set(Path(tempfile.gettempdir()).iterdir())
    with tracking(addon):
        assert len(backends()) == 1
    assert not backends() and set(Path(tempfile.gettempdir()).iterdir()) == before


def test_a_killed_backend_is_one_message(addon, rig):
    with tracking(addon) as task:
        backends()[0].kill()
        with pytest.raises(PosewrightError, match=r"^The backend stopped unexpectedly[^\n]*$"):
            until(lambda: False, lambda: next(task), PATIENCE)


def test_live_from_a_stream_poses_the_rig_and_records_a_take(bpy, addon, interpreter, rig):
    serve = (
        f"import runpy, sys; sys.path.append({str(ROOT)!r}); runpy.run_module('scripts.serve_stream', {{}}, '__main__')"
    )
    session, takes, rest = addon.live.session, addon.live.recordings, pose_of(rig)

    def run_until(condition):
        until(lambda: condition() or not session.current, session.tick, PATIENCE)
        assert condition(), addon.status.status.notes

    with python(interpreter, "-c", serve, FOOTAGE, "--seconds=2", "--short-side=360") as camera:
        try:
            settings = bpy.context.scene.posewright
            settings.live_source, settings.url = "stream", camera.stdout.readline().strip()
            settings.countdown, settings.quality = 0, "fast"
            bpy.ops.posewright.live_start()
            run_until(lambda: not np.allclose(pose_of(rig), rest))
            bpy.ops.posewright.live_record()
            run_until(lambda: any(take.read_bytes().count(b"\n") > 12 for take in takes.unbaked()))
            bpy.ops.posewright.live_stop()
        finally:
            session.close()
            camera.kill()
    assert rig.animation_data.action.name == "Take 001" and not takes.unbaked()
    assert 1.2 < head_at(bpy, rig, "head", 5)[2] < 1.8


def test_a_batch_goes_on_past_a_bad_file(interpreter, videos):
    (videos / "пусто.mp4").touch()
    options = ["-o", videos / "clips", "--jobs=2", "--end=0.5", "--quality=fast"]
    status, output = finished(python(interpreter, "-m", "posewright", "batch", videos, *options))
    assert status == 1 and "1 of 2 failed" in output and "пусто.mp4" in output, output
    assert len(load_clip(videos / "clips" / "-promenade d'été.npz")) == 15
    assert [process.pid for process in psutil.process_iter() if process.name() == "python.exe"] == [os.getpid()]


def test_cameras_can_be_listed(addon, interpreter):
    assert isinstance(answer_to(addon, "cameras")["names"], list)


@pytest.mark.parametrize("held", ["draft", "target"])
def test_a_file_that_a_scanner_holds_is_written_once_it_lets_go(tmp_path, held):
    target = tmp_path / "clip.npz"
    target.write_text("old")
    with files.atomic_path(target) as draft:
        draft.write_text("new")
        scanner = {"draft": draft, "target": target}[held].open("rb")
        with pytest.raises(PermissionError):
            draft.replace(target)
        threading.Timer(0.5, scanner.close).start()
    assert target.read_text() == "new" and list(tmp_path.iterdir()) == [target]


def test_a_file_that_stays_held_is_named_and_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "HELD_SECONDS", 0.2)
    target = tmp_path / "clip.npz"
    target.write_text("old")
    with target.open("rb"), pytest.raises(PosewrightError, match="Cannot write"), files.atomic_path(target) as draft:
        draft.write_text("new")
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]


@pytest.mark.skipif("WINEPREFIX" not in os.environ, reason="it hides a file of the system")
def test_without_the_cpp_runtime_blenders_copy_serves_or_the_redistributable_is_named(addon, interpreter):
    systems = Path(os.environ["SYSTEMROOT"], "System32", msvc.LIBRARY)
    blenders = Path(sys.executable).parents[3] / msvc.BLENDERS_FOLDER
    shutil.rmtree(blenders, ignore_errors=True)
    hidden = systems.rename(systems.with_suffix(".hidden"))
    try:
        with pytest.raises(PosewrightError, match=r"msvcp140.dll: install .*Visual C\+\+ Redistributable"):
            answer_to(addon, "check")
        blenders.mkdir()  # the bpy wheel has none; numpy carries Microsoft's DLL under another name
        shutil.copy(next(interpreter.packages.glob("numpy.libs/msvcp140*.dll")), blenders / msvc.LIBRARY)
        assert answer_to(addon, "check")["version"]
        assert "msvcp140.dll 14." in addon.backend.diagnostics.report()
    finally:
        hidden.rename(systems)
        shutil.rmtree(blenders, ignore_errors=True)
