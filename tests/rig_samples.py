"""Rigs and motion for the retargeting tests: the shared skeletons as `Rig`s, and generated ones that need no data."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.kinematics import to_local
from posewright.motion.rotations import (
    axis_angle_to_matrix,
    matrix_to_axis_angle,
    rigid_fit,
    rotate,
    swing,
    transpose,
    unit,
)
from posewright.motion.skeleton import MEAN_HANDS, NAMES, PARENTS, REST_JOINTS, Y_UP_TO_Z_UP
from posewright.retarget.rig import Rig


def read_skeleton(path):
    """A skeleton file's rig, and its true map."""
    data = json.loads(path.read_text(encoding="utf-8"))
    bones = data["bones"]
    names = tuple(bone["name"] for bone in bones)
    heads, tails = (np.array([bone[end] for bone in bones], float) for end in ("head", "tail"))
    rolls = axis_angle_to_matrix(np.array([[0, bone["roll"], 0] for bone in bones], float))
    axes = swing(np.array([0.0, 1.0, 0.0]), tails - heads) @ rolls
    rig = Rig(
        names,
        tuple(names.index(bone["parent"]) if bone["parent"] else -1 for bone in bones),
        heads,
        tails,
        axes,
        axes,
        np.array(data["matrix_world"]),
        connected=frozenset(index for index, bone in enumerate(bones) if bone["use_connect"]),
        helpers=frozenset(index for index, bone in enumerate(bones) if not bone["use_deform"]),
    )
    return rig, {joint: names.index(bone) for joint, bone in (data["truth"] or {}).items()}


def scrambled(rig, seed=0):
    """The rig with nonsense for names, and any axes."""
    random = np.random.default_rng(seed)
    axes = axis_angle_to_matrix(random.normal(size=(len(rig), 3)) * 2)
    return replace(rig, names=tuple(f"b{n}" for n in random.permutation(len(rig))), axes=axes, location_axes=axes)


def played(rig, wiring, tracks):
    """Every bone's rotation and head in the rig's space, as Blender would evaluate the tracks."""
    frames = len(tracks.rotations)
    rotations, heads = np.empty((frames, len(rig), 3, 3)), np.empty((frames, len(rig), 3))
    for bone, parent in enumerate(rig.parents):
        carried = rotations[:, parent] @ rig.axes[parent].T if parent >= 0 else np.eye(3)
        start, offset = (heads[:, parent], rig.heads[bone] - rig.heads[parent]) if parent >= 0 else (0, rig.heads[bone])
        local = np.eye(3)
        if bone in wiring.keyed:
            column = wiring.keyed.index(bone)
            local = tracks.rotations[:, column]
            offset = offset + tracks.locations[:, column] @ rig.axes[bone].T * (bone not in rig.connected)
        rotations[:, bone], heads[:, bone] = carried @ rig.axes[bone] @ local, start + rotate(carried, offset)
    return rotations, heads


def humanoid(spine=3, neck=1, collars=True, toes=True, fingers=5, twist=None, tips=False, arms=0.0, lean=0.0, legs=1.0):
    """A plain figure facing -Y, with names that no profile knows, and its true map.

    `twist` is None, "beside" or "inside"; `arms` lowers them from a T and `lean` tips the trunk forwards, in degrees.
    """
    names, parents, heads, truth = [], [], [], {}

    def add(parent, offset, joint=None):
        if joint:
            truth[joint] = len(names)
        names.append(f"n{len(names)}")
        parents.append(parent)
        heads.append(np.add(heads[parent], offset) if parent >= 0 else np.array(offset, float))
        return len(names) - 1

    def limb(top, segments, joints):
        for offset, joint in zip(segments, joints):
            middle = add(top, offset / 2) if twist else top
            top = add(middle, offset / 2, joint) if twist == "inside" else add(top, offset, joint)
        return top

    tip = axis_angle_to_matrix(np.radians([lean, 0, 0]))
    chest = pelvis = add(add(-1, (0, 0, 0), "root"), (0, 0, 0.13 + 0.82 * legs), "pelvis")
    for number in range(spine):
        chest = add(chest, tip @ [0, 0, 0.36 / spine], "spine3" if number == spine - 1 else None)
    top = chest
    for number in range(neck):
        top = add(top, tip @ [0, 0, 0.04 if number else 0.16], None if number else "neck")
    ends = [(add(top, tip @ [0, -0.01, 0.08 if neck else 0.22], "head"), tip @ [0, 0, 0.2])]
    for side, sign in (("left", np.array([1, 1, 1])), ("right", np.array([-1, 1, 1]))):
        hip = add(pelvis, sign * [0.09, 0, -0.05], f"{side}_hip")
        shape = legs * sign * np.array([[0.005, -0.01, -0.42], [0, 0.02, -0.4]])
        ankle = limb(hip, shape, (f"{side}_knee", f"{side}_ankle"))
        if toes:
            ends.append((add(ankle, (0, -0.13, -0.06), f"{side}_foot"), (0, -0.06, 0)))
        collar = add(chest, sign * (tip @ [0.04, 0, 0.1]), f"{side}_collar") if collars else chest
        shoulder = add(collar, sign * (tip @ ([0.14, 0, 0] if collars else [0.18, 0, 0.1])), f"{side}_shoulder")
        turn = sign[:, None] * (tip @ axis_angle_to_matrix(np.radians([0, arms, 0])))
        wrist = limb(shoulder, [[0.28, 0.01, 0], [0.26, -0.01, 0]] @ turn.T, (f"{side}_elbow", f"{side}_wrist"))
        for number, finger in enumerate(("thumb", "index", "middle", "ring", "pinky")[:fingers]):
            step = turn @ ([0.03, 0, 0] if number else [0.022, -0.02, -0.01])
            bone = add(
                wrist,
                turn @ ([0.09, 0.02 * number - 0.045, 0] if number else [0.025, -0.025, -0.01]),
                f"{side}_{finger}1",
            )
            ends.append((add(add(bone, step, f"{side}_{finger}2"), step, f"{side}_{finger}3"), step))
    for bone, offset in ends if tips else ():
        add(bone, offset)
    return Rig.from_joints(names, parents, np.array(heads)), truth


def with_chain(rig, parent, points):
    """The rig with one more chain of bones on each side: hair, a coat, a wing."""
    names, parents, heads = list(rig.names), list(rig.parents), list(rig.heads)
    for sign in (1, -1):
        for number, point in enumerate(points):
            parents.append(len(names) - 1 if number else parent)
            names.append(f"n{len(names)}")
            heads.append(np.multiply(point, [sign, 1, 1]))
    return Rig.from_joints(names, parents, np.array(heads))


@cache
def walk():
    """A walk with a turn, with fingers that curl, from the true joints of the bundled video."""
    truth = np.load(Path(__file__).parent / "data/walk_turn_truth.npz")
    joints, rest = (
        truth["joints"][:, [list(truth["names"]).index(name) for name in NAMES]].astype(float),
        REST_JOINTS.copy(),
    )
    world = np.empty((len(joints), len(NAMES), 3, 3))
    for joint, parent in enumerate(PARENTS):
        children = [child for child, above in enumerate(PARENTS) if above == joint]
        own, seen = REST_JOINTS[children] - REST_JOINTS[joint], joints[:, children] - joints[:, joint, None]
        rest[children] = rest[joint] + unit(own) * np.linalg.norm(seen, axis=-1).mean(0)[:, None]
        if joint == 0:  # by the line of the hips, so that the feet land where they did
            across = joints[:, 1] - joints[:, 2], REST_JOINTS[1] - REST_JOINTS[2]
            world[:, 0] = rigid_fit(
                np.stack([across[1], own[2] - own[:2].mean(0)]),
                np.stack([across[0], seen[:, 2] - seen[:, :2].mean(1)], 1),
            )
            rest[children] = rest[0] + rotate(transpose(world[:, :1]), seen).mean(0)
        elif len(children) == 1:
            world[:, joint] = swing(rotate(world[:, parent], own[0]), seen[:, 0]) @ world[:, parent]
        else:
            world[:, joint] = world[:, parent]
    poses = matrix_to_axis_angle(to_local(world))
    poses[:, 25:] = MEAN_HANDS.reshape(30, 3) * (1 + np.sin(np.arange(len(poses)) / 9))[:, None, None] / 2
    return Clip(poses, joints[:, 0] - rest[0], 30.0, rest)


def standing(frames=48):
    """SMPL-X's rest pose on the floor, at 24 frames a second. Its arrays may be changed."""
    poses = np.zeros((frames, len(NAMES), 3))
    poses[:, 0] = matrix_to_axis_angle(Y_UP_TO_Z_UP)
    return Clip(poses, np.tile([0, 0, 0.953] - REST_JOINTS[0], (frames, 1)), 24.0)


def direction_errors(heads, clip):
    """Mean degrees between the segments of {joint: (T, 3)} and the clip's, for arms, legs and fingers."""
    true = dict(zip(NAMES, clip.forward()[1].swapaxes(0, 1)))
    segments = {
        "arms": [("shoulder", "elbow"), ("elbow", "wrist")],
        "legs": [("hip", "knee"), ("knee", "ankle")],
        "fingers": [("index1", "index2"), ("index2", "index3"), ("thumb1", "thumb2")],
    }
    errors = {}
    for part, pairs in segments.items():
        pairs = [
            (f"{side}_{a}", f"{side}_{b}") for side in ("left", "right") for a, b in pairs if f"{side}_{b}" in heads
        ]
        cosines = [(unit(heads[b] - heads[a]) * unit(true[b] - true[a])).sum(-1) for a, b in pairs]
        errors[part] = np.degrees(np.arccos(np.clip(cosines or 1, -1, 1))).mean()
    return errors


def slide(heads, clip):
    """Millimetres a frame that an ankle travels along the floor while the clip's is planted."""
    true = clip.forward()[1][:, [7, 8]]
    planted = (np.linalg.norm(np.diff(true, axis=0), axis=-1) < 0.003) & (true[1:, :, 2] < true[..., 2].min() + 0.04)
    ankles = np.stack([heads["left_ankle"], heads["right_ankle"]], 1)[..., :2]
    return 1e3 * np.linalg.norm(np.diff(ankles, axis=0), axis=-1)[planted].mean()
