"""Which bones of a rig carry the motion of each node of its body.

Mostly the mapped bone itself. But a limb under IK goes where its target goes, and a Rigify rig obeys its controls.
"""

from dataclasses import dataclass, field

import numpy as np

from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    INDEX,
    KNEE_JOINTS,
    SHOULDER_JOINTS,
    WRIST_JOINTS,
)
from posewright.retarget import rigify
from posewright.retarget.body import RigBody

LIMBS = np.column_stack(
    [np.r_[HIP_JOINTS, SHOULDER_JOINTS], np.r_[KNEE_JOINTS, ELBOW_JOINTS], np.r_[ANKLE_JOINTS, WRIST_JOINTS]]
)


@dataclass
class Controls:
    follow: dict[int, int] = field(default_factory=dict)  # bone: the node that it moves with
    steer: dict[int, int] = field(default_factory=dict)  # bone: the row of LIMBS whose knee or elbow it points
    driven: set[int] = field(default_factory=set)  # bones of `follow` that the rig's mechanism moves: never keyed
    shrinking: dict[int, int] = field(default_factory=dict)  # bone: the row of LIMBS whose IK it scales
    solved: set[int] = field(default_factory=set)  # the rows of LIMBS that an IK solver bends


def find_controls(body: RigBody) -> Controls:
    controls = Controls({bone: node for node, bone in enumerate(body.bones) if bone >= 0})
    if rigify.is_generated(body.rig):
        _add_rigify(body, controls)
    else:
        _add_constraint_targets(body, controls)
        _add_loose_ends(body, controls)
    return controls


def _add_rigify(body: RigBody, controls: Controls) -> None:
    rig, nodes = body.rig, dict(controls.follow)
    controls.driven = {bone for bone in nodes if rig.names[bone].startswith(rigify.MECHANISM)}
    trunk = [body.bones[node] for node in (0, *body.spine)]
    controls.follow |= {control: nodes[bone] for control, bone in rigify.controls(rig, body.joints, trunk).items()}
    for control, top in rigify.limb_controls(rig, body.joints).items():
        controls.steer[control] = LIMBS[:, 0].tolist().index(INDEX[top])
        if any(link.kind == "ik" for child in rig.children[control] for link in rig.links.get(child, ())):
            controls.shrinking[control] = controls.steer[control]
    controls.solved = set(controls.steer.values())


def _add_constraint_targets(body: RigBody, controls: Controls) -> None:
    rig = body.rig
    waiting = list(controls.follow)
    for bone in waiting:
        node = controls.follow[bone]
        for link in rig.links.get(bone, ()):
            limb = next((row for row, nodes in enumerate(LIMBS) if node in nodes[1:]), None)
            if link.kind == "ik" and limb is not None:
                controls.follow.setdefault(_handle(body, link.target), int(LIMBS[limb, 2]))
                if link.pole >= 0 and link.pole not in controls.follow:
                    controls.steer[link.pole] = limb
                    controls.solved.add(limb)
            elif link.kind in ("copy", "rotation") and link.influence > 0.99 and link.target not in controls.follow:
                holds_body = not set(body.bones).isdisjoint(rig.descendants[link.target])
                if not holds_body or node == 0:
                    controls.follow[link.target] = node
                    waiting.append(link.target)


def _add_loose_ends(body: RigBody, controls: Controls) -> None:
    """Bones outside the body that sit on an ankle or a wrist are goals for IK, here or in a game engine."""
    rig, mapped = body.rig, set(body.bones)
    for node in LIMBS[:, 2].tolist():
        distances = np.linalg.norm(rig.world_heads - body.rest[node], axis=1)
        for bone in np.flatnonzero(distances < 0.005 * body.leg_length).tolist():
            if mapped.isdisjoint((*rig.lineage[bone], *rig.descendants[bone])):
                controls.follow.setdefault(_handle(body, bone), node)


def _handle(body: RigBody, bone: int) -> int:
    """The top of the bone's own mechanism, which an animator would grab: a foot's control, not its roll pivots."""
    rig = body.rig
    across = (rig.world_heads - body.rest[HIP_JOINTS].mean(0)) @ body.frame[0] / body.leg_length
    while (parent := rig.parents[bone]) >= 0 and across[parent] * np.sign(across[bone]) > 0.02:
        if not set(body.bones).isdisjoint((parent, *rig.descendants[parent])):
            break
        bone = parent
    return bone
