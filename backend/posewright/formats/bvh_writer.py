"""BVH of the SMPL-X skeleton, in metres with Y up, as Blender's importer takes it by default."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from posewright.formats.bone_tips import bone_tips
from posewright.formats.upright import y_up_root
from posewright.motion.clip import Clip
from posewright.motion.eulers import continuous_eulers
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import JOINT_COUNT, NAMES, PARENTS

_ROTATIONS = "Zrotation Xrotation Yrotation"


def write_bvh(clip: Clip, file: IO[bytes]) -> None:
    rotation, pelvis = y_up_root(clip)
    angles = [_channels(axis_angle_to_matrix(clip.poses[:, joint]) if joint else rotation) for joint in _depth_first(0)]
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


def _channels(rotations: np.ndarray) -> np.ndarray:
    """Degrees (T, 3) in the order of `_ROTATIONS`. BVH names the turn that comes last first."""
    return np.degrees(continuous_eulers(rotations, "YXZ"))[:, [2, 0, 1]]
