"""BVH of the SMPL-X skeleton, in metres with Y up, as Blender's importer takes it by default."""

import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np
from scipy.spatial.transform import Rotation

from posewright.formats.bone_tips import bone_tips
from posewright.formats.upright import y_up_root
from posewright.motion.clip import Clip
from posewright.motion.rotations import matrix_to_axis_angle
from posewright.motion.skeleton import JOINT_COUNT, NAMES, PARENTS

_ROTATIONS = "Zrotation Xrotation Yrotation"


def write_bvh(clip: Clip, file: IO[bytes]) -> None:
    rotation, pelvis = y_up_root(clip)
    root = matrix_to_axis_angle(rotation)
    angles = [_euler_degrees(clip.poses[:, joint] if joint else root) for joint in _depth_first(0)]
    lines = ["HIERARCHY", *_hierarchy(0, clip.rest_joints, bone_tips(clip.rest_joints))]
    lines += ["MOTION", f"Frames: {len(clip)}", f"Frame Time: {1 / clip.rate:.9f}", ""]
    file.write("\n".join(lines).encode())
    np.savetxt(file, np.hstack([pelvis, *angles]), fmt=["%.6f"] * 3 + ["%.4f"] * (3 * JOINT_COUNT))


def _children(joint: int) -> list[int]:
    return [child for child, parent in enumerate(PARENTS) if parent == joint]


def _depth_first(joint: int) -> Iterator[int]:
    yield joint
    for child in _children(joint):
        yield from _depth_first(child)


def _hierarchy(joint: int, rest_joints: np.ndarray, tips: np.ndarray) -> list[str]:
    def offset(vector: np.ndarray) -> str:
        return "OFFSET " + " ".join(f"{value:.6f}" for value in vector)

    if joint:
        body = [offset(rest_joints[joint] - rest_joints[PARENTS[joint]]), f"CHANNELS 3 {_ROTATIONS}"]
    else:  # some readers add the root's offset to its position and some do not; at zero they agree
        body = [offset(np.zeros(3)), f"CHANNELS 6 Xposition Yposition Zposition {_ROTATIONS}"]
    below = [line for child in _children(joint) for line in _hierarchy(child, rest_joints, tips)]
    body += below or ["End Site", "{", "\t" + offset(tips[joint]), "}"]
    return [f"{'JOINT' if joint else 'ROOT'} {NAMES[joint]}", "{", *("\t" + line for line in body), "}"]


def _euler_degrees(axis_angles: np.ndarray) -> np.ndarray:
    """Angles (T, 3) without jumps, so that a reader may interpolate them."""

    def distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.abs((a - b + 180) % 360 - 180).sum(-1)

    with warnings.catch_warnings(action="ignore"):  # at gimbal lock scipy warns, and is still right
        angles = Rotation.from_rotvec(np.array(axis_angles)).as_euler("ZXY", degrees=True)
    twin = angles * [1, -1, 1] + 180  # the other angles of the same rotation
    switches = distance(twin[1:], angles[:-1]) < distance(angles[1:], angles[:-1])
    use_twin = np.concatenate([[0], np.cumsum(switches)]) % 2 == 1
    return np.unwrap(np.where(use_twin[:, None], twin, angles), period=360, axis=0)
