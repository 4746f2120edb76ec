import json

import numpy as np
import pytest

from blender_scenes import mannequin
from fleshed import arms_down
from posewright.retarget.collision.skin import PART
from rig_tools import bake, overridden, play, rigify

CLIP = arms_down(6)


def wrist_out(rig, bone="left_wrist", **settings):
    bake(CLIP, **settings)
    return play(rig, {"wrist": bone}, 1)["wrist"][0, 0]


def barrel(bpy, rig, bone):
    """Half a box round the hips, which a modifier mirrors. Its left side is at 0.35."""
    corners = [(x, y, z) for x in (-0.35, 0) for y in (-0.2, 0.2) for z in (0.75, 1.2)]
    mesh = bpy.data.meshes.new("Barrel")
    mesh.from_pydata(corners, [], [(0, 1, 3, 2), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
    thing = bpy.data.objects.new("Barrel", mesh)
    bpy.context.scene.collection.objects.link(thing)
    thing.vertex_groups.new(name=bone).add(list(range(8)), 1, "REPLACE")
    thing.modifiers.new("Mirror", "MIRROR")
    thing.parent = thing.modifiers.new("Armature", "ARMATURE").object = rig
    return thing


def test_arms_clear_what_is_shown_in_whatever_pose_the_rig_was(bpy):
    rig = mannequin(bpy)
    thing = barrel(bpy, rig, "pelvis")
    assert wrist_out(rig, contact=False) < 0.3
    rig.animation_data.action = None
    rig.pose.bones["pelvis"].location = (1, 1, 1)
    assert 0.35 < wrist_out(rig, contact=True) < 0.5
    assert rig.data.pose_position == "POSE"
    thing.hide_set(True)
    assert wrist_out(rig) < 0.3


def test_the_panels_edits_belong_to_the_rig_and_last_on_an_override(bpy, tmp_path):
    barrel(bpy, rig := mannequin(bpy), "pelvis")
    rig = overridden(rig, tmp_path)
    fitted, fields = wrist_out(rig), bpy.context.scene.posewright_volume_fields
    fields.hips_size = fields.belly_size = 1.2
    assert wrist_out(rig) > fitted + 0.04
    fields.use_hips = fields.use_belly = fields.use_chest = False
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    rig = bpy.context.object
    assert wrist_out(rig) < 0.3
    rig.posewright_volumes = "{"
    with pytest.raises(RuntimeError, match="cannot be read: Reset"):
        bake(CLIP)
    bpy.ops.posewright.reset_volumes()
    assert wrist_out(rig) == pytest.approx(fitted, abs=1e-3)


def test_live_arms_clear_it_too(bpy, addon):
    barrel(bpy, rig := mannequin(bpy), "pelvis")
    poser, clip = addon.rigging.LivePoser(bpy.context, rig), arms_down(16)
    for frame in range(len(clip)):
        poser.apply(clip.between(frame, frame + 1))
    assert 0.35 < play(rig, {"wrist": "left_wrist"}, 1)["wrist"][0, 0] < 0.5


def test_rigify_keeps_arm_space_in_ik_and_fk(bpy):
    barrel(bpy, rig := rigify(), "DEF-spine")
    assert wrist_out(rig, "DEF-hand.L", contact=False) < 0.35
    in_ik = wrist_out(rig, "DEF-hand.L", contact=True, arm_space=3)
    rig.pose.bones["upper_arm_parent.L"]["IK_FK"] = 1.0
    rig.update_tag()
    assert 0.39 < in_ik == pytest.approx(play(rig, {"wrist": "DEF-hand.L"}, 1)["wrist"][0, 0], abs=0.01)


def test_shown_volumes_follow_the_pose_and_the_edits(bpy, addon):
    rig, overlay = mannequin(bpy), addon.rigging.character.volume_overlay
    bpy.ops.posewright.show_volumes()
    rig.location.x, rig.pose.bones["pelvis"].location = 2, (0, 0.5, 0)
    bpy.context.view_layer.update()
    body = rig.children[0].evaluated_get(bpy.context.evaluated_depsgraph_get())
    skin = np.array([body.matrix_world @ vertex.co for vertex in body.data.vertices])
    ends = overlay.shown.lines()[0]
    assert np.array([ends.min(0), ends.max(0)]) == pytest.approx(np.array([skin.min(0), skin.max(0)]), abs=0.025)
    bpy.context.scene.posewright_volume_fields.use_head = False
    assert overlay.shown.lines()[0][:, 2].max() < skin[:, 2].max() - 0.1
    assert not overlay.shown.shape.used[PART["head"]]
    bpy.ops.posewright.show_volumes()
    assert overlay.shown is None


def test_the_hardest_character_is_within_the_shared_limits(bpy, shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    import check_contact as check

    truth = json.loads((shared / "data/rigs/skeletons/kaykit_knight.json").read_text(encoding="utf-8"))["truth"]
    rig = check.load(bpy, shared / "data/rigs/models/kaykit_knight.glb")
    skin, clips = check.skins(bpy, rig, truth), sorted((shared / "data/motion/contact").glob("*.npz"))
    rows = [check.measure(bpy, rig, truth, skin, clip) for clip in clips]
    for name, limit in check.STUBBY.items():
        assert (np.mean if name == "arms" else max)([row[name] for row in rows]) <= limit, name
