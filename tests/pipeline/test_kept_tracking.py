import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from footage_files import write_picture, write_video
from posewright.cli import main
from posewright.errors import PosewrightError
from posewright.evidence.tracks_file import load_tracks, save_tracks
from posewright.motion.camera import Camera
from posewright.motion.clip_file import load_clip
from posewright.motion.distortion import Distortion
from posewright.options import CaptureOptions
from posewright.perception import tracker
from posewright.pipeline import kept
from posewright.pipeline.capture import capture
from posewright.pipeline.excerpt import excerpt

FLAGS = ["--start", 0.5, "--end", 1.3, "--height", 1.55, "--wrists", "network"]


@pytest.fixture
def posewright(capsys, monkeypatch):
    """Runs a command here, and gives its status and its standard error."""

    def run(*arguments):
        monkeypatch.setattr(sys, "stdout", sys.stdout)  # the command wraps it
        return main([str(word) for word in arguments]), capsys.readouterr().err

    return run


@pytest.fixture(scope="module")
def captured(talk, tmp_path_factory):
    """A folder with a clip and its tracking, whose video is gone."""
    folder = tmp_path_factory.mktemp("kept")
    video = shutil.copy(talk.video, folder / "talk.mp4")
    command = ["capture", video, "-o", folder / "clip.npz", "--tracking", folder / "talk.tracking", *FLAGS]
    subprocess.run([sys.executable, "-m", "posewright", *map(str, command)], check=True)
    video.unlink()
    return folder


@pytest.fixture(scope="module")
def pair(walk, tmp_path_factory):
    """A video of two people, who are one walker at two times."""
    halves = [[image[:, 160:480] for image in walk.images[start : start + 20]] for start in (55, 75)]
    frames = [np.hstack([left, right[..., ::-1]]) for left, right in zip(*halves)]
    return write_video(tmp_path_factory.mktemp("pair") / "pair.mp4", frames)


def assert_same_file(first, second):
    with np.load(first) as one, np.load(second) as other:
        assert list(one) == list(other)
        for key in one:
            assert np.array_equal(one[key], other[key]), key


def test_another_lens_replaces_the_distortion_of_an_earlier_calibration_too(captured, posewright, tmp_path):
    tracks = load_tracks(captured / "talk.tracking")
    (view,) = tracks.views
    lens = Camera.from_fov(view.size, 70)
    bent = replace(view, lens=lens, calibrated=True, distortion=Distortion((-0.3, 0.05, 0, 0, 0)))
    save_tracks(replace(tracks, views=[bent]), tmp_path / "bent.tracking")
    (camera := tmp_path / "camera.json").write_text(
        json.dumps({"fx": 900, "fy": 900, "cx": lens.centre[0], "cy": lens.centre[1]})
    )
    for kept_file in (captured / "talk.tracking", tmp_path / "bent.tracking"):
        assert posewright("solve", kept_file, "-o", tmp_path / f"{kept_file.stem}.npz", "--camera", camera) == (0, "")
    assert_same_file(tmp_path / "talk.npz", tmp_path / "bent.npz")


def test_solving_gives_the_captures_clip_with_no_video_network_or_codec(captured, tmp_path):
    code = "import sys; sys.modules.update(av=None, openvino=None); from posewright.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "solve", captured / "talk.tracking", "-o", tmp_path / "again.npz"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert_same_file(captured / "clip.npz", tmp_path / "again.npz")
    assert str(captured).encode() not in (captured / "talk.tracking").read_bytes().replace(b"\0", b"")


@pytest.mark.parametrize(
    "flags", [["--height", 1.9, "--fov", 50, "--wrists", "fit"], ["--hands", "relaxed", "--no-face"]]
)
def test_other_options_give_what_a_capture_with_them_would(talk, captured, posewright, tmp_path, flags):
    assert posewright("solve", captured / "talk.tracking", "-o", tmp_path / "solved.npz", *flags) == (0, "")
    assert posewright("capture", talk.video, "-o", tmp_path / "captured.npz", *FLAGS, *flags) == (0, "")
    assert_same_file(tmp_path / "captured.npz", tmp_path / "solved.npz")


def test_a_causal_capture_and_a_photo_are_solved_alike(walk, posewright, tmp_path):
    photo = write_picture(tmp_path / "a.png", walk.images[100])
    for source, flags in ((walk.video, ["--causal", "--end", 0.3]), (photo, [])):
        assert posewright("capture", source, "-o", tmp_path / "a.npz", "--tracking", tmp_path / "a", *flags) == (0, "")
        assert posewright("solve", tmp_path / "a", "-o", tmp_path / "b.npz") == (0, "")
        assert_same_file(tmp_path / "a.npz", tmp_path / "b.npz")


def test_a_part_of_the_range_and_a_calibrated_lens(captured, posewright, tmp_path):
    (tmp_path / "lens.json").write_text('{"fx": 1100, "fy": 1100, "cx": 640, "cy": 360}')
    flags = ["--start", 0.7, "--end", 1.1, "--camera", tmp_path / "lens.json"]
    assert posewright("solve", captured / "talk.tracking", "-o", tmp_path / "part.npz", *flags) == (0, "")
    part = load_clip(tmp_path / "part.npz")
    assert (len(part), part.source_start, part.camera.focal) == (12, 0.7, 1100)

    tracks = load_tracks(captured / "talk.tracking")
    whole, seen = (each.views[0].people[0].observations for each in (tracks, excerpt(tracks, 0.7, 1.1)))
    assert [each.body for each in seen] == [each.body for each in whole[6:18]]
    assert [each.time for each in seen] == pytest.approx(np.arange(12) / 30, abs=1e-3)
    assert seen[0].edges is whole[0].edges is not None


def test_anyone_who_was_tracked_can_be_solved(pair, posewright, tmp_path):
    kept_file = tmp_path / "pair.tracking"
    assert posewright("capture", pair, "-o", tmp_path / "two.npz", "--person", 2, "--tracking", kept_file)[0] == 0
    for person, name in ((2, "again.npz"), (1, "one.npz"), ("all", "all.npz")):
        assert posewright("solve", kept_file, "-o", tmp_path / name, "--person", person)[0] == 0
    assert_same_file(tmp_path / "two.npz", tmp_path / "again.npz")
    assert_same_file(tmp_path / "one.npz", tmp_path / "all_1.npz")
    assert np.linalg.norm(load_clip(tmp_path / "all_1.npz").trans - load_clip(tmp_path / "all_2.npz").trans) > 1
    assert "no person 3: 2 people" in posewright("solve", kept_file, "-o", tmp_path / "x.npz", "--person", 3)[1]


def test_the_file_has_room_for_several_views(captured, tmp_path, posewright, caplog):
    tracks = load_tracks(captured / "talk.tracking")
    first = tracks.views[0]
    shorter = [replace(person, observations=person.observations[:5]) for person in first.people * 2]
    save_tracks(replace(tracks, views=[first, replace(first, size=(640, 360), people=shorter)]), tmp_path / "views")
    views = load_tracks(tmp_path / "views").views
    assert [(view.size, len(view.people), len(view.people[0].observations)) for view in views] == [
        ((1280, 720), 1, 24),
        ((640, 360), 2, 5),
    ]
    assert posewright("solve", tmp_path / "views", "-o", tmp_path / "a.npz")[0] == 0
    assert "View 2 (talk.mp4) is left out" in caplog.text


def rewritten(source, target, **changes):
    with np.load(source) as stored:
        arrays = dict(stored)
    for ending, change in changes.items():
        key = next(key for key in arrays if key.replace("/", "_").endswith(ending))
        arrays[key] = change(arrays[key])
    with target.open("wb") as file:
        np.savez(file, **{key: values for key, values in arrays.items() if values is not None})


def with_options(**options):
    def change(header):
        header = json.loads(header.item())
        return json.dumps(header | {"options": header["options"] | options})

    return change


@pytest.mark.parametrize(
    ("changes", "flags", "cause"),
    [
        ({"posewright_tracking": lambda _: 2}, [], "newer Posewright"),
        ({"body_world": lambda _: None}, [], "a part is missing"),
        ({"body_pixels": lambda values: values[1:]}, [], "body/pixels is not the array"),
        ({"body_pixels": lambda values: values * np.nan}, [], "a number that cannot be"),
        ({"body_pixels": lambda values: values.astype(object)}, [], "damaged"),
        ({"body_frames": lambda values: values + 1}, [], "frames that it does not have"),
        ({"times": lambda values: values[::-1]}, [], "out of order"),
        ({"header": lambda _: "[1"}, [], "damaged"),
        ({"header": with_options(height=80)}, [], "damaged: height"),
        ({"header": with_options(hands="relaxed")}, ["--hands", "track"], "hands in talk.mp4 were not tracked"),
        ({}, ["--person", 2], "capture it again with --person all"),
        ({}, ["--start", 0.1], "tracked from 0.5 to 1.30 s"),
        ({}, ["--end", 2], "tracked from 0.5 to 1.30 s"),
        ({}, ["--height", 180], "metres"),
    ],
)
def test_a_fault_is_one_line_and_keeps_the_old_clip(captured, posewright, tmp_path, changes, flags, cause):
    rewritten(captured / "talk.tracking", tmp_path / "kept", **changes)
    (tmp_path / "clip.npz").write_bytes(old := (captured / "clip.npz").read_bytes())
    status, errors = posewright("solve", tmp_path / "kept", "-o", tmp_path / "clip.npz", *flags)
    assert (status, len(errors.splitlines())) == (1, 1) and cause in errors
    assert (tmp_path / "clip.npz").read_bytes() == old


def test_other_files_are_named_for_what_they_are(talk, captured, tmp_path):
    whole = (captured / "talk.tracking").read_bytes()
    (tmp_path / "short").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "flipped").write_bytes(whole[: len(whole) // 2] + b"12345678" + whole[len(whole) // 2 + 8 :])
    causes = {captured / "clip.npz": "is a clip", talk.video: "no tracking file", tmp_path / "none": "Cannot read"}
    for path, cause in (causes | {tmp_path / "short": "damaged", tmp_path / "flipped": "damaged"}).items():
        with pytest.raises(PosewrightError, match=cause):
            load_tracks(path)


def test_no_file_of_a_command_is_written_over_another(talk, captured, posewright, tmp_path):
    kept_file = shutil.copy(captured / "talk.tracking", tmp_path / "a_1.npz")
    for command in (
        ["solve", kept_file, "-o", kept_file],
        ["solve", kept_file, "-o", tmp_path / "a.npz", "--person", "all"],
        ["capture", kept_file, "-o", tmp_path / "b.npz", "--tracking", kept_file],
        ["capture", talk.video, "-o", kept_file, "--tracking", kept_file],
    ):
        assert "different files" in posewright(*command)[1]
    assert kept_file.read_bytes() == (captured / "talk.tracking").read_bytes()


def test_tracking_is_kept_though_solving_fails(talk, tmp_path):
    with pytest.raises(PosewrightError, match="no person 2"):
        capture(talk.video, CaptureOptions(end=0.2, person=2), tracking=tmp_path / "kept")
    assert len(load_tracks(tmp_path / "kept").views[0].people[0].observations) == 6


def tracks_again(video, options, folder):
    phases = set()
    kept.capture_keeping(video, options, lambda phase, _share: phases.add(phase), folder)
    return "Tracking" in phases


def test_a_folder_of_tracks_serves_whatever_needs_no_pictures(pair, tmp_path):
    options = CaptureOptions(person="all", end=0.6, quality="fast")
    assert tracks_again(pair, replace(options, face=False), tmp_path)
    assert tracks_again(pair, options, tmp_path)
    for change in ({"height": 1.5, "fov": 50, "wrists": "copy"}, {"person": 2}, {"person": 1, "hands": "relaxed"}):
        assert not tracks_again(pair, replace(options, **change), tmp_path)
    assert tracks_again(pair, replace(options, end=0.3), tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    assert tracks_again(pair, options, tmp_path)


def test_a_best_that_fell_back_is_tracked_again_once_it_can_do_better(talk, tmp_path, monkeypatch, caplog):
    def unavailable(*_):
        raise PosewrightError("npm is not installed")

    options, standard = CaptureOptions(quality="best", end=0.1), tracker.BodyNetwork
    monkeypatch.setattr(tracker, "BodyNetwork", lambda runtime, *heavy: unavailable() if heavy else standard(runtime))
    monkeypatch.setattr(kept, "fetch_heavy", unavailable)
    assert tracks_again(talk.video, options, tmp_path)
    caplog.clear()
    assert not tracks_again(talk.video, options, tmp_path) and "standard body network" in caplog.text

    monkeypatch.setattr(tracker, "BodyNetwork", lambda runtime, *_: standard(runtime))
    monkeypatch.setattr(kept, "fetch_heavy", lambda _folder: None)
    assert tracks_again(talk.video, options, tmp_path)
    assert not tracks_again(talk.video, options, tmp_path)
