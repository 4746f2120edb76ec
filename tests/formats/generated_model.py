"""A made-up body model in the layout of the SMPL-X files, which need a licence: a cloud of points about each joint."""

import numpy as np

from posewright.motion.skeleton import INDEX, JOINT_COUNT, PARENTS, REST_JOINTS

VERTICES = 10475  # smplx picks fingertips and toes by their numbers


def model_arrays(seed=0):
    rng = np.random.default_rng(seed)
    owner = np.arange(VERTICES) // 3 % JOINT_COUNT  # a triangle's corners share a joint
    weights = np.eye(JOINT_COUNT, dtype=np.float32)[owner]
    regressor = weights.T / weights.sum(0)[:, None]
    cloud = rng.normal(0, 0.015, (VERTICES, 3))
    # Shape 0 is the body's size; the others stretch bones at random.
    stretch = rng.normal(0, 0.03, (JOINT_COUNT, 1, 10))
    stretch[..., 0] = 0.06
    moves = np.zeros((JOINT_COUNT, 3, 10))
    for joint in range(1, JOINT_COUNT):
        parent = PARENTS[joint]
        moves[joint] = moves[parent] + (REST_JOINTS[joint] - REST_JOINTS[parent])[:, None] * stretch[joint]
    on_head = (owner == INDEX["head"])[:, None, None]
    expressions = rng.normal(0, 0.003, (VERTICES, 3, 10))
    expressions = (expressions - expressions[on_head.ravel()].mean(0)) * on_head
    faces = np.arange(VERTICES - VERTICES % 3).reshape(-1, 3)
    return {
        "v_template": REST_JOINTS[owner] + cloud - (regressor @ cloud)[owner],
        "f": faces.astype(np.uint32),
        "shapedirs": np.concatenate([moves[owner], expressions], -1).astype(np.float32),
        "posedirs": np.zeros((VERTICES, 3, 9 * (JOINT_COUNT - 1)), np.float16),
        "J_regressor": regressor,
        "weights": weights,
        "kintree_table": np.array([PARENTS, range(JOINT_COUNT)]).astype(np.uint32),
        "hands_componentsl": np.eye(45),
        "hands_componentsr": np.eye(45),
        "hands_meanl": np.zeros(45),
        "hands_meanr": np.zeros(45),
        "lmk_faces_idx": np.flatnonzero(owner[faces[:, 0]] == INDEX["head"])[:51],
        "lmk_bary_coords": np.tile([1.0, 0.0, 0.0], (51, 1)),
        "joint2num": np.array({"Global": 0}),  # the real files hold pickled objects too
    }


def write_model(path):
    np.savez(path, **model_arrays())
    return path
