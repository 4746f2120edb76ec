"""A character made of ellipsoids, whose skin tests can measure exactly, and motion that brings its hands to places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from posewright.motion.kinematics import to_local
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, transpose
from posewright.motion.skeleton import FINGERS, INDEX, SIDES
from posewright.motion.two_bones import reach_for
from posewright.retarget.body import RigBody
from posewright.retarget.collision.meshes import INFLUENCES, Mesh
from posewright.retarget.mapping.bone_map import find_map
from rig_samples import humanoid, standing

_DOWN, _AROUND = np.meshgrid(np.linspace(0, np.pi, 15), np.linspace(0, 2 * np.pi, 21))
SPHERE = np.stack([np.sin(_DOWN) * np.cos(_AROUND), np.sin(_DOWN) * np.sin(_AROUND), np.cos(_DOWN)], -1).reshape(-1, 3)
_EDGES = np.column_stack([np.arange(len(SPHERE) - 1), np.arange(1, len(SPHERE))])


class Blob(NamedTuple):
    joint: str
    centre: np.ndarray  # at rest, in the world
    radii: np.ndarray


class Character:
    def __init__(self, girth=1.0, head=1.0, broader=0.0):
        self.rig, self.truth = humanoid()
        for side, out in zip(SIDES, (1, -1)):
            shoulder = self.truth[f"{side}_shoulder"]
            self.rig.heads[[shoulder, *self.rig.descendants[shoulder]], 0] += out * broader
        self.body = RigBody(self.rig, find_map(self.rig))
        at = {joint: self.rig.heads[bone] for joint, bone in self.truth.items()}
        blobs = {
            "belly": ("pelvis", [0, 0, 0.08], [0.16 * girth, 0.12 * girth, 0.22]),
            "chest": ("spine3", [0, 0, -0.04], [0.15, 0.11 * girth, 0.2]),
            "head": ("head", [0, -0.01, 0.07 * head], np.multiply([0.08, 0.1, 0.11], head)),
        }
        for side, out in zip(SIDES, (1, -1)):
            leg = (at[f"{side}_knee"] - at[f"{side}_hip"])[2] / 2
            blobs |= {
                f"{side}_thigh": (f"{side}_hip", [0, 0, leg], [0.075, 0.075, -1.1 * leg]),
                f"{side}_shin": (f"{side}_knee", [0, 0, leg], [0.06, 0.06, -1.1 * leg]),
                f"{side}_foot": (f"{side}_ankle", [0, -0.06, -0.04], [0.04, 0.12, 0.04]),
                f"{side}_upper_arm": (f"{side}_shoulder", [0.14 * out, 0, 0], [0.16, 0.045, 0.045]),
                f"{side}_forearm": (f"{side}_elbow", [0.13 * out, 0, 0], [0.15, 0.04, 0.04]),
                f"{side}_hand": (f"{side}_wrist", [0.08 * out, 0, 0], [0.09, 0.045, 0.018]),
            }
        self.blobs = {name: Blob(joint, at[joint] + to, np.array(radii)) for name, (joint, to, radii) in blobs.items()}
        self.meshes = [self.mesh("Body", *self.blobs.values())]

    def mesh(self, name, *blobs):
        vertices = np.concatenate([blob.centre + blob.radii * SPHERE for blob in blobs])
        edges = np.concatenate([_EDGES + number * len(SPHERE) for number in range(len(blobs))])
        bones, weights = np.zeros((len(vertices), INFLUENCES), int), np.zeros((len(vertices), INFLUENCES))
        bones[:, 0], weights[:, 0] = np.repeat([self.truth[blob.joint] for blob in blobs], len(SPHERE)), 1
        return Mesh(name, vertices, edges, {}, np.arange(len(vertices)), bones, weights)

    def skin(self, pose, name):
        """(T, P, 3)"""
        joint, centre, radii = self.blobs[name]
        points = centre + radii * SPHERE - self.body.rest[INDEX[joint]]
        return points @ transpose(pose.turns[:, INDEX[joint]]) + pose.heads[:, INDEX[joint], None]

    def gap(self, pose, points, name):
        """How far (T,) the nearest of `points` (T, P, 3) is outside a blob; under 0 inside."""
        joint, centre, radii = self.blobs[name]
        local = (points - pose.heads[:, INDEX[joint], None]) @ pose.turns[:, INDEX[joint]]
        local = local + self.body.rest[INDEX[joint]] - centre
        reach = np.linalg.norm(local / radii, axis=-1)
        return (reach * (reach - 1) / np.linalg.norm(local / radii**2, axis=-1)).min(1)

    def lowest(self, pose):
        return np.min([self.skin(pose, name)[..., 2].min(1) for name in self.blobs], axis=0)


def reaching(clip, side, places, hand=None):
    """The clip with a wrist at `places` (T, 3), the elbow down and back, and the hand turned so in the world."""
    world, joints = clip.forward()
    top, middle, end = (INDEX[f"{SIDES[side]}_{joint}"] for joint in ("shoulder", "elbow", "wrist"))
    elbows = rotate(world[:, INDEX["spine3"]], np.array([0.4 - 0.8 * side, -0.8, -0.5]))
    places = np.broadcast_to(places, (len(clip), 3))
    *_, upper, lower = reach_for(joints[:, top], joints[:, middle], joints[:, end], places, 20 * elbows)
    world[:, top], world[:, middle] = upper @ world[:, top], lower @ world[:, middle]
    world[:, np.r_[end, FINGERS[side]]] = (world[:, middle] if hand is None else hand + 0 * world[:, end])[:, None]
    return replace(clip, poses=matrix_to_axis_angle(to_local(world)))


def hand_turned(side, fingers, back):
    along = np.multiply(fingers, 1 - 2 * side)
    return np.column_stack([along, back, np.cross(along, back)]).astype(float)


def arms_down(frames=24):
    clip = standing(frames)
    clip.poses[:, [INDEX["left_collar"], INDEX["right_collar"]], 2] = np.radians([-20, 20])
    clip.poses[:, [INDEX["left_shoulder"], INDEX["right_shoulder"]], 2] = np.radians([-52, 52])
    return clip


def clapping(frames=49):
    """The palms meet in frames 12 and 36."""
    clip, apart = arms_down(frames), 0.02 + 0.15 * abs(np.cos(np.arange(frames) * np.pi / 24))
    for side, out in enumerate((1, -1)):
        places = np.outer(apart, [out, 0, 0]) + [0, -0.3, 1.2]
        clip = reaching(clip, side, places, hand_turned(side, [0, -1, 0], [out, 0, 0]))
    return clip


def pitched(clip, degrees, height):
    """Tipped forwards about the pelvis, which is then at that height."""
    poses, trans = clip.poses.copy(), clip.trans.copy()
    turn = axis_angle_to_matrix(np.radians([degrees, 0, 0]))
    poses[:, 0] = matrix_to_axis_angle(turn @ axis_angle_to_matrix(poses[:, 0]))
    trans[:, 2] = height - clip.rest_joints[0, 2]
    return replace(clip, poses=poses, trans=trans)
