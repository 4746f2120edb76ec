"""Steps 1 and 2 of the fit, which need no learning: turn the body as a whole, then bend it bone by bone."""

import numpy as np

from posewright.motion import kinematics
from posewright.motion.kinect import AT, CARRIERS, TREE, pair
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_sixd, rigid_fit, rotate, swing, transpose, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, PARENTS, SIDES

FEATURE_COUNT = 3 * (len(TREE) - 1) + 6 * (BODY_JOINT_COUNT - 1)

_LIMBS = {"shoulder": "ELBOW", "elbow": "WRIST", "hip": "KNEE", "knee": "ANKLE"}
_ENDS = {"collar": "SHOULDER", "wrist": "HAND", "ankle": "FOOT"}


def _sided(bones: dict[str, str]) -> dict[int, int]:
    return {INDEX[f"{side}_{joint}"]: end for joint, part in bones.items() for side, end in zip(SIDES, pair(part))}


# For an SMPL-X joint, the tracker's joint at the far end of the bone that aims it.
LIMB_ENDS = _sided(_LIMBS)
_BONE_ENDS = LIMB_ENDS | _sided(_ENDS)
_BONE_ENDS |= {INDEX["spine1"]: AT["SPINE_CHEST"], INDEX["spine2"]: AT["NECK"], INDEX["neck"]: AT["HEAD"]}
# The axis, in the rest frame, about which the joint below bends.
_HINGES = {
    INDEX["left_shoulder"]: (0, -1, 0),
    INDEX["right_shoulder"]: (0, 1, 0),
    INDEX["left_hip"]: (1, 0, 0),
    INDEX["right_hip"]: (1, 0, 0),
}
_STRAIGHT = 0.3  # the sine of a bend below which its plane says less about the twist than the parent does
_FACE = [AT["NOSE"], *pair("EYE"), *pair("EAR")]


def bend(points: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """World rotations (T, 22, 3, 3) that lay the rest skeleton's `anchors` (32, 3) along `points` (T, 32, 3)."""
    bones, rest_bones = bone_directions(points), bone_directions(anchors)

    def squared_to(rotation: np.ndarray, end: int, part: str) -> np.ndarray:
        left, right = pair(part)
        across = rotate(rotation, anchors[left] - anchors[right])
        return _twisted(rotation, bones[:, end], across, points[:, left] - points[:, right])

    world = np.empty((len(points), BODY_JOINT_COUNT, 3, 3))
    navel = AT["SPINE_NAVEL"]
    world[:, 0] = squared_to(swing(rest_bones[navel], bones[:, navel]), navel, "HIP")
    for joint in range(1, BODY_JOINT_COUNT):
        rotation = world[:, PARENTS[joint]]
        if joint == INDEX["head"]:
            rotation = rigid_fit(_centred(anchors[_FACE]), _centred(points[:, _FACE]))
        elif (end := _BONE_ENDS.get(joint)) is not None:
            rotation = aimed(rotation, rest_bones[end], bones[:, end])
            if joint == INDEX["spine2"]:
                rotation = squared_to(rotation, end, "CLAVICLE")
            elif joint in _HINGES:
                hinge = rotate(rotation, np.array(_HINGES[joint], float))
                plane = np.cross(bones[:, end], bones[:, end + 1])
                rotation = _twisted(rotation, bones[:, end], hinge, plane + _STRAIGHT * hinge)
        world[:, joint] = rotation
    return world


def features(points: np.ndarray, anchors: np.ndarray, world: np.ndarray) -> np.ndarray:
    """The network's input: what bending left of each bone's error, in its joint's frame, and the bent pose."""
    misfit = rotate(transpose(world[:, CARRIERS]), bone_directions(points)) - bone_directions(anchors)
    pose = matrix_to_sixd(kinematics.to_local(world)[:, 1:] - np.eye(3))
    return np.hstack([misfit[:, 1:].reshape(len(points), -1), pose.reshape(len(points), -1)])


def bone_directions(points: np.ndarray) -> np.ndarray:
    """From each joint's parent to it."""
    return unit(points - points[..., TREE, :])


def aimed(rotation: np.ndarray, rest_bone: np.ndarray, bone: np.ndarray) -> np.ndarray:
    return swing(rotate(rotation, rest_bone), bone) @ rotation


def _twisted(rotation: np.ndarray, axis: np.ndarray, side: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`rotation`, turned about `axis` until `side` lies nearest to `wanted`."""
    side, wanted = np.cross(axis, side), np.cross(axis, wanted)
    angle = np.arctan2((np.cross(side, wanted) * axis).sum(-1), (side * wanted).sum(-1))
    return axis_angle_to_matrix(axis * angle[:, None]) @ rotation


def _centred(points: np.ndarray) -> np.ndarray:
    return points - points.mean(-2, keepdims=True)
