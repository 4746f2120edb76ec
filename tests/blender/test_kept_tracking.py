"""The panel's cache: what it tracks again, solves again or takes as it is."""

import shutil

import numpy as np
import pytest

from blender_scenes import ROOT, mannequin
from posewright.motion.clip_file import load_clip

DATA = ROOT / "tests" / "data"


@pytest.fixture
def settings(bpy, backend, tmp_path):
    settings = bpy.context.scene.posewright
    settings.source = str(shutil.copy(DATA / "presenter.mp4", tmp_path))
    settings.use_end, settings.end, settings.quality = True, 0.6, "fast"
    return settings


@pytest.fixture
def ask(addon, settings):
    """The work that the panel's present options cause, and their clip."""

    def ask():
        source = addon.paths.absolute(settings.source)
        options = addon.takes.settings.capture_options(addon.takes.settings.in_panel(settings.id_data))
        task, phases = addon.backend.results.performers_in(source, options), set()
        try:
            while True:
                phases.add(next(task).phase)
        except StopIteration as end:
            return "tracked" if "Tracking" in phases else "solved" if phases else "none", load_clip(end.value[0].clip)

    return ask


def test_height_lens_and_wrists_are_solved_again_without_tracking(settings, ask):
    work, first = ask()
    assert (work, ask()[0]) == ("tracked", "none")
    settings.use_height, settings.height, settings.use_fov, settings.fov = True, 0.85, True, 1.0
    settings.wrists = "copy"
    work, small = ask()
    assert work == "solved" and small.camera.fov == pytest.approx(np.degrees(1.0), abs=0.01)
    assert np.ptp(small.rest_joints[:, 1]) == pytest.approx(np.ptp(first.rest_joints[:, 1]) / 2, rel=0.02)
    settings.end = 0.7
    assert ask()[0] == "tracked"


def test_found_people_are_baked_with_other_options_and_no_more_tracking(bpy, settings, ask):
    rig = mannequin(bpy)
    bpy.ops.posewright.find_people()
    settings.people[0].rig, settings.use_height, settings.height = rig.name, True, 1.2
    bpy.ops.posewright.bake_people()
    assert rig.animation_data.action and ask()[0] == "solved"
    settings.start = 0.05
    with pytest.raises(RuntimeError, match="Find People again"):
        bpy.ops.posewright.bake_people()


def test_a_changed_hand_network_is_noticed(settings, ask, tmp_path, monkeypatch):
    settings.hands, own = "synthesize", tmp_path / "own.npz"
    ours = ask()[1]
    shutil.copy(ROOT / "tests/release1/data/hand_synthesis.npz", own)
    monkeypatch.setenv("POSEWRIGHT_HAND_SYNTHESIS", str(own))
    work, theirs = ask()
    assert work == "solved" and np.abs(theirs.poses - ours.poses).max() > 0.05 and ask()[0] == "none"
    shutil.copy(ROOT / "backend/posewright/weights/hand_synthesis.npz", own)
    work, retrained = ask()
    assert work == "solved" and np.array_equal(retrained.poses, ours.poses)


def test_a_best_that_fell_back_is_never_taken_as_final(addon, settings, ask, monkeypatch):
    monkeypatch.setenv("PATH", "")  # no npm
    settings.quality, settings.end = "best", 0.1
    for expected in ("tracked", "solved"):
        addon.status.status.notes.clear()
        assert ask()[0] == expected
        assert "standard body network" in str(addon.status.status.notes)
