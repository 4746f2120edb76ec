import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from formats.generated_model import VERTICES, model_arrays
from formats.samples import walk
from posewright.cli import main
from posewright.errors import PosewrightError
from posewright.formats import read_motion, write_motion
from posewright.formats.body_model import BodyModel
from posewright.formats.expression import landmark_motions
from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.rotations import rotate

torch = pytest.importorskip("torch", reason="needs the smplx extra")
smplx = pytest.importorskip("smplx", reason="needs the smplx extra")

BETAS = np.array([1.5, -0.5, 0.8, 0, 0.3, -1, 0, 0.4, 0, 0])
SMILE = [FACE_SHAPES.index(f"mouthSmile{side}") for side in ("Left", "Right")]


@pytest.fixture(scope="module")
def arrays():
    arrays = model_arrays()
    corners = arrays["f"][arrays["lmk_faces_idx"], 0]
    arrays["shapedirs"][corners, :, 13] = landmark_motions()[SMILE].sum(0) / 2  # so that a full smile is 2 of it
    others = np.setdiff1d(arrays["J_regressor"][15].nonzero(), corners)
    arrays["shapedirs"][others, :, 13] = -arrays["shapedirs"][corners, :, 13].sum(0) / len(others)  # the head stays
    return arrays


@pytest.fixture(scope="module")
def path(arrays, tmp_path_factory):
    np.savez(path := tmp_path_factory.mktemp("model") / "SMPLX_NEUTRAL.npz", **arrays)
    return path


@pytest.fixture(scope="module")
def model(path):
    return BodyModel(path)


def test_our_kinematics_and_skinned_mesh_equal_smplxs(model, path, tmp_path):
    rng = np.random.default_rng(0)
    clip = model.shaped(replace(walk(3), poses=rng.normal(0, 0.6, (3, 55, 3))), BETAS)
    expression = rng.normal(size=(3, 10))
    sizes = {"global_orient": 1, "body_pose": 21, "jaw_pose": 1, "leye_pose": 1, "reye_pose": 1}
    sizes |= {"left_hand_pose": 15, "right_hand_pose": 15}
    inputs = dict(zip(sizes, np.split(clip.poses, np.cumsum(list(sizes.values())), axis=1)))
    inputs |= {"transl": clip.trans, "betas": np.tile(BETAS, (3, 1)), "expression": expression}
    reference = smplx.SMPLX(str(path), use_pca=False, flat_hand_mean=True, batch_size=3)  # a file of our own making
    with torch.no_grad():
        want = reference(**{name: torch.tensor(values.reshape(3, -1)).float() for name, values in inputs.items()})

    world, positions = clip.forward()
    assert np.abs(positions - want.joints[:, :55].numpy()).max() < 1e-5
    model.save_mesh(clip, tmp_path / "mesh.npz")
    with np.load(tmp_path / "mesh.npz") as mesh:
        rest = mesh["vertices"] + np.tensordot(expression, mesh["expression_shapes"], 1)
        bone = mesh["weights"].argmax(1)
        skinned = positions[:, bone] + rotate(world[:, bone], rest - mesh["joints"][bone])
    assert np.abs(skinned - want.vertices.numpy()).max() < 1e-5


def test_betas_are_fitted_to_the_performer_who_stays_on_the_floor(model):
    clip = walk(rest=model.shaped(walk(1), BETAS).rest_joints + 0.1)
    fitted = model.fit(clip)
    assert fitted.betas[0] == pytest.approx(BETAS[0], abs=0.2)
    assert np.abs(fitted.forward()[1] - clip.forward()[1]).max() < 0.02
    assert np.array_equal(model.fit(fitted).betas, fitted.betas)


def test_a_smile_becomes_the_expression_that_smiles(model):
    weights = np.zeros((2, 52))
    weights[1, SMILE] = 1
    expression = model.fit(walk(2).with_channels(face_weights=weights)).channels["expression"]
    assert np.allclose(expression, [np.zeros(10), 2 * np.eye(10)[3]], atol=0.05)


def test_one_sided_face_weights_move_their_own_side():
    left, right = landmark_motions()[SMILE]
    assert left[54 - 17, 0] == -right[48 - 17, 0] > 0
    assert not left[48 - 17].any()


def test_an_smplx_files_own_betas_are_used_and_an_smplh_files_are_not(model, tmp_path):
    clip = walk()
    np.savez(tmp_path / "x.npz", poses=clip.poses, trans=clip.trans, betas=BETAS)
    np.savez(tmp_path / "h.npz", poses=np.delete(clip.poses, [22, 23, 24], 1), trans=clip.trans, betas=BETAS)
    assert np.array_equal(read_motion(tmp_path / "x.npz", body_model=model).betas, BETAS)
    assert not read_motion(tmp_path / "h.npz", body_model=model).betas.any()
    assert not read_motion(tmp_path / "x.npz").betas.any()


def test_a_pkl_of_400_shapes_is_read_without_pickle(arrays, tmp_path, monkeypatch):
    wide = np.zeros((*arrays["shapedirs"].shape[:2], 400), np.float16)
    wide[..., :10], wide[..., 300:310] = np.split(arrays["shapedirs"], 2, axis=2)
    (tmp_path / "SMPLX_FEMALE.pkl").write_bytes(pickle.dumps(arrays | {"shapedirs": wide, "posedirs": None}))
    monkeypatch.delattr(pickle, "load")
    model = BodyModel(tmp_path / "SMPLX_FEMALE.pkl")
    clip = model.fit(walk(1).with_channels(face_weights=np.eye(52)[SMILE].sum(0, keepdims=True)))
    assert clip.gender == "female"
    assert clip.channels["expression"][0, 3] == pytest.approx(2, abs=0.05)


def test_convert_skins_a_glb_with_the_models_mesh(path, tmp_path):
    write_motion(walk(2), tmp_path / "walk.npz")
    assert (
        main(["convert", str(tmp_path / "walk.npz"), "-o", str(tmp_path / "walk.glb"), "--body-model", str(path)]) == 0
    )
    document, _ = json.JSONDecoder().raw_decode((tmp_path / "walk.glb").read_bytes()[20:].decode("latin-1"))
    attributes = document["meshes"][0]["primitives"][0]["attributes"]
    assert {document["accessors"][index]["count"] for index in attributes.values()} == {VERTICES}


def test_an_smpl_model_is_named_as_such(tmp_path):
    np.savez(tmp_path / "smpl.npz", v_template=np.zeros((9, 3)), J_regressor=np.zeros((24, 9)))
    with pytest.raises(PosewrightError, match="it has 24 joints, not SMPL-X's 55"):
        BodyModel(tmp_path / "smpl.npz")
