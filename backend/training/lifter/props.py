"""What hides a performer or passes for a limb: a seat, a table, scaffold bars. All are boxes, in the world."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.floors import Z
from posewright.motion.rotations import axis_angle_to_matrix, swing, unit
from training.lifter.motions import Motion

_FACES = np.array([np.roll(np.eye(3), shift, 1) * [[1], [1], [sign]] for shift in range(3) for sign in (1, -1)])
_CORNERS = np.array([(*corner, 1) for corner in product((-1, 1), repeat=2)]) @ _FACES  # (6, 4, 3)
_FACE_TRIANGLES = np.array([[0, 1, 2], [1, 3, 2]])
_WOOD = np.array([0.72, 0.5, 0.35])  # close to skin, and so the likeliest to be taken for a leg

_Box = tuple[np.ndarray, np.ndarray, np.ndarray]  # its middle, half its sides, and its rotation


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: np.ndarray
    normals: np.ndarray
    colours: np.ndarray
    triangles: np.ndarray

    def __add__(self, other: "Mesh") -> "Mesh":
        shifted = other.vertices, other.normals, other.colours, other.triangles + len(self.vertices)
        return Mesh(*map(np.concatenate, zip(vars(self).values(), shifted)))


def random_props(random: np.random.Generator, motion: Motion, camera: Camera) -> Mesh | None:
    joints = motion.joints[len(motion.joints) // 2]
    boxes: list[_Box] = []
    if _is_seated(joints) and random.random() < 0.85:
        boxes += _chair(random, joints)
    if random.random() < 0.1:
        boxes += _table(random, joints, camera)
    if random.random() < 0.08:
        boxes += _bars(random, joints)
    if not boxes:
        return None
    middles, halves, turns = map(np.array, zip(*boxes))
    to_world = turns.transpose(0, 2, 1)
    vertices = (middles[:, None] + (_CORNERS.reshape(-1, 3) * halves[:, None]) @ to_world).reshape(-1, 3)
    normals = (_FACES[:, 2].repeat(4, 0) @ to_world).reshape(-1, 3)
    colour = _WOOD * random.uniform(0.3, 1.2) if random.random() < 0.5 else random.random() + random.normal(0, 0.1, 3)
    triangles = (np.arange(0, len(vertices), 4)[:, None, None] + _FACE_TRIANGLES).reshape(-1, 3)
    return Mesh(vertices, normals, np.tile(colour.clip(0.03, 1), (len(vertices), 1)), triangles)


def _is_seated(joints: np.ndarray) -> bool:
    thighs = unit(joints[4:6] - joints[1:3])
    return bool(
        np.abs(thighs[:, 2]).max() < 0.5 and joints[0, 2] - joints[:, 2].min() > 0.3 < joints[12, 2] - joints[7, 2]
    )


def _chair(random: np.random.Generator, joints: np.ndarray) -> list[_Box]:
    ahead = unit((joints[4:6] - joints[1:3]).mean(0) * [1, 1, 0])
    turn = np.column_stack([np.cross(ahead, Z), ahead, Z])
    seat = joints[1:3].mean(0) + 0.05 * ahead - 0.11 * Z
    half = random.uniform(0.2, 0.28)
    boxes = _on_legs(random, seat, np.array([half, half, 0.02]), turn, joints[:, 2].min())
    if random.random() < 0.7:
        height = random.uniform(0.12, 0.3)
        boxes.append((seat - half * ahead + (height + 0.1) * Z, np.array([half, 0.02, height]), turn))
    if random.random() < 0.4:
        boxes += [(seat + side * half * turn[:, 0] + 0.22 * Z, np.array([0.03, half, 0.02]), turn) for side in (1, -1)]
    return boxes


def _table(random: np.random.Generator, joints: np.ndarray, camera: Camera) -> list[_Box]:
    floor, towards = joints[:, 2].min(), unit(-camera.rotation[2] * [1, 1, 0] + random.normal(0, [0.4, 0.4, 0]))
    top = np.append((joints[0] + random.uniform(0.6, 1.0) * towards)[:2], floor + random.uniform(0.25, 0.8))
    half = random.uniform([0.2, 0.2, 0.02], [0.7, 0.35, 0.04])
    turn = np.column_stack([np.cross(towards, Z), towards, Z])
    if random.random() < 0.5:
        return _on_legs(random, top, half, turn, floor)
    half[2] = (top[2] - floor) / 2
    return [(top - half[2] * Z, half, turn)]


def _on_legs(
    random: np.random.Generator, top: np.ndarray, half: np.ndarray, turn: np.ndarray, floor: float
) -> list[_Box]:
    drop, thickness = (top[2] - floor) / 2, random.uniform(0.015, 0.045)
    corners = [top + turn @ (half * [x, y, 0]) - drop * Z for x, y in product((-1, 1), repeat=2)]
    return [(top, half, turn), *((corner, np.array([thickness, thickness, drop]), turn) for corner in corners)]


def _bars(random: np.random.Generator, joints: np.ndarray) -> list[_Box]:
    heading, thickness = axis_angle_to_matrix(random.uniform(0, 7) * Z), random.uniform(0.012, 0.03)
    half = np.array([thickness, thickness, 2.0])
    return [
        (joints.mean(0) + random.normal(0, 0.6, 3), half, heading @ swing(Z, np.eye(3)[random.integers(3)]))
        for _ in range(random.integers(2, 9))
    ]
