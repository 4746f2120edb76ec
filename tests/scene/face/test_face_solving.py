from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from posewright.evidence.face_landmarks import DRAWN_LIPS
from posewright.evidence.observation import Observation
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, swing, transpose
from posewright.motion.skeleton import INDEX
from posewright.scene.face import CausalFace, offline, solve_face
from posewright.scene.face.controls import SHAPE, joint_poses
from posewright.scene.face.head import HEAD, NECK, Neck

BLINK, JAW, SMILE = (SHAPE[name] for name in ("eyeBlinkLeft", "jawOpen", "mouthSmileLeft"))


def degrees_between(first, second):
    return np.degrees(np.linalg.norm(matrix_to_axis_angle(transpose(first) @ second), axis=-1))


def heads(clip):
    return clip.forward()[0][:, HEAD]


def in_order(faces):
    return [Observation(frame / 30, face=face) for frame, face in enumerate(faces)]


def face_with_most(rendered, shape):
    return rendered.seen[rendered.weights[:, shape].argmax()].face


def test_weights_and_head_follow_a_rendered_performance(rendered, standing, solve):
    body = standing(len(rendered.seen))
    clip = solve(body, rendered.seen)
    least = dict.fromkeys(("jawOpen", "eyeBlinkLeft", "eyeBlinkRight", "browInnerUp", "eyeLookOutLeft"), 0.8)
    least["mouthSmileLeft"] = 0.7  # one of this person's smiles is puckered, which hides it
    for name, bound in least.items():
        solved, truth = (weights[:, SHAPE[name]] for weights in (clip.channels["face_weights"], rendered.weights))
        assert np.corrcoef(solved, truth)[0, 1] > bound, name
    assert degrees_between(heads(clip), rendered.heads).mean() < 6 < degrees_between(heads(body), rendered.heads).mean()
    assert np.corrcoef(clip.poses[:, INDEX["jaw"], 0], rendered.weights[:, JAW])[0, 1] > 0.8
    others = np.setdiff1d(np.arange(55), [NECK, HEAD, 22, 23, 24])
    np.testing.assert_array_equal(clip.poses[:, others], body.poses[:, others])


def test_blinks_shut_fully_and_open_again(rendered, standing, solve):
    blink, truth = (
        solve(standing(len(rendered.seen)), rendered.seen).channels["face_weights"][:, BLINK],
        rendered.weights[:, BLINK],
    )
    assert blink[(truth == 1) & (np.roll(truth, 1) == 1)].min() > 0.85
    assert np.percentile(blink[truth == 0], 90) < 0.15


def test_a_wink_stays_a_wink_of_the_right_side(rendered, standing, solve, track):
    shut = int(rendered.weights[:, BLINK].argmax())
    picture, pixels = rendered.pictures[shut - 2], rendered.seen[shut].face.pixels
    wink, nose = picture.copy(), int(pixels[1, 0])
    wink[:, nose:] = rendered.pictures[shut][:, nose:]  # the picture's right is the performer's left
    weights = solve(standing(40), track([picture] * 30 + [wink] * 10)).channels["face_weights"][-1]
    assert weights[BLINK] > 0.7 and weights[SHAPE["eyeBlinkRight"]] < 0.3


def test_a_clip_with_no_face_is_unchanged(standing, solve):
    body = standing(3)
    clip = solve(body, in_order([None] * 3))
    assert not clip.channels
    np.testing.assert_array_equal(clip.poses, body.poses)


@pytest.mark.parametrize(("calm", "smiling"), [(0, 1), (0, 90), (8, 90)])
def test_a_smile_that_fills_the_clip_is_still_a_smile(rendered, standing, solve, calm, smiling):
    faces = [rendered.seen[0].face] * calm + [face_with_most(rendered, SMILE)] * smiling
    smile = solve(standing(len(faces)), in_order(faces)).channels["face_weights"][:, SMILE]
    assert smile[-1] > 0.35


def test_a_resting_face_reads_as_neutral(rendered, standing, solve):
    weights = solve(standing(90), in_order([each.face for each in rendered.seen[:2]] * 45)).channels["face_weights"]
    assert weights[-10:].max() < 0.08


def test_a_lost_face_relaxes_and_comes_back_without_a_jump(rendered, standing, solve):
    face = face_with_most(rendered, SMILE)
    face = replace(face, rotation=axis_angle_to_matrix(np.array([0, 0.5, 0])) @ face.rotation)
    body = standing(130)
    clip = solve(body, in_order([face] * 20 + [None] * 90 + [face] * 20))
    weights, confidence = clip.channels["face_weights"], clip.channels["face_confidence"]
    assert weights[80].max() < 0.01 and confidence[80] < 0.01 and confidence[[10, -1]].min() > 0.9
    assert degrees_between(heads(clip), heads(body))[80] < 0.5
    assert degrees_between(heads(clip)[1:], heads(clip)[:-1]).max() < 10
    assert np.abs(np.diff(weights, axis=0)).max() < 0.35


def test_slow_footage_does_not_relax_between_its_frames(rendered, standing, solve):
    seen = [Observation(time, face=face_with_most(rendered, SMILE)) for time in (0.0, 0.7, 1.4, 2.1)]
    assert solve(standing(60), seen).channels["face_confidence"].min() > 0.9


def test_a_hand_over_the_mouth_does_not_move_it(rendered, standing, solve):
    calm, open_mouth = rendered.seen[0].face, face_with_most(rendered, JAW)
    hand = SimpleNamespace(pixels=np.tile(open_mouth.pixels[DRAWN_LIPS].mean(0), (21, 1)))
    bare = in_order([calm] * 30 + [open_mouth] * 8 + [calm] * 10)
    covered = [replace(each, hands=(None, hand)) if each.face is open_mouth else each for each in bare]
    assert solve(standing(48), bare).channels["face_weights"][:, JAW].max() > 0.3
    assert solve(standing(48), covered).channels["face_weights"][:, JAW].max() < 0.05


@pytest.mark.parametrize("shape", [BLINK, SMILE])
@pytest.mark.parametrize("cover", ["whole", "partial"])
def test_a_covered_face_is_held_and_then_eases_to_rest(rendered, standing, solve, shape, cover):
    calm, made = rendered.seen[0].face, face_with_most(rendered, shape)
    seen = in_order([calm] * 40 + [made] * 12 + [None] * 140)
    hand = SimpleNamespace(pixels=made.pixels[:21])
    for frame in range(52, len(seen)):
        # Behind a partial cover the mesh makes up a calm face, and is sure of it every other frame.
        made_up = replace(calm, score=0.95 if frame % 2 else 0.9)
        seen[frame] = replace(seen[frame], **({"hands": (hand, None)} if cover == "whole" else {"face": made_up}))
    channels = solve(standing(len(seen)), seen).channels
    weight, confidence = channels["face_weights"][:, shape], channels["face_confidence"]
    assert weight[52:135].min() > 0.85 * weight[49] > 0.3 and weight[-1] == 0
    assert np.abs(np.diff(weight[52:])).max() < 0.06
    assert confidence[75:135].min() > 0 and confidence[75:].max() < 0.21


@pytest.mark.parametrize(("ticks", "held_ticks"), [(1, 3), (4, 8), (6, 6)])
def test_live_one_unclear_reading_holds_the_face_briefly_at_any_rate(rendered, standing, ticks, held_ticks):
    calm, face, pose = rendered.seen[0], CausalFace(), standing(1)
    readings = [calm] * 8 + [replace(calm, face=replace(calm.face, score=0.9))] + [calm] * 9
    timed = [replace(seen, time=number * ticks / 30) for number, seen in enumerate(readings) for _ in range(ticks)]
    before, *after = [face.step(pose, seen).channels["face_confidence"][0] for seen in timed][8 * ticks - 1 :]
    assert max(after[:held_ticks]) < 0.25
    assert after[held_ticks + 5] == pytest.approx(before, abs=0.01)  # it eases back in over six ticks


def test_a_masked_face_turns_the_head_but_makes_no_faces(rendered, standing, solve):
    seen = [replace(each, face=replace(each.face, score=0.85)) for each in rendered.seen]
    body = standing(len(seen))
    clip = solve(body, seen)
    assert clip.channels["face_weights"].max() == 0
    assert degrees_between(heads(clip), rendered.heads).mean() < degrees_between(heads(body), rendered.heads).mean()


def test_a_face_off_the_cameras_axis_is_turned_with_its_ray(rendered, standing):
    body, face = standing(1), rendered.seen[0].face
    centred = replace(face, pixels=face.pixels - face.pixels[1] + body.camera.centre)
    moved = replace(centred, pixels=centred.pixels + np.array([250, -120]))
    first, second = (heads(solve_face(body, in_order([each]))) for each in (centred, moved))
    rays = body.camera.rays(np.array([centred.pixels[1], moved.pixels[1]])) @ body.camera.rotation
    assert degrees_between(swing(*rays) @ first, second) < 2


def test_nothing_is_smoothed_across_a_cut(rendered, standing):
    faces = [rendered.seen[0].face] * 20 + [face_with_most(rendered, SMILE)] * 20 + [None] * 20
    clip = solve_face(replace(standing(60), cuts=(20, 40)), in_order(faces))
    smile = clip.channels["face_weights"][:, SMILE]
    assert smile[19] == 0 and smile[40] == 0 and smile[20] == pytest.approx(smile[30]) and smile[20] > 0.3


def test_a_long_clip_read_in_blocks_has_no_seams(rendered, standing, monkeypatch):
    whole = solve_face(standing(len(rendered.seen)), rendered.seen)
    monkeypatch.setattr(offline, "_BLOCK", 7)
    blocks = solve_face(standing(len(rendered.seen)), rendered.seen)
    np.testing.assert_allclose(blocks.channels["face_weights"], whole.channels["face_weights"], atol=1e-3)


def test_recentre_takes_the_current_face_as_neutral(rendered, standing):
    face, pose, ticks = CausalFace(), standing(1), in_order([face_with_most(rendered, SMILE)] * 40)
    before = [face.step(pose, tick) for tick in ticks[:10]][-1]
    face.recentre()
    after = [face.step(pose, tick) for tick in ticks[10:]][-1]
    assert before.channels["face_weights"][0, SMILE] > 0.3
    assert after.channels["face_weights"].max() < 0.02


def test_the_head_reaches_its_target_but_never_leaves_the_necks_range(standing):
    random = np.random.default_rng(0)
    body = standing(400)
    body.poses[:, :22] += random.normal(0, 0.12, (400, 22, 3))
    chest, turns = body.forward()[0][:, INDEX["spine3"]], random.normal(0, 0.7, (400, 3))
    wanted, neck = chest @ axis_angle_to_matrix(turns), Neck(body.poses)
    body.poses[:, [NECK, HEAD]] = neck.turned(neck.correction(wanted))
    easy = np.linalg.norm(turns, axis=-1) < np.radians(44)
    assert degrees_between(heads(body), wanted)[easy].max() < 1e-4
    assert degrees_between(heads(body), chest).max() < 80.01


@pytest.mark.parametrize(
    ("name", "joint", "way"),
    [("jawOpen", 0, (0, -1)), ("jawLeft", 0, (1, 0)), ("eyeLookUpLeft", 1, (0, 1)), ("eyeLookInRight", 2, (1, 0))],
)
def test_jaw_and_eyes_turn_the_way_their_weights_are_named(name, joint, way):
    forward = axis_angle_to_matrix(joint_poses(np.eye(52)[SHAPE[name]]))[joint, :, 2]
    assert tuple(np.sign(forward[:2].round(6))) == way  # the rest frame's X is left and its Y up
