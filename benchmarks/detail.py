"""What an animator sees and joint errors hardly show: straight limbs, and feet, hips, spine and head that move."""

from pathlib import Path

import numpy as np

from benchmarks.scoring import Figures, Joints, compared
from posewright.motion.clip import Clip
from posewright.motion.rotations import dot, transpose, unit
from posewright.motion.skeleton import INDEX

DETAILS = ("elbows", "knees", "crooked", "foot_pitch", "turnout", "hip_tilt", "twist", "curl", "head_turn")

_LIMBS = {"elbows": ("shoulder", "elbow", "wrist"), "knees": ("hip", "knee", "ankle")}
_STRAIGHT, _LEAST_MOVEMENT = 25, 3  # degrees
_FEWEST_STRAIGHT = 30  # limbs times frames
_PELVIS, _CHEST, _HEAD = (INDEX[name] for name in ("pelvis", "spine3", "head"))


def detail(clip: Clip, truth_file: Path) -> Figures:
    """As docs/figures.md defines them. A movement counts only in a take that has it."""
    truth, at, ours, true = compared(clip, truth_file)
    limbs = list(_LIMBS)[: 1 + bool(truth["legs"])]
    bends, true_bends = (np.array([_bends(joints, _LIMBS[name]) for name in limbs]) for joints in (ours, true))
    figures = dict(zip(limbs, np.abs(bends - true_bends).mean((1, 2)).tolist()))
    if (straight := true_bends < _STRAIGHT).sum() >= _FEWEST_STRAIGHT:
        figures["crooked"] = float((bends - true_bends)[straight].mean())

    movements, true_movements = {}, {}
    if truth["legs"]:
        feet = "left_foot" in truth["names"]
        movements, true_movements = _of_the_legs(ours, feet), _of_the_legs(true, feet)
    if "rotations" in truth:
        frames = np.rint(at * clip.rate).astype(int).clip(0, len(clip) - 1)
        movements |= _of_the_spine(clip.forward()[0][frames])
        true_movements |= _of_the_spine(truth["rotations"][: len(at)].astype(float))
    for name, wanted in true_movements.items():
        movement, miss = (np.degrees(np.sqrt(each.var(0).mean())) for each in (wanted, movements[name] - wanted))
        if movement >= _LEAST_MOVEMENT:
            figures[name] = float(100 * miss / movement)
    return figures


def _bends(joints: Joints, limb: tuple[str, ...]) -> np.ndarray:
    top, middle, end = map(joints.pairs, limb)
    return np.degrees(np.arccos(dot(unit(middle - top), unit(end - middle))[..., 0].clip(-1, 1)))


def _of_the_legs(joints: Joints, feet: bool) -> dict[str, np.ndarray]:
    hips, shoulders = (-np.diff(joints.pairs(name), axis=1)[:, 0] for name in ("hip", "shoulder"))
    movements = {"hip_tilt": _rise(hips), "twist": _between(shoulders, hips)}
    if feet:
        left, right = (joints.pairs("foot") - joints.pairs("ankle")).swapaxes(0, 1)
        movements |= {"foot_pitch": np.column_stack([_rise(left), _rise(right)]), "turnout": _between(left, right)}
    return movements


def _of_the_spine(world: np.ndarray) -> dict[str, np.ndarray]:
    chest, head = transpose(world[:, _PELVIS]) @ world[:, _CHEST], transpose(world[:, _CHEST]) @ world[:, _HEAD]
    return {"curl": np.arctan2(chest[:, 2, 1], chest[:, 1, 1]), "head_turn": np.arctan2(head[:, 0, 2], head[:, 2, 2])}


def _rise(vectors: np.ndarray) -> np.ndarray:
    return np.arcsin(unit(vectors)[..., 2])


def _between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Seen from above."""
    return np.arctan2(np.cross(second, first)[:, 2], (first * second)[:, :2].sum(1))
