"""No command replaces a file of another kind."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from posewright.cli import main
from posewright.errors import PosewrightError
from posewright.fixes import save_fixes
from posewright.formats import read_motion
from posewright.retarget.mapping.bone_map import BoneMap
from posewright.retarget.mapping.map_file import save_face_map, save_map

TESTS = Path(__file__).resolve().parents[1]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", sys.stdout)  # the command wraps it
    monkeypatch.chdir(tmp_path)
    for name in ("a.mp4", "b.mp4", "misnamed.glb"):
        shutil.copy(TESTS / "data" / "walk_turn.mp4", name)
    for name in ("amass.npz", "crowd_2.npz"):
        np.savez(name, poses=np.zeros((2, 72)))
    shutil.copy(TESTS / "release1" / "data" / "clip.npz", "clip.npz")
    shutil.copy(TESTS / "release1" / "data" / "talk.take", "talk.take")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("live a.mp4 --record a.mp4", "its suffix should be"),
        ("live talk.take --record a.mp4", "its suffix should be"),
        ("live a.mp4 --record amass.npz", "is not a Posewright clip"),
        ("capture b.mp4 -o new.npz --tracking a.mp4", "is not a tracking file"),
        ("capture b.mp4 -o new.npz --tracking clip.npz", "is not a tracking file"),
        ("capture b.mp4 -o new.npz --preview a.mp4", "is not a preview"),
        ("capture b.mp4 -o new.npz --preview new.bvh", "must end in .mp4"),
        ("capture b.mp4 -o amass.npz", "is not a Posewright clip"),
        ("capture b.mp4 -o crowd.npz --person all", "crowd_2.npz exists"),
        ("convert clip.npz -o amass.npz", "is not a Posewright clip"),
        ("convert clip.npz -o misnamed.glb", "is not a binary glTF"),
    ],
)
def test_a_command_keeps_a_file_of_another_kind(folder, capsys, command, cause):
    before = contents(folder)
    assert main(command.split()) == 1
    assert cause in capsys.readouterr().err and contents(folder) == before


def test_a_capture_replaces_its_own_outputs(folder):
    command = "capture a.mp4 -o clip.npz --tracking a.tracking --preview check.mp4 --quality fast --no-face --end"
    assert main([*command.split(), "0.2"]) == 0
    first = contents(folder)
    assert main([*command.split(), "0.4"]) == 0
    changed = {name for name, data in contents(folder).items() if data != first[name]}
    assert changed == {"clip.npz", "a.tracking", "check.mp4"}


@pytest.mark.parametrize("name", ["out.smpl", "out.glb", "out.bvh"])
def test_a_conversion_replaces_its_own_output(folder, name):
    assert [main(["convert", "clip.npz", "-o", name]) for _ in range(2)] == [0, 0]


def test_a_recording_is_written_in_the_format_that_its_name_says(folder):
    assert main(["live", "talk.take", "--record", "take.bvh"]) == 0
    assert Path("take.bvh").read_text().startswith("HIERARCHY") and len(read_motion("take.bvh")) > 5


def test_maps_and_fixes_replace_only_their_own_kind(tmp_path):
    savers = {
        "bones.json": lambda path: save_map(BoneMap({}), path),
        "face.json": lambda path: save_face_map({}, path),
        "fixes.json": lambda path: save_fixes([], path),
    }
    for name, save in savers.items():
        save(path := tmp_path / name)
        path.write_text(path.read_text(), encoding="utf-16")
        for other in set(savers.values()) - {save}:
            with pytest.raises(PosewrightError, match="so it is kept"):
                other(path)
        save(path)
