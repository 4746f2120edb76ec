"""The live link against a stream on loopback. The bpy wheel fires no timers, so the tests call the tick."""

import time
from unittest.mock import MagicMock

import numpy as np
import psutil
import pytest

from blender_scenes import FOOTAGE, backends, head_at, mannequin, pose_of, served, until


class Live:
    def __init__(self, bpy, addon, server):
        self.bpy, self.server, self.session, self.takes = bpy, server, addon.live.session, addon.live.recordings
        self.notes, self.rig = addon.status.status.notes, mannequin(bpy)
        self.rig.pose.bones["head"].rotation_quaternion = 0.8, 0.6, 0, 0
        self.own_pose = pose_of(self.rig)
        settings = bpy.context.scene.posewright
        settings.live_source, settings.url, settings.countdown, settings.quality = "stream", server.url, 0, "fast"

    def run_until(self, condition):
        until(lambda: condition() or not self.session.current, self.session.tick)
        assert condition(), self.notes

    def is_posed(self):
        return not np.allclose(pose_of(self.bpy.data.objects["Mannequin"]), self.own_pose, atol=1e-5)

    def preview(self):
        self.bpy.ops.posewright.live_start()
        self.run_until(self.is_posed)

    def record(self, frames=12):
        self.bpy.ops.posewright.live_record()
        self.run_until(lambda: any(take.read_bytes().count(b"\n") > frames for take in self.takes.unbaked()))

    def viewers(self):
        return [held for held in psutil.Process(self.server.pid).net_connections() if held.status == "ESTABLISHED"]


@pytest.fixture(scope="module")
def camera(environment):
    with served(environment / "bin" / "python") as server:
        yield server


@pytest.fixture
def live(bpy, addon, backend, camera):
    yield (live := Live(bpy, addon, camera))
    ended = addon.live.session.current is None
    addon.live.session.close()
    for take in live.takes.unbaked():
        take.unlink()
    assert ended and not backends()
    until(lambda: not live.viewers(), seconds=10)


def test_a_preview_leaves_no_trace_in_the_scene_a_saved_file_or_an_undo_step(bpy, live, tmp_path):
    bpy.ops.ed.undo_push()
    live.preview()
    assert live.viewers() and live.session.current.seen["body"] and live.session.current.latency > 0
    with pytest.raises(RuntimeError, match="Stop the live preview"):
        bpy.ops.posewright.bake(filepath=str(FOOTAGE))
    bpy.ops.posewright.live_stand_here()
    bpy.context.scene.posewright.seated = True
    live.run_until(lambda: head_at(bpy, live.rig, "pelvis", 1)[2] < 0.7)

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "while live.blend"), copy=True)
    live.run_until(live.is_posed)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    live.run_until(live.is_posed)
    bpy.ops.posewright.live_stop()
    assert not live.is_posed() and not bpy.data.actions
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "while live.blend"))
    assert not live.is_posed()


def test_the_rig_also_moves_between_poses(bpy, live):
    live.preview()
    preview, poses = live.session.current, {}

    def moved_twice_for_one_pose():
        poses.setdefault(preview._pose_time, set()).add(np.asarray(pose_of(live.rig)).tobytes())
        return max(map(len, poses.values())) > 1

    live.run_until(moved_twice_for_one_pose)
    bpy.ops.posewright.live_stop()
    assert not live.is_posed()


def test_the_panel_shows_no_stale_figures_while_it_waits_for_the_source(bpy, addon, live, monkeypatch):
    def drawn():
        addon.panels.live._draw_health(layout := MagicMock(), bpy.context, preview)
        return " ".join(str(call.kwargs.get("text")) for call in layout.mock_calls)

    monkeypatch.setattr(addon.panels.widgets, "paragraph", lambda layout, _, text, __: layout.label(text=text))
    live.preview()
    preview = live.session.current
    preview.shed = ["face"]
    monkeypatch.setattr(addon.live.preview, "STALLED_SECONDS", 1000)
    assert "fps" in drawn() and "less often at: face" in drawn()
    monkeypatch.setattr(addon.live.preview, "STALLED_SECONDS", -1)
    assert drawn() == "Waiting for the source"
    bpy.ops.posewright.live_stop()


def test_a_take_becomes_the_next_numbered_action(bpy, live):
    bpy.data.actions.new("Take 007")
    live.record()
    bpy.ops.posewright.live_stop()
    action = live.rig.animation_data.action
    assert action.name == "Take 008" and action.frame_range[1] > 10 and not live.takes.unbaked()
    assert 1.2 < head_at(bpy, live.rig, "head", 5)[2] < 1.8


def test_a_take_survives_a_killed_backend(bpy, live):
    live.record()
    backends()[0].kill()
    live.run_until(lambda: not live.session.current)
    assert ("ERROR", "The backend was killed (signal 9)") in live.notes
    assert live.rig.animation_data.action.name == "Take 001"


def test_a_take_is_offered_back_after_its_rig_is_deleted(bpy, live):
    live.record()
    bpy.data.objects.remove(live.rig)
    live.session.tick()
    assert live.notes == [("ERROR", "The armature Mannequin is no longer in the scene")]
    (take,) = live.takes.unbaked()
    rig = mannequin(bpy)
    bpy.ops.posewright.bake_take(filepath=str(take))
    assert rig.animation_data.action.frame_range[1] > 10 and not live.takes.unbaked()


def test_the_end_of_the_source_ends_the_preview(bpy, live, tmp_path):
    (tmp_path / "wall.ppm").write_bytes(b"P6 64 64 255 " + bytes([128]) * 64 * 64 * 3)
    bpy.context.scene.posewright.live_source, bpy.context.scene.posewright.source = "file", str(tmp_path / "wall.ppm")
    bpy.ops.posewright.live_start()
    live.run_until(lambda: not live.session.current)
    assert live.notes == [("INFO", "The source has ended")] and not live.is_posed()


def test_a_video_is_recorded_whole_whatever_the_countdown_and_the_preview(bpy, live):
    settings, footage = bpy.context.scene.posewright, bpy.data.movieclips.load(str(FOOTAGE))
    settings.live_source, settings.source, settings.countdown = "file", str(FOOTAGE), 60
    live.preview()
    a_while = time.monotonic() + 1
    live.run_until(lambda: time.monotonic() > a_while)
    bpy.ops.posewright.live_record()
    live.run_until(lambda: not live.session.current)
    seconds = live.rig.animation_data.action.frame_range[1] / 24
    assert seconds == pytest.approx(footage.frame_duration / footage.fps, abs=0.5)


def test_loading_a_file_ends_the_preview(bpy, live):
    bpy.ops.posewright.live_start()
    assert backends()
    bpy.ops.wm.read_homefile(use_empty=True)
    assert not backends()


def test_disabling_the_add_on_ends_the_preview(bpy, addon, live):
    live.preview()
    addon.unregister()
    try:
        assert not backends() and not live.is_posed() and not bpy.app.timers.is_registered(live.session.tick)
    finally:
        addon.register()


def test_a_recording_is_not_cut_by_the_trim_of_the_last(bpy, live):
    live.record()
    bpy.ops.posewright.live_stop()
    chosen = bpy.context.scene.posewright_bake
    chosen.use_range, chosen.range_end = True, 0.25  # From and To under the list, for Take 001
    live.record(20)
    bpy.ops.posewright.live_stop()
    assert bpy.data.actions["Take 002"].frame_range[1] > 12
