"""The operators that run the backend."""

import json
import os
import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest

from blender_scenes import FOOTAGE, ROOT, backends, head_at, mannequin, snapshot, until, write_wave
from posewright.errors import PosewrightError
from posewright.options import CaptureOptions


@pytest.fixture
def rig(bpy, backend):
    settings = bpy.context.scene.posewright
    settings.use_end, settings.end, settings.quality = True, 1.0, "fast"
    yield mannequin(bpy)
    assert not backends()


def test_a_video_bakes_and_is_captured_again_only_if_it_changes(bpy, addon, rig, tmp_path):
    video = shutil.copy(FOOTAGE, tmp_path / "-my walk 50%.mp4")
    bpy.context.scene.posewright.source = str(video)
    bpy.ops.posewright.bake()
    assert 22 <= rig.animation_data.action.frame_range[1] <= 25
    feet = [head_at(bpy, rig, "left_ankle", frame) for frame in (1, 22)]
    assert np.linalg.norm(feet[1] - feet[0]) > 0.2 and 1.2 < head_at(bpy, rig, "head", 12)[2] < 1.8

    addon.backend.places.preferences().environment = ""  # from here, a capture would be refused
    bpy.ops.posewright.bake()
    bpy.ops.posewright.add_camera()
    assert bpy.context.scene.camera.data.background_images
    (tmp_path / "footage").mkdir()
    video = video.rename(tmp_path / "footage" / video.name)
    bpy.ops.posewright.bake()
    video.write_bytes(video.read_bytes() + b"\0")
    with pytest.raises(RuntimeError, match="not set up"):
        bpy.ops.posewright.bake()


def test_a_bake_takes_the_spare_backend_unless_it_is_dead_outdated_or_old(bpy, addon, rig, tmp_path, monkeypatch):
    requests, spare = addon.backend.requests, addon.backend.spare
    requests.start_spare()
    (warm,) = backends()
    until(lambda: any(link.status == "ESTABLISHED" for link in warm.net_connections()), spare.tick)
    bpy.ops.posewright.bake(filepath=str(shutil.copy(FOOTAGE, tmp_path / "warm.mp4")))
    assert rig.animation_data.action and not warm.is_running()

    for spoil in (lambda: backends()[0].kill(), lambda: monkeypatch.setenv("POSEWRIGHT_TEST_SETTING", "new")):
        requests.start_spare()
        (spoilt,) = backends()
        spoil()
        until(lambda spoilt=spoilt: spoilt.status() == "zombie" or "POSEWRIGHT_TEST_SETTING" in os.environ)
        with closing(requests.start_backend()) as client:
            assert [each.pid for each in backends()] == [client.process.pid] != [spoilt.pid]

    monkeypatch.setattr(spare, "KEPT_SECONDS", 0)
    requests.start_spare()
    assert spare.tick() is None and not backends()


def test_showing_the_next_video_leaves_the_spare_backend_for_its_bake(bpy, addon, backend):
    addon.backend.requests.start_spare()
    (warm,) = backends()
    try:
        bpy.context.scene.posewright.source = str(FOOTAGE)
        addon.review.session.open_session(bpy.context.scene)
        with closing(addon.backend.requests.start_backend()) as client:
            assert client.process.pid == warm.pid
    finally:
        addon.review.session.close()


def test_bad_footage_is_one_message_and_changes_nothing(bpy, rig, tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "text.mp4").write_text("no video at all")
    (tmp_path / "wall.ppm").write_bytes(b"P6 64 64 255 " + bytes([128]) * 64 * 64 * 3)
    before = snapshot(bpy)
    for name, cause in [("empty.mp4", "is empty"), ("text.mp4", "not a video"), ("wall.ppm", "No person")]:
        with pytest.raises(RuntimeError, match=cause) as fault:
            bpy.ops.posewright.bake(filepath=str(tmp_path / name))
        assert name in str(fault.value) and len(str(fault.value).strip().splitlines()) == 1
    assert snapshot(bpy) == before


def test_a_backend_killed_mid_clip_is_one_message(bpy, addon, rig):
    with closing(addon.backend.results.performers_in(FOOTAGE, CaptureOptions())) as task:
        until(lambda: next(task).phase == "Tracking")
        backends()[0].kill()
        with pytest.raises(PosewrightError, match="backend was killed"):
            until(lambda: False, lambda: next(task))


def test_cancelling_ends_the_backend(bpy, addon, rig):
    task = addon.backend.results.performers_in(FOOTAGE, CaptureOptions())
    next(task)
    assert len(backends()) == 1
    task.close()
    assert not backends()


def test_two_people_bake_onto_their_own_rigs_apart(bpy, rig, shared):
    settings, other = bpy.context.scene.posewright, mannequin(bpy)
    settings.source = str(shared / "data" / "footage" / "two_people.mp4")
    bpy.ops.posewright.find_people()
    assert len(settings.people) == 3  # the performer, the made-up one, and a bystander at the back
    assert min(bpy.data.images.load(person.thumbnail).size[0] for person in settings.people) > 32
    settings.people[0].rig = settings.people[1].rig = rig.name
    with pytest.raises(RuntimeError, match="chosen for two people"):
        bpy.ops.posewright.bake_people()
    settings.people[1].rig = other.name
    bpy.ops.posewright.bake_people()
    assert np.linalg.norm(head_at(bpy, rig, "pelvis", 10) - head_at(bpy, other, "pelvis", 10)) > 0.5
    for cast in ((other, rig), (rig, other)):
        settings.people[0].rig, settings.people[1].rig = (each.name for each in cast)
        bpy.ops.posewright.bake_people()
    rig.animation_data.action = other.animation_data.action = None
    settings.active_take = 0
    assert [each.animation_data.action.name for each in (rig, other)] == ["two_people 1", "two_people 2"]


def test_the_capture_options_reach_the_backend(bpy, rig, shared):
    settings, take = bpy.context.scene.posewright, shared / "data" / "takes" / "render_depth"
    settings.source, settings.end, settings.depth = str(next(take.glob("video.*"))), 0.3, str(take / "depth")
    with pytest.raises(RuntimeError, match="depth needs camera"):
        bpy.ops.posewright.bake()
    settings.camera = str(take / "camera.json")
    bpy.ops.posewright.bake()
    bpy.ops.posewright.add_camera()
    lens = json.loads((take / "camera.json").read_text())
    assert bpy.context.scene.camera.data.angle == pytest.approx(2 * np.arctan(lens["width"] / 2 / lens["fx"]), abs=1e-3)


def test_another_tools_motion_is_imported(bpy, rig, tmp_path):
    with np.load(write_wave(tmp_path / "wave.npz")) as wave:
        np.savez(tmp_path / "amass.npz", poses=wave["poses"][:, :72], trans=wave["trans"], mocap_framerate=30.0)
    bpy.ops.posewright.import_motion(filepath=str(tmp_path / "amass.npz"))
    assert head_at(bpy, rig, "left_wrist", 25)[2] < head_at(bpy, rig, "left_wrist", 1)[2] - 0.3


def test_fingers_are_added_to_a_copy_of_the_action(bpy, rig, tmp_path):
    bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "wave.npz")))
    wrist, fingertip = (head_at(bpy, rig, bone, 12) for bone in ("left_wrist", "left_middle3"))
    bpy.ops.posewright.add_fingers()
    assert bpy.data.actions.keys() == ["wave", "wave with fingers"]
    assert np.allclose(head_at(bpy, rig, "left_wrist", 12), wrist, atol=1e-4)
    assert np.linalg.norm(head_at(bpy, rig, "left_middle3", 12) - fingertip) > 0.005


def test_the_users_body_model_is_added_with_motion_and_expression(bpy, addon, backend, rig, tmp_path):
    python, model = addon.backend.environment.interpreter().python, tmp_path / "SMPLX_NEUTRAL.npz"
    generate = "import smplx, sys, pathlib, generated_model as g; g.write_model(pathlib.Path(sys.argv[1]))"
    if subprocess.run([python, "-c", generate, model], cwd=ROOT / "tests" / "formats", capture_output=True).returncode:
        pytest.skip("needs the smplx extra")
    addon.backend.places.preferences().body_model = str(model)
    smile = np.linspace(0, 1, 31)[:, None] * np.ones(52)
    bpy.context.scene.posewright.source = str(write_wave(tmp_path / "wave.npz", face_weights=smile))
    bpy.ops.posewright.add_smplx_body()
    body = bpy.data.objects["SMPL-X Body"]
    assert head_at(bpy, body.parent, "left_wrist", 25)[2] < head_at(bpy, body.parent, "left_wrist", 1)[2] - 0.3
    assert all(vertex.groups for vertex in body.data.vertices)
    assert body.data.shape_keys.animation_data.action.frame_range[1] == 25
