"""Binary glTF 2.0: a skinned figure with one animation, in metres with Y up."""

import json
import struct
from typing import IO, Any

import numpy as np

from posewright import __version__
from posewright.formats.bone_tips import bone_tips
from posewright.formats.upright import y_up_root
from posewright.motion.clip import Clip
from posewright.motion.floors import sole_level
from posewright.motion.rotations import axis_angle_to_quaternion, continuous, matrix_to_quaternion, swing
from posewright.motion.skeleton import JOINT_COUNT, NAMES, PARENTS

Mesh = tuple[np.ndarray, np.ndarray, np.ndarray]  # rest vertices (V, 3), triangles (F, 3), weights (V, 55)

_COMPONENTS = {"<f4": 5126, "<u2": 5123, "<u4": 5125}
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_VERTEX_DATA, _INDEX_DATA = 34962, 34963
# An octahedron along Y, as Blender draws a bone.
_BONE = np.array([[0, 0, 0], [0.1, 0.2, 0], [0, 0.2, 0.1], [-0.1, 0.2, 0], [0, 0.2, -0.1], [0, 1, 0]])
_BONE_FACES = np.array([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1], [5, 2, 1], [5, 3, 2], [5, 4, 3], [5, 1, 4]])


def write_glb(clip: Clip, file: IO[bytes], mesh: Mesh | None = None) -> None:
    """Without a `mesh`, the figure is its bones."""
    buffer = _Buffer()
    lift = np.array([0, -sole_level(clip.rest_joints), 0])  # so that the rest pose stands on the floor too
    rest = clip.rest_joints + lift
    nodes: list[dict[str, Any]] = []
    for joint, parent in enumerate(PARENTS):
        nodes.append({"name": NAMES[joint], "translation": (rest[joint] - (rest[parent] if joint else 0)).tolist()})
        if joint:
            nodes[parent].setdefault("children", []).append(joint)
    nodes += [{"name": "Performer", "children": [0]}, {"name": "Body", "mesh": 0, "skin": 0}]
    inverse_binds = np.tile(np.eye(4), (JOINT_COUNT, 1, 1))
    inverse_binds[:, 3, :3] = -rest  # stored column by column

    vertices, faces, weights = mesh or _bone_mesh(clip.rest_joints)
    document = {
        "asset": {"version": "2.0", "generator": f"Posewright {__version__}"},
        "scene": 0,
        "scenes": [{"nodes": [JOINT_COUNT, JOINT_COUNT + 1]}],
        "nodes": nodes,
        "meshes": [{"name": "Body", "primitives": [_primitive(buffer, vertices + lift, faces, weights)]}],
        "skins": [
            {"name": "Performer", "joints": list(range(JOINT_COUNT)), "inverseBindMatrices": buffer.add(inverse_binds)}
        ],
        "animations": [_animation(buffer, clip)],
        "accessors": buffer.accessors,
        "bufferViews": buffer.views,
        "buffers": [{"byteLength": len(buffer.data)}],
    }
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(buffer.data)))
    file.write(struct.pack("<I4s", len(text), b"JSON") + text)
    file.write(struct.pack("<I4s", len(buffer.data), b"BIN\0") + buffer.data)


class _Buffer:
    def __init__(self) -> None:
        self.data = bytearray()
        self.views: list[dict[str, Any]] = []
        self.accessors: list[dict[str, Any]] = []

    def add(self, values: np.ndarray, dtype: str = "<f4", *, target: int | None = None, bounds: bool = False) -> int:
        """Store one element for each row of `values`, and return the accessor's number."""
        rows = np.ascontiguousarray(values, dtype).reshape(len(values), -1)
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": rows.nbytes}
        accessor = {
            "bufferView": len(self.views),
            "componentType": _COMPONENTS[dtype],
            "count": len(rows),
            "type": _TYPES[rows.shape[1]],
        }
        self.views.append(view | ({"target": target} if target else {}))
        self.accessors.append(accessor | ({"min": rows.min(0).tolist(), "max": rows.max(0).tolist()} if bounds else {}))
        self.data += rows.tobytes()
        return len(self.accessors) - 1


def _primitive(buffer: _Buffer, vertices: np.ndarray, faces: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
    joints = np.argsort(-weights, axis=1)[:, :4]
    strongest = np.take_along_axis(weights, joints, axis=1)
    return {
        "attributes": {
            "POSITION": buffer.add(vertices, target=_VERTEX_DATA, bounds=True),
            "JOINTS_0": buffer.add(np.where(strongest > 0, joints, 0), "<u2", target=_VERTEX_DATA),
            "WEIGHTS_0": buffer.add(strongest / strongest.sum(1, keepdims=True), target=_VERTEX_DATA),
        },
        "indices": buffer.add(faces.ravel(), "<u4", target=_INDEX_DATA),
    }


def _animation(buffer: _Buffer, clip: Clip) -> dict[str, Any]:
    rotation, pelvis = y_up_root(clip)
    quaternions = axis_angle_to_quaternion(clip.poses)
    quaternions[:, 0] = matrix_to_quaternion(rotation)
    scalar_last = np.roll(continuous(quaternions), -1, axis=-1)
    tracks = [(0, "translation", pelvis)] + [(joint, "rotation", scalar_last[:, joint]) for joint in range(JOINT_COUNT)]
    times = buffer.add(clip.times, bounds=True)
    return {
        "name": "Motion",
        "samplers": [{"input": times, "output": buffer.add(values)} for _, _, values in tracks],
        "channels": [
            {"sampler": index, "target": {"node": joint, "path": path}} for index, (joint, path, _) in enumerate(tracks)
        ],
    }


def _bone_mesh(rest_joints: np.ndarray) -> Mesh:
    tips = bone_tips(rest_joints)
    shapes = np.linalg.norm(tips, axis=-1)[:, None, None] * swing(np.array([0.0, 1.0, 0.0]), tips)
    vertices = rest_joints[:, None] + np.einsum("jab,vb->jva", shapes, _BONE)
    faces = _BONE_FACES + len(_BONE) * np.arange(JOINT_COUNT)[:, None, None]
    return vertices.reshape(-1, 3), faces.reshape(-1, 3), np.repeat(np.eye(JOINT_COUNT), len(_BONE), axis=0)
