"""A .blend saved with release 2 opens whole, with its videos as takes."""

import json
import shutil

import pytest

from blender_scenes import FOOTAGE, ROOT
from posewright.fixes import fixes_from, load_fixes, shifted
from release2.blend_settings import BAKE, FIXES, OTHER_FIXES, SCENE
from rig_tools import bodies, curve_of


def open_shot(bpy, folder, videos):
    for name, copy in videos.items():
        shutil.copy(FOOTAGE.with_name(name), folder / copy)
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(ROOT / "tests" / "release2" / "data" / "shot.blend", folder)))
    return bpy.context.scene.posewright


@pytest.mark.parametrize("video", ["walk_turn.mp4", "renamed.mp4", None])
def test_settings_fixes_and_maps_are_all_there(bpy, tmp_path, video):
    settings = open_shot(bpy, tmp_path, {"walk_turn.mp4": video} if video else {})
    assert {name: getattr(settings, name) for name in SCENE} == SCENE
    assert {name: getattr(bpy.context.scene.posewright_bake, name) for name in BAKE} == BAKE
    assert settings.source == f"//{video or 'walk_turn.mp4'}" and settings.takes.keys() == ["walk_turn", "presenter"]
    for index, fixes in enumerate((FIXES, OTHER_FIXES)):
        settings.active_take = index
        bpy.ops.posewright.save_fixes(filepath="//fixes.json")
        assert load_fixes(tmp_path / "fixes.json") == [shifted(fix, SCENE["start"]) for fix in fixes_from(fixes)]
        assert bpy.context.object.animation_data.action.name == settings.takes[index].name
    assert json.loads(bpy.context.object.posewright_face_map)["shapes"]["jawOpen"] == "aa"
    assert bpy.context.scene.posewright_volume_fields.head_size == 1.25


def test_its_actions_are_updated_and_an_edited_one_is_kept(bpy, backend, tmp_path):
    open_shot(bpy, tmp_path, {name: name for name in ("walk_turn.mp4", "presenter.mp4")})
    action = bpy.data.actions["walk_turn"]
    bpy.ops.posewright.bake_takes()
    assert bodies() == ["presenter", "presenter (edited)", "walk_turn"]
    assert bpy.context.object.animation_data.action == action
    assert curve_of(bpy.data.actions["presenter (edited)"], "head").evaluate(3) == pytest.approx(1)


def test_an_action_of_another_part_than_the_panels_keeps_its_own_trim(bpy, addon, backend, tmp_path):
    handlers, upgrade = bpy.app.handlers.load_post, addon.takes.migration.upgrade_file
    handlers.remove(upgrade)
    try:
        settings = open_shot(bpy, tmp_path, {"walk_turn.mp4": "walk_turn.mp4"})
    finally:
        handlers.append(upgrade)
    settings.start, settings.end, bpy.data.actions["walk_turn"].name = 2, 2.5, "Walk In"
    bpy.ops.posewright.bake()
    settings.active_take = settings.takes.find("Walk In")
    assert (settings.start, settings.end) == pytest.approx((SCENE["start"], SCENE["end"]), abs=0.05)
