"""Rigs and motion for the retargeting tests: the shared skeletons as `Rig`s, and generated ones that need no data."""

import json
from dataclasses import replace

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, rotate, swing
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
