"""Scenes that are not the default one: other units, excluded and linked characters, and older settings."""

from types import SimpleNamespace

import numpy as np
import pytest

from blender_scenes import head_at, mannequin, snapshot, write_wave


def hero_collection(bpy):
    bpy.context.scene.collection.children.link(collection := bpy.data.collections.new("Hero"))
    bpy.context.view_layer.active_layer_collection = layer = bpy.context.view_layer.layer_collection.children["Hero"]
    mannequin(bpy)
    return collection, layer


@pytest.mark.parametrize(("system", "metre"), [("METRIC", 100), ("NONE", 1)])
def test_the_mannequin_is_life_size_in_any_unit(bpy, tmp_path, system, metre):
    def size(rig):
        bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "wave.npz")))
        (body,), wrist = rig.children, head_at(bpy, rig, "left_wrist", 25)
        smile = body.data.shape_keys.key_blocks["mouthSmileLeft"]
        return np.array([*wrist, *body.dimensions, *smile.data[-1].co, rig.data.bones["head"].length])

    in_metres, units = size(mannequin(bpy)), bpy.context.scene.unit_settings
    units.system, units.scale_length = system, 0.01
    assert size(rig := mannequin(bpy)) / metre == pytest.approx(in_metres, abs=1e-3)
    assert tuple(rig.scale) == (1, 1, 1)


def test_the_mannequin_is_added_where_it_shows(bpy):
    collection, _ = hero_collection(bpy)
    collection.hide_viewport = True
    rig = mannequin(bpy)
    assert rig.visible_get() and rig.children[0].visible_get()


def test_an_excluded_rig_is_named_and_no_other_takes_its_bake(bpy, tmp_path):
    _, layer = hero_collection(bpy)
    layer.exclude, clip = True, str(write_wave(tmp_path / "wave.npz"))
    cause = "Mannequin is in the excluded collection Hero"
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.posewright.bake(filepath=clip)
    mannequin(bpy)
    bpy.ops.posewright.pick_rig(name="Mannequin")
    before, settings = snapshot(bpy), bpy.context.scene.posewright
    settings.source, settings.people.add().rig = clip, "Mannequin"
    for operator in ("bake", "bake_people", "live_start", "add_camera"):
        with pytest.raises(RuntimeError, match=cause):
            getattr(bpy.ops.posewright, operator)()
    assert snapshot(bpy) == before


@pytest.mark.parametrize(
    ("link", "instance", "cause"),
    [
        (True, True, "Mannequin is linked from another file, inside Hero: .* Library Override"),
        (True, False, "Mannequin is linked from another file: make a library override"),
        (False, True, "Hero is only an instance of Mannequin"),
    ],
)
def test_a_linked_or_instanced_rig_is_told_so(bpy, tmp_path, link, instance, cause):
    hero_collection(bpy)
    bpy.ops.wm.save_as_mainfile(filepath=(library := str(tmp_path / "library.blend")), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    fetch = bpy.ops.wm.link if link else bpy.ops.wm.append
    fetch(directory=f"{library}/Collection/", filename="Hero", instance_collections=instance)
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.posewright.bake(filepath=str(write_wave(tmp_path / "wave.npz")))


def test_height_starts_at_what_is_assumed_and_release_1s_is_kept(bpy, addon, tmp_path):
    def height_of(scene):
        return addon.takes.settings.capture_options(addon.takes.settings.in_panel(scene)).height

    settings = bpy.context.scene.posewright
    settings.use_height = True
    assert height_of(bpy.context.scene) == 1.70
    old = bpy.data.scenes.new("Release 1").posewright
    old.use_height = True
    old.property_unset("height")
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "shot.blend")))
    bpy.ops.wm.open_mainfile(filepath=path)
    heights = {scene.name: height_of(scene) for scene in bpy.data.scenes}
    assert heights == {"Scene": 1.70, "Release 1": 1.75}


@pytest.mark.parametrize(
    ("playing", "held", "goes_on"), [(True, False, True), (False, True, True), (False, False, False)]
)
def test_escape_cancels_only_when_it_is_not_for_playback(bpy, addon, playing, held, goes_on):
    """Blender as a module cannot play; tests/window presses the real key."""
    window = SimpleNamespace(screen=SimpleNamespace(is_animation_playing=playing))
    context = SimpleNamespace(window_manager=SimpleNamespace(windows=[window]))
    assert addon.tasks.is_for_something_else(context, SimpleNamespace(is_repeat=held)) == goes_on
