"""The user's own licensed SMPL-X model: shape, expression and mesh. Needs the `smplx` extra.

`smplx` would unpickle the file, so we read it as plain data and hand the arrays to its functions.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from posewright.errors import PosewrightError
from posewright.files import atomic_path
from posewright.formats.containers import is_container, read_bytes, unpack
from posewright.formats.expression import landmark_motions
from posewright.formats.fields import Fields
from posewright.formats.upright import sampled_joints
from posewright.motion.clip import CHANNELS, Clip
from posewright.motion.skeleton import CONTACT_JOINTS, INDEX, JOINT_COUNT, PARENTS, SIDES

_BETAS = 10
(_EXPRESSIONS,) = CHANNELS["expression"]
_LANDMARKS = 51
# How far a measure may be off, in metres, for the price of one standard deviation of a coefficient.
_LENGTH_ERROR, _LANDMARK_ERROR = 0.005, 0.001

_LIMBS = (("hip", "knee"), ("knee", "ankle"), ("shoulder", "elbow"), ("elbow", "wrist"), ("hip", "shoulder"))
_SPANS = [(f"{side}_{start}", f"{side}_{end}") for start, end in _LIMBS for side in SIDES]
_SPANS += [("left_shoulder", "right_shoulder"), ("left_hip", "right_hip"), ("pelvis", "head")]
_STARTS, _ENDS = ([INDEX[name] for name in names] for names in zip(*_SPANS))


class BodyModel:
    """An SMPLX_NEUTRAL, SMPLX_MALE or SMPLX_FEMALE file, .npz or .pkl."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        try:
            import torch
            from smplx import lbs
        except ImportError as error:
            raise PosewrightError(
                "A body model needs the smplx and torch packages: install Posewright's smplx extra"
            ) from error
        try:
            arrays = _model_arrays(read_bytes(path))
        except PosewrightError as error:
            raise PosewrightError(f"Cannot use {path} as an SMPL-X model: {error}") from error
        self.gender = next((name for name in ("female", "male") if name in Path(path).name.lower()), "neutral")
        self._lbs, self._tensor = lbs, torch.from_numpy
        self._faces, self._weights = arrays["f"].astype(np.int64), arrays["weights"]
        self._template, self._regressor = arrays["v_template"], arrays["J_regressor"]
        # 300 shapes and then 100 expressions, or 10 and 10 in the first release.
        shapes = 300 if arrays["shapedirs"].shape[2] >= 400 else _BETAS
        self._shapes = arrays["shapedirs"][..., :shapes]
        self._expressions = np.moveaxis(arrays["shapedirs"][..., shapes : shapes + _EXPRESSIONS], 2, 0).copy()
        self._landmarks = arrays["lmk_faces_idx"].astype(np.int64), arrays["lmk_bary_coords"]

    def fit(self, clip: Clip) -> Clip:
        """`clip` on this model's skeleton, with `betas` from its proportions and `expression` from its face weights."""
        if not np.allclose(self._joints(clip.betas), clip.rest_joints, atol=1e-4):
            fitted = self.shaped(clip, self._fit_betas(clip.rest_joints))
            feet = list(CONTACT_JOINTS)
            clip = replace(
                fitted, trans=clip.trans + (sampled_joints(clip) - sampled_joints(fitted))[:, feet].mean((0, 1))
            )
        clip = replace(clip, gender=self.gender)
        if "face_weights" in clip.channels:
            clip = clip.with_channels(expression=clip.channels["face_weights"] @ self._expression_of_each_weight())
        return clip

    def shaped(self, clip: Clip, betas: np.ndarray) -> Clip:
        return replace(clip, betas=betas, rest_joints=self._joints(betas), gender=self.gender)

    def mesh(self, clip: Clip) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rest vertices (V, 3), triangles (F, 3) and skin weights (V, 55) for a fitted clip."""
        return self._vertices(clip.betas), self._faces, self._weights

    def save_mesh(self, clip: Clip, path: str | os.PathLike[str]) -> None:
        """Write what the add-on builds the skinned mesh from, for a fitted clip."""
        arrays: dict[str, Any] = {
            "vertices": self._vertices(clip.betas).astype(np.float32),
            "faces": self._faces.astype(np.int32),
            "weights": self._weights.astype(np.float32),
            "joints": self._joints(clip.betas).astype(np.float32),
            "expression_shapes": self._expressions.astype(np.float32),
        }
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)

    def _vertices(self, betas: np.ndarray) -> np.ndarray:
        count = min(len(betas), self._shapes.shape[2])
        offsets = self._lbs.blend_shapes(
            self._tensor(betas[None, :count] * 1.0), self._tensor(self._shapes[..., :count])
        )
        return self._template + offsets[0].numpy()

    def _joints(self, betas: np.ndarray) -> np.ndarray:
        vertices = self._tensor(self._vertices(betas)[None])
        return self._lbs.vertices2joints(self._tensor(self._regressor), vertices)[0].numpy()

    def _fit_betas(self, rest_joints: np.ndarray) -> np.ndarray:
        mean = self._joints(np.zeros(_BETAS))
        per_beta = np.stack([self._joints(unit) - mean for unit in np.eye(_BETAS)], -1)

        def spans(joints: np.ndarray) -> np.ndarray:
            return np.linalg.norm(joints[_STARTS] - joints[_ENDS], axis=-1)

        def errors(betas: np.ndarray) -> np.ndarray:
            misfit = (spans(mean + per_beta @ betas) - spans(rest_joints)) / _LENGTH_ERROR
            # Robust, because another tool's hips or shoulders can lie where no body of the model has them.
            return np.concatenate([misfit / (1 + (misfit / 2) ** 2) ** 0.25, betas])

        return least_squares(errors, np.zeros(_BETAS), bounds=(-4, 4)).x

    def _expression_of_each_weight(self) -> np.ndarray:
        """The coefficients (52, 10) that move the model's landmarks most nearly as each face weight does."""
        triangles, shares = (np.repeat(values[None], _EXPRESSIONS, axis=0) for values in self._landmarks)
        moved = self._lbs.vertices2landmarks(*map(self._tensor, (self._expressions, self._faces, triangles, shares)))
        basis = moved.numpy().reshape(_EXPRESSIONS, -1) / _LANDMARK_ERROR
        wanted = landmark_motions().reshape(-1, 3 * _LANDMARKS) / _LANDMARK_ERROR
        return np.linalg.solve(basis @ basis.T + np.eye(_EXPRESSIONS), basis @ wanted.T).T


def _model_arrays(data: bytes) -> dict[str, np.ndarray]:
    content = unpack(data) if is_container(data) else None
    if not isinstance(content, Mapping):
        raise PosewrightError("it is not an .npz or .pkl file of arrays")
    fields = Fields(content)

    def array(name: str, *shape: int | None) -> np.ndarray:
        values = fields.array(name)
        if values is None:
            raise PosewrightError(f"it has no {name}")
        if not values.size or values.ndim != len(shape) or any(b not in (a, None) for a, b in zip(values.shape, shape)):
            raise PosewrightError(f"{name} has shape {values.shape}")
        return values

    vertices = len(template := array("v_template", None, 3))
    if (joints := len(regressor := array("J_regressor", None, vertices))) != JOINT_COUNT:
        raise PosewrightError(f"it has {joints} joints, not SMPL-X's {JOINT_COUNT}; SMPL has 24 and SMPL-H 52")
    arrays = {
        "v_template": template,
        "J_regressor": regressor,
        "f": array("f", None, 3),
        "weights": array("weights", vertices, JOINT_COUNT),
        "shapedirs": array("shapedirs", vertices, 3, None),
        "lmk_faces_idx": array("lmk_faces_idx", _LANDMARKS),
        "lmk_bary_coords": array("lmk_bary_coords", _LANDMARKS, 3),
    }
    tree = fields.get("kintree_table")  # whose first entry, the root's parent, is 2^32 - 1
    if not isinstance(tree, np.ndarray) or tree.shape != (2, JOINT_COUNT) or tuple(tree[0, 1:].tolist()) != PARENTS[1:]:
        raise PosewrightError("its kintree_table is not SMPL-X's")
    if arrays["shapedirs"].shape[2] < _BETAS + _EXPRESSIONS:
        raise PosewrightError(f"it has fewer than {_BETAS} shapes and {_EXPRESSIONS} expressions")
    for name, count in (("f", vertices), ("lmk_faces_idx", len(arrays["f"]))):
        if not 0 <= arrays[name].min() <= arrays[name].max() < count:
            raise PosewrightError(f"{name} points outside the mesh")
    if not np.allclose(arrays["weights"].sum(1), 1, atol=0.01):
        raise PosewrightError("its skin weights do not add up to 1")
    return arrays
