"""An average person's skin on any skeleton: for the performer, and for whatever a character has no mesh for."""

import numpy as np

from posewright.motion.rotations import length, unit
from posewright.motion.skeleton import FINGERS, HIP_JOINTS, INDEX, SHOULDER_JOINTS, SIDES
from posewright.retarget.body import HEAD, NECK
from posewright.retarget.collision.skin import ROOTS, TIPS, UP, Skin, parts_of_nodes, skin_of, spread_directions

# Up the trunk, from 0 at the hip joints to 1 at the shoulders: half its width, and how far it reaches back and forward.
_TRUNK = np.array(
    [
        [-0.15, 0.15, 0.09, 0.06],
        [0.0, 0.17, 0.125, 0.095],
        [0.2, 0.155, 0.105, 0.115],
        [0.4, 0.14, 0.085, 0.13],
        [0.6, 0.15, 0.095, 0.14],
        [0.78, 0.155, 0.1, 0.14],
        [0.95, 0.15, 0.085, 0.085],
        [1.06, 0.09, 0.06, 0.04],
    ]
)
_RADII = {"thigh": (0.088, 0.055), "shin": (0.058, 0.036), "upper_arm": (0.048, 0.04), "forearm": (0.042, 0.026)}
_NECK_RADIUS, _FINGER_RADIUS, _LAST_PHALANX = 0.055, 0.009, 0.022
_HEAD_RADII = np.array([0.078, 0.115, 0.1])
_HEAD_CENTRE = np.array([0.0, 0.05, 0.015])  # from the head's joint
_LEAST_HEAD_HEIGHT = 0.19  # of its centre over the shoulders: riggers put the head's joint anywhere up the neck
_PALM_RADII, _PALM_LENGTH = np.array([0.055, 0.015, 0.043]), 0.095
_FOOT_RADII, _FOOT_CENTRE = np.array([0.045, 0.035, 0.125]), np.array([0.0, -0.04, 0.065])
_SPHERE = spread_directions(60)
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)


def stand_in(joints: np.ndarray, parents: list[int], present: np.ndarray) -> Skin:
    """`present` (N,) says which nodes the skeleton really has."""
    pieces = [*_trunk(joints, parents, present), *_head(joints)]
    for side, fingers in zip(SIDES, FINGERS):
        for limb, radii in _RADII.items():
            root, tip = ROOTS[f"{side}_{limb}"], TIPS[f"{side}_{limb}"]
            pieces.append((root, _tube(joints[root], joints[tip], *radii)))
        ankle = ROOTS[f"{side}_foot"]
        pieces.append((ankle, joints[ankle] + _FOOT_CENTRE + _SPHERE * _FOOT_RADII))
        pieces += _hand(joints, present, side, fingers)
    nodes = np.concatenate([np.full(len(points), node) for node, points in pieces])
    offsets = np.concatenate([points for _, points in pieces]) - joints[nodes]
    return skin_of(joints, parents, nodes[:, None], np.ones((len(nodes), 1)), offsets[:, None])


def _trunk(joints: np.ndarray, parents: list[int], present: np.ndarray) -> list[tuple[int, np.ndarray]]:
    hips, shoulders = joints[HIP_JOINTS].mean(0), joints[SHOULDER_JOINTS].mean(0)
    spine = present & (parts_of_nodes(parents) == 0)
    spine[[INDEX[f"{side}_collar"] for side in SIDES]] = False
    rings = []
    for height in np.linspace(_TRUNK[0, 0], _TRUNK[-1, 0], 20):
        width, back, front = (np.interp(height, _TRUNK[:, 0], column) for column in _TRUNK[:, 1:].T)
        centre = hips + height * (shoulders - hips)
        depths = (front - back) / 2 + (front + back) / 2 * np.sin(_ANGLES)
        below = np.flatnonzero(spine & (joints[:, 1] <= centre[1]) & (height > 0.2))
        node = max(below.tolist(), key=lambda node: joints[node, 1], default=0)
        rings.append((node, centre + np.column_stack([width * np.cos(_ANGLES), 0 * _ANGLES, depths])))
    return rings


def _head(joints: np.ndarray) -> list[tuple[int, np.ndarray]]:
    shoulders, centre = joints[SHOULDER_JOINTS].mean(0), joints[HEAD] + _HEAD_CENTRE
    centre[1] = max(centre[1], shoulders[1] + _LEAST_HEAD_HEIGHT)
    neck = _tube(shoulders + 0.02 * UP, centre - _HEAD_CENTRE, _NECK_RADIUS, _NECK_RADIUS)
    return [(HEAD, centre + _SPHERE * _HEAD_RADII), (NECK, neck)]


def _hand(joints: np.ndarray, present: np.ndarray, side: str, fingers: slice) -> list[tuple[int, np.ndarray]]:
    wrist, middle = ROOTS[f"{side}_hand"], INDEX[f"{side}_middle1"]
    outwards = np.array([1.0 if side == "left" else -1.0, 0.0, 0.0])
    palm = joints[middle] - joints[wrist] if present[middle] else _PALM_LENGTH * outwards
    boxy = np.sign(_SPHERE) * np.sqrt(abs(_SPHERE))
    pieces = [(wrist, joints[wrist] + palm / 2 + boxy * _PALM_RADII * length(palm) / _PALM_LENGTH)]
    if not present[fingers].any():
        pieces.append((wrist, joints[wrist] + 1.3 * palm + boxy * _PALM_RADII * [0.9, 0.7, 0.9]))
    for node in np.arange(fingers.start, fingers.stop)[present[fingers]].tolist():
        if (node - fingers.start) % 3 < 2 and present[node + 1]:
            end = joints[node + 1]
        else:
            before = node - 1 if (node - fingers.start) % 3 else wrist
            end = joints[node] + _LAST_PHALANX * unit(joints[node] - joints[before])
        pieces.append((node, _tube(joints[node], end, _FINGER_RADIUS, _FINGER_RADIUS, rings=2)))
    return pieces


def _tube(start: np.ndarray, end: np.ndarray, first: float, last: float, rings: int = 9) -> np.ndarray:
    along = unit(end - start)
    aside = unit(np.cross(along, np.eye(3)[np.argmin(abs(along))]))
    ring = np.outer(np.cos(_ANGLES), aside) + np.outer(np.sin(_ANGLES), np.cross(along, aside))
    shares = np.linspace(0, 1, rings)[:, None, None]
    return (start + shares * (end - start) + (first + shares * (last - first)) * ring).reshape(-1, 3)
