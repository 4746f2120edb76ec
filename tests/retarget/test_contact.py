from dataclasses import replace

import numpy as np
import pytest

from fleshed import Blob, Character, arms_down, clapping, hand_turned, pitched, reaching
from posewright.errors import PosewrightError
from posewright.motion.clip import concatenate
from posewright.motion.skeleton import INDEX
from posewright.retarget.bake import retarget
from posewright.retarget.body import CHEST, Pose, RigBody
from posewright.retarget.collision import contact
from posewright.retarget.collision.edits import Edit, edits_from_text, edits_to_text
from posewright.retarget.collision.shape import WORN, CharacterShape
from posewright.retarget.collision.skin import PART, PARTS
from posewright.retarget.live import LiveRetarget
from posewright.retarget.mapping.bone_map import find_map
from posewright.retarget.settings import Settings
from rig_samples import slide, walk

HEAVY, PLAIN = Character(girth=1.9), Character()
WRISTS, KNEES = [INDEX["left_wrist"], INDEX["right_wrist"]], [INDEX["left_knee"], INDEX["right_knee"]]


def bake(character, clip, edits=None, meshes=None, **settings):
    shape = CharacterShape(character.body, character.meshes if meshes is None else meshes, edits)
    return retarget(character.body, clip, clip.rate, Settings(**settings), shape=shape).pose


def live(character, clip, **settings):
    retargeter = LiveRetarget(character.body, Settings(**settings), CharacterShape(character.body, character.meshes))
    poses = [retargeter.pose(clip.between(frame, frame + 1)) for frame in range(len(clip))]
    return Pose(np.concatenate([pose.turns for pose in poses]), np.concatenate([pose.heads for pose in poses]))


def hand_on_belly(frames=24):
    return reaching(arms_down(frames), 0, [0.1, -0.14, 1.05], hand_turned(0, [-1, 0, 0], [0, -1, 0]))


def hand_gap(character, pose, blob, side="left"):
    return character.gap(pose, character.skin(pose, f"{side}_hand"), blob)


def sharpest(pose, joints=WRISTS):
    return np.linalg.norm(np.diff(pose.heads[:, joints], 2, axis=0), axis=-1).max()


def on_all_fours(frames=36):
    """Hands and knees stay put, but for a creep of 3 mm a frame."""
    clip = arms_down(frames)
    clip.poses[:, [INDEX["left_hip"], INDEX["right_hip"]], 0] = np.radians(-85)
    clip.poses[:, KNEES, 0] = np.radians(95)
    clip = pitched(clip, 85, 0.44)
    for side, out in enumerate((1, -1)):
        clip = reaching(clip, side, [0.2 * out, -0.45, 0.03], hand_turned(side, [0, -0.6, -0.8], [0, -0.8, 0.6]))
    clip.trans[:, 0] += 0.003 * np.arange(frames)
    return clip


@pytest.mark.parametrize("girth", [0.7, 1.9])
def test_a_hand_on_the_belly_lies_on_any_belly(girth):
    character = Character(girth)
    assert abs(hand_gap(character, bake(character, hand_on_belly(), contact=False), "belly")).min() > 0.025
    assert abs(hand_gap(character, bake(character, hand_on_belly()), "belly")).max() < 0.012


def test_a_hand_that_swings_by_is_not_drawn_in_but_a_slap_is():
    broad, swing = Character(broader=0.04), 0.06 * (np.arange(25) - 12)

    def drawn_in(way):
        clip = reaching(arms_down(25), 0, way + [0.1, -0.14, 1.05], hand_turned(0, [-1, 0, 0], [0, -1, 0]))
        moves = bake(broad, clip, meshes=[]).heads - bake(broad, clip, contact=False).heads
        return np.linalg.norm(moves[12, WRISTS[0]])

    passing, slap = np.outer(swing, [0, 0, 1]), np.outer(abs(swing), [0, -0.5, 0])
    assert drawn_in(passing) < 0.003 < drawn_in(slap)


def test_a_hand_on_the_head_finds_the_same_side_of_a_larger_one():
    clip = reaching(arms_down(), 0, [0.11, -0.02, 1.52], hand_turned(0, [0, 0, 1], [1, 0, 0]))
    character = Character(head=1.8)
    pose = bake(character, clip)
    assert abs(hand_gap(character, pose, "head")).max() < 0.015
    from_head = character.skin(pose, "left_hand").mean(1) - character.skin(pose, "head").mean(1)
    assert (from_head[:, 0] > 0.9 * np.linalg.norm(from_head, axis=1)).all()


def test_an_arm_that_cannot_reach_stays_outside():
    clip = reaching(arms_down(), 0, [0.08, 0, 1.73], hand_turned(0, [-1, 0, 0], [0, 0, 1]))
    character = Character(head=4)
    pose = bake(character, clip)
    assert -0.015 < hand_gap(character, pose, "head").min() < 0.05
    assert sharpest(pose) < 0.002


@pytest.mark.parametrize("meshes", [None, []], ids=["meshed", "bare"])
def test_a_clap_closes_without_a_pop(meshes):
    broad = Character(broader=0.025)
    free, pose = bake(broad, clapping(), contact=False), bake(broad, clapping(), meshes=meshes)
    assert abs(hand_gap(broad, free, "right_hand")[[12, 36]]).min() > 0.015
    assert abs(hand_gap(broad, pose, "right_hand")[[12, 36]]).max() < 0.01
    assert sharpest(pose) < 1.6 * sharpest(free)


def test_what_needs_nothing_is_left_as_it_is():
    clip = reaching(reaching(arms_down(), 0, [0.5, -0.2, 1.3]), 1, [-0.5, -0.2, 1.3])
    assert bake(PLAIN, clip).heads == pytest.approx(bake(PLAIN, clip, contact=False).heads, abs=1e-9)


@pytest.mark.parametrize("how", [bake, live])
def test_a_heavy_walker_swings_clear_and_the_feet_still_hold(how):
    def deepest(pose):
        return HEAVY.gap(pose, pose.heads[:, [*WRISTS, INDEX["left_elbow"]]], "belly")[8:].min()

    free, pose = how(HEAVY, walk(), contact=False), how(HEAVY, walk())
    assert deepest(free) < -0.02 and deepest(pose) > 0
    assert sharpest(pose.at(slice(8, None))) < 1.6 * sharpest(free)
    assert slide({joint: pose.heads[:, node] for joint, node in INDEX.items()}, walk()) < 0.5


def test_knock_knees_are_parted():
    clip = arms_down()
    clip.poses[:, [INDEX["left_hip"], INDEX["right_hip"]], 2] = np.radians([-18.5, 18.5])
    clip.poses[:, KNEES] = np.radians([[25, 0, 35], [25, 0, -35]])

    def apart(pose):
        return np.linalg.norm(pose.heads[:, KNEES[0]] - pose.heads[:, KNEES[1]], axis=1).max()

    assert apart(bake(PLAIN, clip, contact=False)) < 0.04 < 0.06 < apart(bake(PLAIN, clip))


@pytest.mark.parametrize("how", [bake, live])
@pytest.mark.parametrize("degrees", [90, -90], ids=["prone", "supine"])
def test_a_heavy_body_lies_on_the_floor(how, degrees):
    clip = pitched(arms_down(), degrees, 0.11)
    assert HEAVY.lowest(bake(HEAVY, clip, contact=False)).max() < -0.05
    assert abs(HEAVY.lowest(how(HEAVY, clip))[-4:]).max() < 0.012


@pytest.mark.parametrize("how", [bake, live])
def test_hands_and_knees_that_bear_weight_are_planted(how):
    pose = how(PLAIN, on_all_fours()).at(slice(14, None))
    assert np.ptp(pose.heads[:, [*WRISTS, *KNEES], :2], axis=0).max() < 0.01
    assert PLAIN.lowest(pose).min() > -0.01
    hand = PLAIN.skin(pose, "left_hand")[..., 2]
    assert hand.min(1).max() < 0.01 and hand.max() < 0.07, "the hand is flat on the floor"


def test_without_the_foot_lock_there_is_no_floor():
    assert HEAVY.lowest(bake(HEAVY, pitched(arms_down(), 90, 0.11), foot_lock=False)).max() < -0.05


def test_strength_arm_space_and_edits_each_do_their_part():
    def out(**changes):
        return bake(HEAVY, arms_down(), **changes).heads[0, WRISTS[0], 0]

    free, full = out(contact=False), out()
    assert full > free + 0.05 and out(contact_strength=0) == free
    assert out(contact_strength=0.5) == pytest.approx((free + full) / 2, abs=0.01)
    poses = [bake(HEAVY, arms_down(), arm_space=space) for space in (-0.02, 0, 0.05)]
    gaps = [HEAVY.gap(pose, HEAVY.skin(pose, "left_forearm"), "belly")[0] for pose in poses]
    assert np.diff(gaps) == pytest.approx([0.02, 0.05], abs=0.012)
    assert out(edits={"hips": Edit(size=1.2), "belly": Edit(size=1.2)}) > full + 0.04
    assert out(edits=dict.fromkeys(PARTS, Edit(used=False))) == pytest.approx(free)


def test_the_characters_size_and_heading_change_nothing():
    to_world = np.array([[0, -100, 0, 30], [100, 0, 0, 5], [0, 0, 100, 0], [0, 0, 0, 1.0]])
    rig = replace(HEAVY.rig, to_world=to_world)
    body = RigBody(rig, find_map(rig))
    large = retarget(body, hand_on_belly(), 24, Settings(), shape=CharacterShape(body, HEAVY.meshes)).pose
    assert large.heads == pytest.approx(rig.in_world(bake(HEAVY, hand_on_belly()).heads), abs=0.2)


def test_nothing_is_eased_across_a_cut_and_one_frame_is_enough():
    alone = bake(HEAVY, hand_on_belly(1))
    cut = bake(HEAVY, concatenate([arms_down(10), hand_on_belly(10)], cut=True))
    assert cut.heads[10, WRISTS] == pytest.approx(alone.heads[0, WRISTS], abs=0.01)


def test_the_blocks_of_a_long_clip_join(monkeypatch):
    whole = bake(HEAVY, walk())
    monkeypatch.setattr(contact, "_BLOCK", 1.5)
    monkeypatch.setattr(contact, "_OVERLAP", 1.0)
    assert bake(HEAVY, walk()).heads == pytest.approx(whole.heads, abs=0.015)


def extra(name, joint, offset, radii):
    return PLAIN.mesh(name, Blob(joint, PLAIN.body.rest[INDEX[joint]] + offset, np.array(radii)))


@pytest.mark.parametrize(
    "mesh",
    [
        extra("LongHair.001", "head", [0, 0.1, 0.05], [0.2, 0.15, 0.15]),
        extra("Mesh.001", "head", [0, 0.15, -0.2], [0.1, 0.05, 0.4]),
        extra("Mesh.002", "spine3", [0, 0.25, -0.5], [0.3, 0.02, 0.7]),
        extra("Mesh.003", "left_wrist", [0.08, -0.4, 0], [0.02, 0.5, 0.02]),
        extra("Mesh.004", "left_wrist", [0.08, 0, -0.06], [0.05, 0.05, 0.05]),
    ],
    ids=["named hair", "long hair", "cape", "sword", "cup"],
)
def test_hair_capes_and_props_are_left_out(mesh):
    plain, dressed = CharacterShape(PLAIN.body, PLAIN.meshes), CharacterShape(PLAIN.body, [*PLAIN.meshes, mesh])
    assert dressed.volumes.halves == pytest.approx(plain.volumes.halves)


def test_a_helmet_counts_and_so_does_a_body_with_any_name():
    meshes = [replace(PLAIN.meshes[0], name="Hair"), extra("Helmet", "head", [0, 0, 0.1], [0.15, 0.15, 0.15])]
    shape = CharacterShape(PLAIN.body, meshes)
    assert shape.meshed[PART["belly"]]
    assert shape.volumes.halves[PART["head"], 0] * shape.size == pytest.approx(0.15, abs=0.005)


@pytest.mark.parametrize("spoil", [lambda points: points + 5, lambda points: points * 100], ids=["moved", "scaled"])
def test_a_mesh_that_is_off_its_rig_is_ignored(spoil):
    assert not CharacterShape(
        PLAIN.body, [replace(PLAIN.meshes[0], vertices=spoil(PLAIN.meshes[0].vertices))]
    ).meshed.any()


def test_a_vertex_that_is_not_a_number_is_ignored():
    vertices = PLAIN.meshes[0].vertices.copy()
    vertices[5] = np.nan
    spoilt = bake(PLAIN, hand_on_belly(), meshes=[replace(PLAIN.meshes[0], vertices=vertices)])
    assert spoilt.heads == pytest.approx(bake(PLAIN, hand_on_belly()).heads, abs=0.002)


def test_a_stiff_cape_stays_above_the_floor_but_nobody_lies_on_it():
    meshes = [*PLAIN.meshes, extra("Cape", "spine3", [0, 0.25, -0.55], [0.3, 0.02, 0.72])]

    def hem(pose):
        return (pose.heads[0, CHEST] + pose.turns[0, CHEST] @ [0, 0.25, -1.27])[2]

    crouch = arms_down()
    crouch.poses[:, 1:3, 0], crouch.poses[:, KNEES, 0], crouch.poses[:, 7:9, 0] = np.radians([-30, 60, -30])
    crouch.trans[:, 2] -= 0.11
    assert hem(bake(PLAIN, crouch)) < -0.05 < -0.01 < hem(bake(PLAIN, crouch, meshes=meshes))
    assert bake(PLAIN, crouch, {WORN: Edit(used=False)}, meshes).heads == pytest.approx(bake(PLAIN, crouch).heads)
    lying = pitched(arms_down(), -90, 0.11)
    assert bake(PLAIN, lying, meshes=meshes).heads == pytest.approx(bake(PLAIN, lying).heads, abs=1e-3)


def test_edits_are_kept_as_text():
    edits = {"head": Edit(1.5), "belly": Edit(used=False)}
    assert edits_from_text(edits_to_text(edits | {"hips": Edit()}), "They") == edits
    for text in ("{", "[]", edits_to_text({"head": Edit(float("nan"))})):
        with pytest.raises(PosewrightError, match="They cannot be read"):
            edits_from_text(text, "They")
