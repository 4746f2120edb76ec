import addon_utils
import numpy as np
import pytest

from posewright.errors import PosewrightError
from rig_samples import direction_errors, slide, walk
from rig_tools import farthest, keyed_bones, play

CLIP = walk().resampled(24).between(30, 90)
NAMES = {"hip": "thigh", "knee": "shin", "ankle": "foot", "foot": "toe", "shoulder": "upper_arm", "elbow": "forearm"}
NAMES |= {"wrist": "hand", "thumb1": "thumb.01", "thumb2": "thumb.02"} | {
    f"index{n}": f"f_index.0{n}" for n in (1, 2, 3)
}
BONES = {
    f"{side}_{joint}": f"DEF-{name}.{side[0].upper()}" for joint, name in NAMES.items() for side in ("left", "right")
}


@pytest.fixture
def rig(bpy):
    addon_utils.enable("rigify", default_set=True)
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bones = bpy.context.object.data.edit_bones
    for bone in [*bones["face"].children_recursive, bones["face"]]:  # most of the time that generating takes
        bones.remove(bone)
    for bone in bones:
        bone.select = bone.select_head = bone.select_tail = False
    chest = bones["spine.003"]
    chest.select = chest.select_head = chest.select_tail = True
    bpy.ops.armature.subdivide()  # which numbers the spine out of order
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.pose.rigify_generate()
    return bpy.data.objects["rig"]


def switch(rig, fk):
    for bone in rig.pose.bones:
        if "IK_FK" in bone:
            bone["IK_FK"] = float(fk)
    rig.update_tag()


def test_fk_and_ik_controls_both_perform_the_clip(bpy, addon, rig):
    rig.pose.bones["chest"].rotation_quaternion = (0.9, 0.4, 0, 0)
    for root_motion, poles in (("HIPS", False), ("ROOT", True)):
        bpy.context.scene.posewright_bake.root_motion = root_motion
        for bone in (bone for bone in rig.pose.bones if "pole_vector" in bone):
            bone["pole_vector"] = poles
        keyed = keyed_bones(addon.rigging.bake_clip(bpy.context, rig, CLIP, "Take").action)
        assert {
            "torso",
            "spine_fk.007",
            "head",
            "thigh_fk.L",
            "foot_ik.L",
            "hand_ik.R",
            "upper_arm_ik_target.L",
        } <= keyed
        assert not [name for name in keyed if name.startswith(("ORG", "MCH", "DEF"))]
        paths = []
        for fk in (False, True):
            switch(rig, fk)
            paths.append(play(rig, BONES, len(CLIP)))
            errors = direction_errors(paths[-1], CLIP)
            assert errors["arms"] < 2 and errors["legs"] < 4 and errors["fingers"] < 1, (root_motion, fk, errors)
            assert slide(paths[-1], CLIP) < 0.3
        assert farthest(*paths) < 0.015

    head = np.array(
        rig.pose.bones["DEF-spine.006"].matrix.to_3x3()
        @ rig.data.bones["DEF-spine.006"].matrix_local.to_3x3().inverted()
    )
    assert head @ [0, -1, 0] == pytest.approx(CLIP.forward()[0][-1, 15] @ [0, 0, 1], abs=0.03)


@pytest.mark.parametrize("animal", ["cat", "wolf", "horse", "shark"])
def test_animals_are_refused_whichever_way_up(bpy, addon, animal):
    addon_utils.enable("rigify", default_set=True)
    getattr(bpy.ops.object, f"armature_{animal}_metarig_add")()
    with pytest.raises(PosewrightError, match="not a humanoid rig: it has no"):
        addon.rigging.check_rig(bpy.context.object)
