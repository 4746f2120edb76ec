import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from posewright.errors import PosewrightError
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.retarget.mapping.bone_map import BoneMap, find_map
from posewright.retarget.mapping.map_file import face_map_from_text, load_map, save_map
from posewright.retarget.mapping.profiles import profiles
from posewright.retarget.mapping.sides import with_true_sides
from posewright.retarget.rig import Rig
from rig_samples import humanoid, read_skeleton, scrambled, with_chain


def found(rig):
    return find_map(rig).indices(rig)


def wrong(rig, truth):
    joints = found(rig)
    return {joint: (joints.get(joint), bone) for joint, bone in truth.items() if joints.get(joint) != bone}


def placed(rig, turn, scale=1.0, shift=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = scale * axis_angle_to_matrix(np.array(turn, float)), shift
    return replace(rig, to_world=matrix @ rig.to_world)


@pytest.fixture
def skeletons(shared):
    paths = sorted((shared / "data/rigs/skeletons").glob("*.json"))
    assert paths
    return paths


def test_real_rigs_are_mapped_by_name_and_without_names(skeletons):
    for path in skeletons:
        rig, truth = read_skeleton(path)
        for variant in (rig, scrambled(rig), placed(scrambled(rig), (0, 0, 2.2), 100, (3, -8, 1))):
            if truth:
                assert not wrong(variant, truth), path.stem
            else:
                with pytest.raises(PosewrightError, match="no pair of arms"):
                    find_map(variant)


def test_real_rigs_are_mapped_with_their_feet_taken_off_their_shins(skeletons):
    for path in skeletons:
        rig, truth = read_skeleton(path)
        if truth and path.stem not in ("vrm1_constraint", "mmd_pmd_miku"):  # these have further bones at the ankle
            ankles = (truth["left_ankle"], truth["right_ankle"])
            loose = replace(scrambled(rig), parents=tuple(-1 if b in ankles else p for b, p in enumerate(rig.parents)))
            joints = found(loose)
            for joint in ("left_hip", "left_knee", "right_ankle", "left_wrist"):
                assert rig.heads[joints[joint]] == pytest.approx(rig.heads[truth[joint]], abs=0.01), (path.stem, joint)


@pytest.mark.parametrize(
    ("twist", "arms", "fingers"), list(product((None, "beside", "inside"), (0, 45, 85), (0, 2, 5)))
)
def test_structure_with_any_arms(twist, arms, fingers):
    for collars, tips in product((True, False), repeat=2):
        assert not wrong(*humanoid(twist=twist, arms=arms, fingers=fingers, collars=collars, tips=tips)), (
            collars,
            tips,
        )


@pytest.mark.parametrize(("spine", "neck"), list(product((2, 3, 6), (0, 1, 2))))
def test_structure_with_any_trunk(spine, neck):
    for tips, lean, legs in product((True, False), (0, 25), (0.45, 1.4)):
        assert not wrong(*humanoid(spine=spine, neck=neck, tips=tips, lean=lean, legs=legs)), (tips, lean, legs)


@pytest.mark.parametrize("turn", [(0, 0, 0.7), (0, 0, np.pi), (np.pi / 2, 0, 0), (-np.pi / 2, 0, 0), (0, np.pi, 0)])
def test_structure_with_any_facing(turn):
    for toes in (True, False):
        rig, truth = humanoid(toes=toes)
        assert not wrong(placed(rig, turn, 0.01), truth)


def test_structure_in_mid_stride():
    rig, truth = humanoid()
    heads = rig.heads.copy()
    for side, angle in (("left", 0.25), ("right", -0.25)):
        hip, leg = truth[f"{side}_hip"], rig.descendants[truth[f"{side}_hip"]]
        heads[leg] = heads[hip] + (heads[leg] - heads[hip]) @ axis_angle_to_matrix(np.array([angle, 0, 0]))
    assert not wrong(replace(rig, heads=heads, tails=heads), truth)


@pytest.mark.parametrize("fingers", [0, 5])
@pytest.mark.parametrize(
    ("parent", "points"),
    [
        ("head", [(0.1, 0.08, 1.7), (0.16, 0.12, 1.35), (0.2, 0.15, 1.0), (0.2, 0.15, 0.6), (0.18, 0.1, 0.2)]),
        ("spine3", [(0.06, 0.12, 1.35), (0.4, 0.3, 1.6), (0.85, 0.4, 1.7), (1.3, 0.45, 1.5)]),
        ("pelvis", [(0.14, 0.08, 0.98), (0.2, 0.12, 0.75), (0.25, 0.16, 0.5), (0.28, 0.2, 0.25)]),
        ("spine3", [(0.12, 0.12, 1.42), (0.16, 0.18, 1.1), (0.2, 0.22, 0.8), (0.22, 0.25, 0.4)]),
    ],
    ids=["hair", "wings", "coat", "cape"],
)
def test_long_chains_are_no_limbs(parent, points, fingers):
    rig, truth = humanoid(fingers=fingers, arms=40)
    assert not wrong(with_chain(rig, truth[parent], points), truth)


@pytest.mark.parametrize("profile", [p for p in profiles() if p.name != "Rigify"], ids=lambda profile: profile.name)
def test_every_profile_maps_its_own_names_behind_a_prefix(profile):
    rig, truth = humanoid()
    names = {bone: profile.bones[joint][0] for joint, bone in truth.items() if joint in profile.bones}
    names |= dict(zip([truth["root"]], profile.marks))
    rig = replace(rig, names=tuple(f"Hero 2:{names.get(bone, name)}" for bone, name in enumerate(rig.names)))
    assert find_map(rig).source != "Structure"
    assert not wrong(rig, truth)


@pytest.mark.parametrize("bones", [0, 1, 2, 12])
def test_a_chain_is_refused_naming_what_is_missing(bones):
    rig = Rig.from_joints([f"b{n}" for n in range(bones)], range(-1, bones - 1), np.outer(range(bones), [0, 0, 1]))
    with pytest.raises(PosewrightError, match=r"no pelvis, no pair of legs .* no pair of arms"):
        find_map(rig)


def test_an_edited_map_is_checked():
    rig, _ = humanoid()
    bones = find_map(rig).bones
    for change, message in (
        ({"head": "gone"}, "no bone 'gone', given for the head"),
        ({"head": bones["neck"]}, "both the neck and the head"),
    ):
        with pytest.raises(PosewrightError, match=message):
            BoneMap(bones | change).indices(rig)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_map_loads_however_an_editor_saved_it(tmp_path, encoding):
    path, bones = tmp_path / "map.json", {"pelvis": "下半身", "head": 'Tête "1"'}
    save_map(BoneMap(bones), path)
    path.write_text(path.read_text("utf-8").replace("ê", "e\u0302"), encoding, newline="\r\n")
    assert load_map(path, bones.values()).bones == bones


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no valid JSON"),
        (b"[1]", "no number for"),
        ('{"x": "é"}'.encode("cp1252"), "save it as UTF-8"),
        (json.dumps({"posewright_bone_map": 2}).encode(), "newer Posewright"),
        (b'{"posewright_bone_map": 1, "bones": {"tail": "a"}}', "'tail' is no joint"),
        (b'{"posewright_bone_map": 1, "bones": {"head": 3}}', "name in quotes"),
        (b'{"posewright_bone_map": 1, "bones": {"head": "a", "head": "b"}}', "'head' twice"),
    ],
)
def test_a_bad_map_file_is_refused(tmp_path, content, message):
    (tmp_path / "map.json").write_bytes(content)
    with pytest.raises(PosewrightError, match=message):
        load_map(tmp_path / "map.json")


@pytest.mark.parametrize("turn", [0, np.pi])
@pytest.mark.parametrize("toes", [True, False])
def test_sides_are_told_from_the_feet_or_the_knees(turn, toes):
    rig, truth = humanoid(toes=toes)
    rig = placed(rig, (0, 0, turn))
    crossed = {
        joint.replace("left", "right") if "left" in joint else joint.replace("right", "left"): bone
        for joint, bone in truth.items()
    }
    assert with_true_sides(rig, crossed) == with_true_sides(rig, truth) == truth


def test_real_rigs_with_exchanged_names_are_mapped_by_their_shape(skeletons):
    for path in skeletons:
        rig, truth = read_skeleton(path)
        names = list(rig.names)
        for joint in (joint for joint in truth if joint.startswith("left")):
            left, right = truth[joint], truth[joint.replace("left", "right")]
            names[left], names[right] = names[right], names[left]
        assert not truth or not wrong(replace(rig, names=tuple(names)), truth), path.stem


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"posewright_bone_map": 1, "bones": {}}', 'no number for "posewright_face_map"'),
        ('{"posewright_face_map": 2, "shapes": {}}', "needs a newer Posewright"),
        ('{"posewright_face_map": 1, "shapes": {"Zu": "wink"}}', "'Zu' follows 'wink', which is neither"),
        ('{"posewright_face_map": 1, "shapes": {"Zu": 3}}', "'Zu' follows 3"),
    ],
)
def test_a_faulty_face_map_names_its_fault(text, cause):
    with pytest.raises(PosewrightError, match=cause):
        face_map_from_text(text, "face.json")
