"""A random MakeHuman body skinned to the 55 SMPL-X joints."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from posewright.motion import proportions
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, rigid_fit, rotate, swing, unit
from posewright.motion.skeleton import INDEX, JOINT_COUNT, NAMES, PARENTS, REST_JOINTS, SIDES
from training import makehuman
from training.clothes import dress

_FINGERS = ("thumb", "index", "middle", "ring", "pinky")
# SMPL-X joint: MakeHuman's joint cube, and its bone in the game-engine rig.
_LIMBS = {
    "hip": ("upper-leg", "thigh"),
    "knee": ("knee", "calf"),
    "ankle": ("ankle", "foot"),
    "foot": ("foot-1", "ball"),
    "shoulder": ("shoulder", "upperarm"),
    "elbow": ("elbow", "lowerarm"),
    "wrist": ("hand", "hand"),
} | {f"{f}{k}": (f"finger-{n}-{k}", f"{f}_0{k}") for n, f in enumerate(_FINGERS, 1) for k in (1, 2, 3)}
_SPINE = [INDEX[name] for name in ("pelvis", "spine1", "spine2", "spine3")]
_COLLARS = [INDEX["left_collar"], INDEX["right_collar"]]
# SMPL-X rests with its shoulders raised; with the arms down, as MakeHuman stands, the collars drop this far.
COLLAR_DROP = np.radians([[0.0, 0.0, -20.0], [0.0, 0.0, 20.0]])
_SHOWN = ("body", "helper-l-eye", "helper-r-eye")


@dataclass(frozen=True, eq=False)
class BodyMesh:
    scales: np.ndarray  # of proportions.PARTS
    rest_joints: np.ndarray  # (55, 3), with this body's own finger lengths
    vertices: np.ndarray  # (V, 3) in MakeHuman's own stance
    normals: np.ndarray
    colours: np.ndarray
    triangles: np.ndarray
    weights: np.ndarray  # (V, 55)
    pivots: np.ndarray  # (55, 3): the joints in MakeHuman's stance
    to_rest: np.ndarray  # (55, 3, 3): takes each joint's part from that stance to SMPL-X's rest pose

    def pose(self, world: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Vertices and normals for one frame of `kinematics.forward` on `rest_joints`."""
        linear = world @ self.to_rest
        affine = np.concatenate([linear, (positions - rotate(linear, self.pivots))[..., None]], -1)
        blended = (affine.reshape(JOINT_COUNT, 12).T.astype(np.float32) @ self.weights.T).reshape(3, 4, -1)
        turn = blended[:, :3]
        return ((turn * self.vertices.T).sum(1) + blended[:, 3]).T, (turn * self.normals.T).sum(1).T

    def keeping(self, vertex_of: np.ndarray) -> "BodyMesh":
        """A lighter mesh, with each vertex moved onto `vertex_of` it, or dropped where that is -1."""
        corners = vertex_of[self.triangles]
        corners = corners[(corners >= 0).all(1) & (corners != np.roll(corners, 1, 1)).all(1)]
        kept, triangles = np.unique(corners, return_inverse=True)
        return replace(
            self,
            **{name: np.asfortranarray(getattr(self, name)[kept]) for name in ("vertices", "normals", "weights")},
            colours=self.colours[kept],
            triangles=triangles.reshape(-1, 3).astype(np.int32),
        )

    def coarse(self, cell: float) -> "BodyMesh":
        """One vertex in each cube of side `cell`: rasterising tiny triangles is most of a render's cost."""
        cells = np.column_stack([np.floor(self.vertices / cell), self.colours.sum(1) < 0.35])
        _, first, cluster = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        return self.keeping(first[cluster.ravel()])


def random_body(random: np.random.Generator, spread: float = 0.04) -> BodyMesh:
    """`spread` varies each of the body's lengths beyond what its shape gives."""
    vertices = makehuman.random_shape(random)
    vertices *= proportions.STATURE / np.ptp(vertices[makehuman.base_mesh().quads["body"], 1])
    pivots = np.zeros((JOINT_COUNT, 3))
    for side in SIDES:
        for name, (cube, _) in _LIMBS.items():
            pivots[INDEX[f"{side}_{name}"]] = makehuman.joint(vertices, f"{side[0]}-{cube}")
    measured = _measure(pivots)
    scales = measured * np.exp(random.normal(0, spread, len(measured)))
    rest = proportions.skeleton(scales)

    to_rest = np.tile(np.diag([scales[2] / measured[2], scales[0] / measured[0], 1.0]), (JOINT_COUNT, 1, 1))
    trunk = [joint for joint, name in enumerate(NAMES) if name.partition("_")[2] not in _LIMBS]
    pivots[trunk] = pivots[1:3].mean(0) + (rest[trunk] - rest[1:3].mean(0)) / np.diag(to_rest[0])
    to_rest[_COLLARS] = axis_angle_to_matrix(-COLLAR_DROP) @ to_rest[_COLLARS]
    for side in SIDES:
        _align_limbs(side, pivots, rest, to_rest)
        _align_fingers(side, vertices, pivots, rest, to_rest)

    weights, triangles = _weights(vertices, pivots), _triangles()
    normals = _normals(vertices, triangles)
    vertices, colours = dress(random, vertices, normals, weights, pivots)
    arrays = [values.astype(np.float32) for values in (vertices, normals, colours)]
    body = BodyMesh(scales, rest, arrays[0], arrays[1], arrays[2], triangles, weights, pivots, to_rest)
    return body.keeping(np.arange(len(vertices)))


def _measure(pivots: np.ndarray) -> np.ndarray:
    def lengths(joints: np.ndarray) -> np.ndarray:
        ends = [[INDEX[f"{side}_{name}"] for name in ("elbow", "wrist", "knee", "ankle", "foot")] for side in SIDES]
        limbs = np.linalg.norm(joints[ends] - joints[np.array(PARENTS)[ends]], axis=-1).mean(0)
        hips, shoulders = joints[1:3], joints[16:18]
        return np.array([(shoulders - hips)[:, 1].mean(), np.ptp(hips[:, 0]), np.ptp(shoulders[:, 0]), *limbs])

    pose = np.zeros((JOINT_COUNT, 3))
    pose[_COLLARS] = COLLAR_DROP
    return lengths(pivots) / lengths(forward(axis_angle_to_matrix(pose), REST_JOINTS[0], REST_JOINTS)[1])


def _align_limbs(side: str, pivots: np.ndarray, rest: np.ndarray, to_rest: np.ndarray) -> None:
    def bone(joints: np.ndarray, start: str, end: str) -> np.ndarray:
        return joints[INDEX[f"{side}_{end}"]] - joints[INDEX[f"{side}_{start}"]]

    # MakeHuman's elbow is bent: its hinge must land on SMPL-X's, which is vertical.
    hinge = unit(np.cross(bone(pivots, "shoulder", "elbow"), bone(pivots, "elbow", "wrist")))
    rest_hinge = np.array([0.0, -1.0 if side == "left" else 1.0, 0.0])
    for start, end in (("hip", "knee"), ("knee", "ankle"), ("shoulder", "elbow"), ("elbow", "wrist")):
        own, wanted = bone(pivots, start, end), bone(rest, start, end)
        turn = rigid_fit(np.stack([own, hinge]), np.stack([wanted, rest_hinge])) if start[0] in "se" else np.eye(3)
        stretch = np.linalg.norm(wanted) / np.linalg.norm(own) - 1
        along = np.eye(3) + stretch * np.outer(unit(own), unit(own))
        to_rest[INDEX[f"{side}_{start}"]] = swing(turn @ own, wanted) @ turn @ along
    foot = swing(*(bone(joints, "ankle", "foot") * [1, 0, 1] for joints in (pivots, rest)))
    to_rest[[INDEX[f"{side}_ankle"], INDEX[f"{side}_foot"]]] = foot


def _align_fingers(side: str, vertices: np.ndarray, pivots: np.ndarray, rest: np.ndarray, to_rest: np.ndarray) -> None:
    wrist = INDEX[f"{side}_wrist"]
    knuckles = [INDEX[f"{side}_{finger}1"] for finger in _FINGERS[1:]]
    to_rest[wrist] = rigid_fit(pivots[knuckles] - pivots[wrist], REST_JOINTS[knuckles] - REST_JOINTS[wrist])
    for number, finger in enumerate(_FINGERS, 1):
        chain = [INDEX[f"{side}_{finger}{k}"] for k in (1, 2, 3)]
        points = np.vstack([pivots[chain], makehuman.joint(vertices, f"{side[0]}-finger-{number}-4")])
        directions = unit(np.diff(REST_JOINTS[chain], axis=0))[[0, 1, 1]]
        place, turn = rest[wrist] + to_rest[wrist] @ (points[0] - pivots[wrist]), to_rest[wrist]
        for joint, own, direction in zip(chain, np.diff(points, axis=0), directions):
            turn = swing(turn @ own, direction) @ turn
            rest[joint], to_rest[joint] = place, turn
            place = place + turn @ own


def _weights(vertices: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    bones = makehuman.skin_weights()
    weights = np.zeros((len(vertices), JOINT_COUNT), np.float32)
    for side in SIDES:
        for name, (_, bone) in (_LIMBS | {"collar": ("", "clavicle")}).items():
            weights[:, INDEX[f"{side}_{name}"]] = bones[f"{bone}_{side[0]}"]
    weights[:, INDEX["neck"]], weights[:, INDEX["head"]] = bones["neck_01"], bones["head"]
    # SMPL-X's spine joints lie elsewhere than MakeHuman's, so the trunk is shared out by height.
    trunk = sum(bones[name] for name in ("pelvis", "spine_01", "spine_02", "spine_03"))
    for joint, shares in zip(_SPINE, np.eye(len(_SPINE))):
        weights[:, joint] = trunk * np.interp(vertices[:, 1], pivots[_SPINE, 1] + 0.04, shares)
    weights[weights.sum(1) == 0, INDEX["head"]] = 1
    return weights / weights.sum(1, keepdims=True)


@cache
def _triangles() -> np.ndarray:
    quads = np.concatenate([makehuman.base_mesh().quads[group] for group in _SHOWN])
    return np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def _normals(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    first, second, third = vertices[triangles.T]
    normals = np.zeros(vertices.shape)
    np.add.at(normals, triangles, np.cross(second - first, third - first)[:, None])
    return unit(normals)
