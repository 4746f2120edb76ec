"""The take list."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from blender_scenes import FOOTAGE, mannequin, write_wave
from posewright.fixes import Fix, save_fixes
from rig_tools import bodies, keys_of, notes


@pytest.fixture
def settings(bpy, tmp_path):
    """With the takes a, b and c, of 1, 2 and 3 seconds. The last half of c is doubtful."""
    for seconds, name in enumerate("ab", 1):
        write_wave(tmp_path / "clips" / f"{name}.npz", seconds)
    write_wave(tmp_path / "clips" / "c.npz", 3, confidence=np.arange(91) < 45)
    (tmp_path / "clips" / "camera.json").write_text("{}")
    mannequin(bpy)
    bpy.ops.posewright.add_takes(filepath=str(tmp_path / "clips"))
    return bpy.context.scene.posewright


def reopen(bpy, path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.scene.posewright


def add_fix(bpy, folder):
    save_fixes([Fix("cut", 0.5)], folder / "fixes.json")
    bpy.ops.posewright.load_fixes(filepath=str(folder / "fixes.json"))


def fixes_of(bpy, take):
    return [each for each in bpy.context.scene.posewright_review.fixes if each.footage == take.key]


def test_each_take_keeps_its_own_settings_and_fixes(bpy, settings, tmp_path):
    chosen = bpy.context.scene.posewright_bake
    settings.start, settings.quality, settings.views.add().source, chosen.loop = 2, "best", "side.mp4", True
    add_fix(bpy, tmp_path)
    settings.active_take = 1
    assert (settings.start, settings.quality, len(settings.views), chosen.loop) == (0, "balanced", 0, False)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    settings = reopen(bpy, tmp_path / "shot.blend")
    assert settings.source.endswith("b.npz") and [len(fixes_of(bpy, take)) for take in settings.takes] == [1, 0, 0]
    settings.source = str(tmp_path / "clips" / "a.npz")
    assert (settings.active_take, settings.start, settings.quality, settings.views[0].source) == (
        0,
        2,
        "best",
        "side.mp4",
    )
    bpy.ops.posewright.share_settings()
    settings.active_take = 2
    assert (settings.start, settings.quality, bpy.context.scene.posewright_bake.loop) == (0, "best", True)


def test_the_ticked_takes_are_baked_each_with_its_trim_and_warnings_name_their_take(bpy, settings, tmp_path):
    chosen = bpy.context.scene.posewright_bake
    bpy.ops.posewright.add_takes(filepath=str(write_wave(tmp_path / "d.npz", 4)))
    (tmp_path / "d.npz").unlink()
    settings.takes["a"].use, settings.active_take = False, 1
    chosen.use_range, chosen.range_end = True, 0.5
    bpy.context.object.children[0].hide_viewport = True
    bpy.ops.posewright.bake_takes()
    assert {action.name: action.frame_range[1] for action in bpy.data.actions} == {"b": 13, "c": 73}
    hidden = "Mannequin has the motion, but its meshes are hidden"
    assert notes("WARNING").splitlines()[:2] == [f"b: {hidden}", f"c: {hidden}"] and "Skipped d.npz" in notes("WARNING")
    assert [take.warnings for take in settings.takes][:3] == ["", hidden, hidden]
    assert "does not exist" in settings.takes["d"].warnings and bpy.context.object.animation_data.action.name == "b"


def test_a_take_and_its_action_choose_each_other(bpy, addon, settings):
    scene, rig = bpy.context.scene, bpy.context.object
    bpy.ops.posewright.bake_takes()

    def shown():
        frames = scene.use_preview_range and (scene.frame_preview_start, scene.frame_preview_end)
        return rig.animation_data.action.name, frames, [marker.frame for marker in scene.timeline_markers]

    settings.active_take = 2
    assert shown() == ("c", (1, 73), [37])
    rig.animation_data.action = bpy.data.actions["b"]
    bpy.context.view_layer.update()
    assert settings.active_take == 1 and settings.source.endswith("b.npz")
    addon.choosing.show_chosen_actions()  # a timer's work
    assert shown() == ("b", (1, 49), []) and (scene.frame_start, scene.frame_end) == (1, 250)
    scene.frame_preview_start, settings.active_take = 10, 0
    bpy.ops.posewright.bake()
    assert shown() == ("a", (10, 49), [])  # the range has become the animator's


def test_a_script_or_an_exporter_that_goes_through_actions_changes_nothing_else(bpy, addon, settings, tmp_path):
    scene, rig, settings.takes["c"].use = bpy.context.scene, bpy.context.object, False
    bpy.ops.posewright.bake_takes()
    settings.active_take = 2
    scene.frame_set(100)
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "all.fbx"), object_types={"ARMATURE"})
    addon.choosing.show_chosen_actions()
    assert (settings.active_take, scene.use_preview_range, scene.frame_current) == (2, False, 100)
    rig.animation_data.action = bpy.data.actions["b"]
    scene.frame_set(90)
    scene.posewright_bake.parts = {"LEFT_ARM"}
    bpy.ops.posewright.bake()
    assert (rig.animation_data.action.name, scene.frame_current) == ("c", 90)


def test_long_names_keep_the_ends_that_tell_them_apart(bpy, tmp_path):
    names = [f"{'歩き' * 12} take{number}" for number in (1, 2, 3)]
    for seconds, name in enumerate(names, 1):
        write_wave(tmp_path / f"{name}.npz", seconds)
    mannequin(bpy)
    bpy.ops.posewright.add_takes(filepath=str(tmp_path))
    bpy.ops.posewright.bake_takes()
    assert bpy.context.scene.posewright.takes.keys() == names
    assert [name[-6:] for name in bodies()] == [" take1", " take2", " take3"]


def test_a_file_that_a_script_bakes_is_listed_and_the_panel_stays(bpy, settings, tmp_path):
    bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "d.npz", 4)))
    assert settings.takes.keys() == ["a", "b", "c", "d"] and settings.active_take == 0
    with pytest.raises(RuntimeError, match="does not exist"):
        bpy.ops.posewright.bake(filepath=str(tmp_path / "e.npz"))
    assert len(settings.takes) == 4


def test_a_second_character_has_its_own_actions_which_export_under_the_takes_names(bpy, settings, tmp_path):
    bpy.ops.posewright.bake_takes()
    first, hero = keys_of(bpy.data.actions["a"]), mannequin(bpy)
    hero.name, bpy.context.scene.posewright_bake.smooth_body = "Hero", 1
    bpy.ops.posewright.bake_takes()
    hero.name, settings.takes["b"].name, bpy.data.actions["c (Hero)"].name = "Ann", "Wave", "Bow"
    bpy.ops.posewright.bake_takes()
    assert bodies() == ["Bow", "Wave", "Wave (Ann)", "a", "a (Hero)", "c"] and keys_of(bpy.data.actions["a"]) == first
    bpy.ops.posewright.export(filepath=str(tmp_path / "out" / "ann.bvh"), all_actions=True)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["ann_Bow.bvh", "ann_Wave.bvh", "ann_a.bvh"]
    bpy.ops.posewright.export(filepath=str(tmp_path / "one.bvh"), actions=[{"name": "a"}])
    assert (tmp_path / "one.bvh").read_bytes() == (tmp_path / "out" / "ann_a.bvh").read_bytes()


@pytest.mark.parametrize("saved", [False, True])
def test_a_duplicate_of_a_rig_does_not_bake_into_the_originals_action(bpy, settings, tmp_path, saved):
    original = bpy.context.object
    bpy.ops.posewright.bake()
    before, copy = keys_of(original.animation_data.action), original.copy()
    bpy.context.scene.collection.objects.link(copy)
    original.name, copy.name, bpy.context.view_layer.objects.active = "Zoe", "Ann", copy
    if saved:
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
        reopen(bpy, tmp_path / "shot.blend")
    bpy.context.scene.posewright_bake.smooth_body = 1
    bpy.ops.posewright.bake()
    assert bodies() == ["a", "a (Ann)"] and keys_of(bpy.data.actions["a"]) == before


def test_bvh_files_that_were_not_named_are_replaced_only_when_asked(bpy, settings, tmp_path):
    bpy.ops.posewright.bake_takes()
    (theirs := tmp_path / "hero_b.bvh").write_text("HIERARCHY of their own")
    with pytest.raises(RuntimeError, match=r"would replace hero_b\.bvh"):
        bpy.ops.posewright.export(filepath=str(tmp_path / "hero.bvh"), all_actions=True)
    assert list(tmp_path.glob("*.bvh")) == [theirs] and theirs.read_text() == "HIERARCHY of their own"
    bpy.ops.posewright.export(filepath=str(tmp_path / "hero.bvh"), all_actions=True, replace=True)
    assert len(list(tmp_path.glob("*.bvh"))) == 3 and "Frames: 49" in theirs.read_text()


def test_a_file_that_is_overwritten_is_another_take(bpy, settings, tmp_path):
    bpy.ops.posewright.bake()
    before = keys_of(bpy.data.actions["a"])
    write_wave(tmp_path / "clips" / "a.npz", 1.5)
    for _ in range(2):
        bpy.ops.posewright.bake()
    assert bodies() == ["a", "a 2"] and keys_of(bpy.data.actions["a"]) == before


def test_removing_a_take_keeps_its_action_and_undo_brings_back_its_fixes(bpy, settings, tmp_path):
    add_fix(bpy, tmp_path)
    bpy.ops.posewright.bake_takes()
    bpy.ops.ed.undo_push(), bpy.ops.ed.undo_push()
    bpy.ops.posewright.remove_take()
    assert settings.takes.keys() == ["b", "c"] and settings.active_take == 0 and bpy.data.actions["a"].use_fake_user
    bpy.ops.ed.undo_push(), bpy.ops.ed.undo()
    settings = bpy.context.scene.posewright
    assert settings.source.endswith("a.npz") and len(fixes_of(bpy, settings.takes["a"])) == 1


@pytest.mark.parametrize("how", ["project moved", "blend moved", "saved elsewhere", "renamed", "put in a subfolder"])
@pytest.mark.parametrize("relative", [False, True])
def test_takes_and_cameras_keep_their_files(bpy, addon, tmp_path, how, relative):
    (project := tmp_path / "project").mkdir()
    video, blend = Path(shutil.copy(FOOTAGE, project)), project / "shot.blend"
    (project / "lens.json").write_text("{}")
    if relative:
        bpy.ops.wm.save_as_mainfile(filepath=str(blend))
    bpy.ops.posewright.add_takes(filepath=str(video))
    settings = bpy.context.scene.posewright
    settings.camera = "//lens.json" if relative else str(project / "lens.json")
    addon.rigging.cameras.backdrop._load(bpy.data.movieclips, video).use_fake_user = True
    assert bpy.data.movieclips[0].filepath.startswith("//") == settings.source.startswith("//") == relative
    add_fix(bpy, tmp_path)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend), relative_remap=False)

    (elsewhere := tmp_path / "far" / "away").mkdir(parents=True)
    if how == "project moved":
        project = project.rename(elsewhere / "project")
        video, blend = project / video.name, project / blend.name
    elif how == "blend moved":
        blend = blend.rename(elsewhere / blend.name)
    elif how == "saved elsewhere":
        bpy.ops.wm.save_as_mainfile(filepath=str(blend := elsewhere / blend.name))
    else:
        (project / "footage").mkdir()
        video = video.rename(project / ("hero.mov" if how == "renamed" else "footage/hero.mp4"))
    settings, absolute = reopen(bpy, blend), addon.paths.absolute
    assert absolute(settings.source) == absolute(bpy.data.movieclips[0].filepath) == video
    assert absolute(settings.camera) == project / "lens.json" and len(fixes_of(bpy, settings.takes[0])) == 1


def test_finding_one_missing_file_finds_those_that_went_with_it(bpy, settings, tmp_path):
    (tmp_path / "far").mkdir()
    moved = (tmp_path / "clips").rename(tmp_path / "far" / "away")
    bpy.ops.posewright.relink_take(filepath=str(moved / "a.npz"))
    assert [take.source for take in settings.takes] == [str(moved / f"{name}.npz") for name in "abc"]


def test_recordings_go_beside_the_blend_and_older_ones_leave_the_add_ons_folder(bpy, addon, tmp_path, monkeypatch):
    recordings, preferences = addon.live.recordings, addon.backend.places.preferences()
    monkeypatch.setenv("HOME", str(tmp_path))
    (old := addon.backend.places.user_folder("takes")).mkdir(parents=True, exist_ok=True)
    (home := tmp_path / "Documents" / "Posewright Takes").mkdir(parents=True)
    for path in (old / "a.npz", old / "b.take", home / "a.npz"):
        path.write_text(str(path))
    chosen, preferences.recordings = preferences.recordings, ""
    try:
        recordings.rescue()
        assert recordings.new_path().parent == home and recordings.unbaked() == [home / "b.take"]
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
        assert recordings.new_path().parent == tmp_path / "Posewright Takes"
    finally:
        preferences.recordings = chosen
    kept = {path.name: path.read_text() for path in home.iterdir()}
    assert kept == {"a.npz": str(home / "a.npz"), "a (2).npz": str(old / "a.npz"), "b.take": str(old / "b.take")}
    assert not list(old.iterdir())


def test_a_renamed_folder_of_pictures_is_found(bpy, addon, tmp_path):
    (folder := tmp_path / "seq").mkdir()
    for number in range(5):
        (folder / f"f{number:04}.png").write_bytes(bytes([number]) * 99)
    bpy.ops.posewright.add_takes(filepath=str(folder))
    folder.rename(tmp_path / "walk")
    bpy.context.scene.posewright.active_take = 0
    assert bpy.context.scene.posewright.source.endswith("walk")
