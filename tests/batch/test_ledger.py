"""What a batch finds, what it calls each clip, and what it takes for finished."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from posewright.batch.ledger import Ledger
from posewright.batch.plan import plan
from posewright.batch.work import Result
from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.options import CaptureOptions

CLIP = Clip(np.zeros((4, 55, 3)), np.zeros((4, 3)), 2.0, channels={"confidence": np.array([1, 1, 0.9, 0.1])})


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("footage")
    return list(map(Path, names))


def finish(inputs, people=1, **options):
    jobs = plan(inputs, CaptureOptions(**options))
    ledger = Ledger(Path("out"), jobs)
    return [clip.name for job in jobs for clip in ledger.save(job, Result([CLIP] * people, ["a warning"])).clips]


def finished(path, **options):
    (job,) = plan([Path(path)], CaptureOptions(**options))
    return Ledger(Path("out"), [job]).finished(job)


def test_folders_are_searched_for_videos_and_sequences():
    make("in/b.MOV", "in/a.mp4", "in/._a.mp4", "in/notes.txt", "in/.cache/c.mp4", "in/day 2/a.mp4", "in/art/logo.png")
    make(*(f"in/{folder}/{number:03}.png" for folder in ("shot.v2", "depth") for number in range(12)))
    inputs = [Path("in"), Path("in/a.mp4"), Path("in/depth/frame_###.png")]
    assert finish(inputs) == ["a.npz", "b.npz", "day 2/a.npz", "shot.v2.npz", "frame.npz"]


def test_names_never_clash_and_never_change_hands():
    first, *others = make("left/take.mp4", "right/take.mp4", "right/TAKE.mov", "right/take.avi")
    assert finish(others) == ["take.npz", "right_TAKE.npz", "take_2.npz"]
    assert finish([first, *others[::-1]]) == ["left_take.npz", "take_2.npz", "right_TAKE.npz", "take.npz"]


def test_a_clip_that_no_batch_wrote_is_left_alone():
    video, own = make("in/take.mp4", "out/take.npz")
    assert finish([video]) == ["in_take.npz"]
    assert own.read_text() == "footage"


def test_each_performer_gets_a_clip():
    assert finish(make("duet.mp4"), people=2, person="all") == ["duet.person1.npz", "duet.person2.npz"]


def test_finished_means_the_same_footage_and_options_with_the_clip_still_there():
    assert finished(*make("take.mp4")) is None
    finish([Path("take.mp4")])
    record = finished("take.mp4", device="GPU")
    assert (record.clips[0].seconds, record.clips[0].body, record.warnings) == (2, 0.75, ["a warning"])
    assert finished("take.mp4", quality="best") is None
    os.utime("take.mp4", (0, 0))
    assert finished("take.mp4") is None
    finish([Path("take.mp4")])
    Path("out/take.npz").unlink()
    assert finished("take.mp4") is None


def test_a_project_folder_may_move(tmp_path, monkeypatch):
    (tmp_path / "before").mkdir()
    monkeypatch.chdir("before")
    finish(make("take.mp4"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir(Path("before").rename("after"))
    assert finished("take.mp4")


@pytest.mark.parametrize("damage", [{"name": "../elsewhere"}, {"name": 3}, {"clips": [{}]}, {"format": None}])
def test_a_damaged_record_only_costs_a_capture(damage):
    finish(make("in/take.mp4"))
    (record,) = Path("out").glob(".*/*.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | damage))
    assert finished("in/take.mp4") is None
    assert finish([Path("in/take.mp4")]) == ["in_take.npz"]


def test_each_video_has_its_own_depth(tmp_path):
    videos = make("in/a.mp4", "in/b.mp4")
    jobs = plan(videos, CaptureOptions(depth="{name}_depth", camera="lens.json"))
    assert [Path(job.options.depth) for job in jobs] == [tmp_path / "in/a_depth", tmp_path / "in/b_depth"]
    with pytest.raises(PosewrightError, match="share the depth"):
        plan(videos, CaptureOptions(depth="depth", camera="lens.json"))
