import os
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from footage_files import write_picture, write_video
from posewright.motion.clip_file import load_clip
from posewright.motion.skeleton import NAMES
from posewright.options import CaptureOptions
from posewright.pipeline import checkpoint
from posewright.pipeline.capture import capture
from posewright.sources.video import Video

LIMBS = [4, 5, 7, 8, 16, 17, 18, 19, 20, 21]
BODY_ONLY = CaptureOptions(hands="relaxed", face=False)


def posewright(*arguments):
    return subprocess.run([sys.executable, "-m", "posewright", *map(str, arguments)], capture_output=True, text=True)


def test_a_range_becomes_a_clip_and_a_preview(walk, tmp_path):
    output, preview = tmp_path / "новый 100%.npz", tmp_path / "preview.mp4"
    result = posewright("capture", walk.video, "-o", output, "--start", 1, "--end", 2, "--preview", preview)
    assert (result.returncode, result.stderr) == (0, "")
    assert "Tracking" in result.stdout
    clip = load_clip(output)
    assert (len(clip), clip.rate, clip.source_start) == (30, 30, 1)
    assert walk.aligned_error(clip.forward()[1][:, LIMBS], walk.true_joints(NAMES)[30:, LIMBS]) < 0.04
    drawn, plain = [frame.image for frame in Video(preview)], next(iter(Video(walk.video, 1))).image
    x, y = clip.camera.project(clip.forward()[1][0, 6]).round().astype(int)
    assert len(drawn) == 30
    assert drawn[0][y, x].min() > 180 > plain[y, x].min()


@pytest.mark.parametrize(
    ("kind", "flags", "cause"),
    [
        ("missing", [], "missing.mp4"),
        ("empty", [], "empty"),
        ("text", [], "text.mp4"),
        ("nobody", [], "No person was found"),
        ("nobody", ["--causal"], "No person was found"),
        ("one", ["--person", 2], "no person 2"),
        ("one", ["--height", 180], "metres"),
        ("one", ["--quality", "great"], "balanced"),
        ("one", ["--device", "abacus"], "choose from CPU"),
    ],
)
def test_a_fault_is_one_line_and_keeps_the_old_clip(talk, tmp_path, kind, flags, cause):
    video, output = tmp_path / f"{kind}.mp4", tmp_path / "clip.npz"
    np.savez(output, posewright_format=1)
    old = output.read_bytes()
    if kind in ("empty", "text"):
        video.write_text("" if kind == "empty" else "not a video\n" * 50)
    elif kind != "missing":
        write_video(video, 12 if kind == "nobody" else talk.images[:3])
    result = posewright("capture", video, "-o", output, *flags)
    assert result.returncode
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert output.read_bytes() == old


def test_the_preview_never_replaces_the_footage(talk, tmp_path):
    video = write_video(tmp_path / "a.mp4", talk.images[:2])
    before = video.read_bytes()
    assert "different files" in posewright("capture", video, "-o", tmp_path / "a.npz", "--preview", video).stderr
    assert video.read_bytes() == before


def test_output_that_nobody_reads_or_can_spell_costs_no_clip(talk, tmp_path):
    command = [sys.executable, "-m", "posewright", "capture", talk.video, "--end", "0.1", "-o", tmp_path / "舞.npz"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert len(load_clip(tmp_path / "舞.npz")) == 3


def test_a_photo_gives_one_pose(walk, tmp_path):
    (performance,) = capture(write_picture(tmp_path / "a.png", walk.images[100]))
    assert len(performance.clip) == 1
    assert walk.aligned_error(performance.clip.forward()[1][:, LIMBS], walk.true_joints(NAMES)[100:, LIMBS]) < 0.07


def test_cutting_a_video_short_does_not_change_a_causal_capture(talk):
    short, long = (capture(talk.video, CaptureOptions(causal=True, end=end))[0].clip for end in (0.5, 1.0))
    assert np.array_equal(short.forward()[1], long.forward()[1][:15])


def test_an_interrupted_capture_goes_on_where_it_stopped(walk, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_WORTH_KEEPING", 1.0)
    monkeypatch.setattr(checkpoint, "cache_folder", lambda: tmp_path)
    threads, shares = threading.active_count(), []

    def cancel(_phase, share):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        capture(walk.video, BODY_ONLY, cancel)
    clip = capture(walk.video, BODY_ONLY, lambda phase, share: shares.extend([share] * (phase == "Tracking")))[0].clip
    assert min(shares) > 0.59
    assert len(clip) == 130
    assert walk.aligned_error(clip.forward()[1][:, LIMBS], walk.true_joints(NAMES)[:, LIMBS]) < 0.035
    assert not list(tmp_path.rglob("*.jsonl"))
    assert threading.active_count() <= threads


def test_two_people_get_a_clip_each_on_one_floor(shared, tmp_path):
    video = shared / "data/footage/two_people.mp4"
    assert posewright("capture", video, "-o", tmp_path / "a.npz", "--person", "all", "--no-face").returncode == 0
    first, second = (load_clip(tmp_path / f"a_{number}.npz") for number in (1, 2))
    assert np.array_equal(first.camera.translation, second.camera.translation)
    across = [clip.camera.project(clip.forward()[1][:, 0])[:, 0] for clip in (first, second)]
    assert np.abs(across[0] - across[1]).min() > 100
    assert max(np.abs(np.diff(x)).max() for x in across) < 40


def test_a_portrait_stands_upright_with_its_arms_down(shared):
    joints = capture(shared / "data/footage/face_smile.mp4", BODY_ONLY)[0].clip.forward()[1]
    spine = joints[:, 12] - joints[:, 0]
    assert (spine[:, 2] / np.linalg.norm(spine, axis=1)).min() > np.cos(np.radians(10))
    assert (joints[:, 16:18, 2] - joints[:, 20:22, 2]).min() > 0.45
    assert np.ptp(joints[:, 20:22], axis=0).max() < 0.08


@pytest.mark.parametrize(("name", "hips"), [("chair_bend", (0.45, 0.75)), ("fall_dim", (0.05, 0.25))])
def test_live_someone_who_sits_or_lies_stays_on_the_floor_before_a_camera_that_stands(shared, name, hips):
    options = CaptureOptions(causal=True, hands="relaxed", face=False)
    clip = capture(shared / f"data/footage/{name}.mp4", options)[0].clip
    heights, camera = clip.forward()[1][-1, :22, 2], clip.cameras.places[5:, 2]
    assert hips[0] < heights[0] < hips[1] and heights.min() < 0.1 and camera.min() > 0.7 * camera[0]


def test_someone_who_lies_against_the_light_is_found_though_no_face_shows(shared):
    clip = capture(shared / "data/footage/fall_backlit.mp4", replace(BODY_ONLY, start=3))[0].clip
    assert (clip.channels["confidence"] > 0).mean() > 0.8


def test_someone_who_lies_in_a_dim_room_from_the_start_is_found(shared):
    clip = capture(shared / "data/footage/fall_dim.mp4", CaptureOptions(start=5, hands="relaxed", face=False))[0].clip
    assert clip.forward()[1][:, 15, 2].max() < 0.3 and (clip.channels["confidence"] > 0).mean() > 0.8


def test_a_jump_leaves_the_floor_and_comes_back(shared):
    take = shared / "data/takes/render_jumps"
    lowest = capture(take / "video.mp4", BODY_ONLY)[0].clip.forward()[1][:, 10:12, 2].min(1)
    true = np.load(take / "truth.npz")["joints"][:, 10:12, 2].min(1)
    assert np.corrcoef(lowest, true)[0, 1] > 0.9
    assert np.ptp(lowest) == pytest.approx(np.ptp(true), rel=0.35)
    assert lowest[true < np.percentile(true, 30)].mean() == pytest.approx(0.02, abs=0.02)


def test_the_doctor_lists_what_is_there_and_what_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("POSEWRIGHT_NETWORKS", str(tmp_path))
    result = posewright("doctor")
    assert result.returncode == 0
    assert "ok      openvino" in result.stdout
    assert "absent  image networks" in result.stdout
