"""From a pose in the world to the local rotation and location of each keyed bone.

Every bone moves with a *mover*: a rigid motion x -> turn @ x + shift of the rest pose. The first movers are the
body's nodes. A bone's channels are its mover seen from its parent's, so any hierarchy works: where a bone does not
hang as the joint does in a body, it gets a location.
"""

from dataclasses import dataclass

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.rotations import rotate, transpose
from posewright.motion.skeleton import SHOULDER_JOINTS
from posewright.retarget import rigify
from posewright.retarget.body import Motion, Pose, RigBody
from posewright.retarget.controls import LIMBS, find_controls
from posewright.retarget.rig import Link
from posewright.retarget.rules import Rule, in_batches


@dataclass(frozen=True, eq=False)
class KeyedChannels:
    """The channels of `Wiring.keyed`, over T frames."""

    rotations: np.ndarray  # (T, K, 3, 3)
    locations: np.ndarray  # (T, K, 3)
    scales: dict[int, np.ndarray]  # (T,) for the few columns that have one


class Wiring:
    def __init__(self, body: RigBody, parts: frozenset[str], root_moves: bool) -> None:
        self.body, rig, controls = body, body.rig, find_controls(body)
        self.solved_limbs = LIMBS[sorted(controls.solved)]
        self._still, self._root = len(body.bones), len(body.bones) + 1
        self._parts = [*body.parts, "hips", "hips"]
        self._rules: list[Rule] = []
        self._movers = dict(controls.follow)
        lines = {limb: self._add_line(*LIMBS[limb]) for limb in sorted(set(controls.steer.values()))}
        self._movers |= {bone: lines[limb] for bone, limb in controls.steer.items()}
        if root_moves:
            if "root" not in body.joints:
                raise PosewrightError("The rig has no root bone under its hips: set Travel On to Object or Hips")
            self._movers[body.joints["root"]] = self._root
        self._add_carrier()

        assigned = set(self._movers)
        self.keyed = sorted(bone for bone in assigned - controls.driven if self._parts[self._movers[bone]] in parts)
        self.movers = [self._movers[bone] for bone in self.keyed]
        self.parts = [self._parts[mover] for mover in self.movers]
        self._carriers = [self._mover(self._parent(bone)) for bone in self.keyed]
        self._turners = [self._still if bone in rig.hinged else by for bone, by in zip(self.keyed, self._carriers)]
        self._axes = rig.orientation @ rig.axes[self.keyed]
        free = np.array([bone not in rig.connected for bone in self.keyed], float)[:, None, None]
        self._to_location = transpose(rig.orientation @ rig.location_axes[self.keyed]) / rig.scale * free
        self._scaled = [column for column, bone in enumerate(self.keyed) if bone in controls.shrinking]
        self._scaled_limbs = LIMBS[[controls.shrinking[self.keyed[column]] for column in self._scaled]]
        self._batches = in_batches(self._rules)
        self._heads = rig.world_heads[self.keyed]
        self.resting = self._find_resting(assigned, parts)  # unkeyed bones that would spoil the motion if left posed

    def tracks(self, pose: Pose, root: Motion | None = None) -> KeyedChannels:
        frames, nodes = pose.heads.shape[:2]
        turns, shifts = np.empty((frames, len(self._parts), 3, 3)), np.empty((frames, len(self._parts), 3))
        turns[:, :nodes], shifts[:, :nodes] = pose.turns, pose.heads - rotate(pose.turns, self.body.rest)
        turns[:, self._still], shifts[:, self._still] = np.eye(3), 0
        turns[:, self._root], shifts[:, self._root] = root or (np.eye(3), 0)
        for batch in self._batches:
            batch.apply(turns, shifts)

        own, back = turns[:, self.movers], transpose(turns)
        heads = rotate(own, self._heads) + shifts[:, self.movers] - shifts[:, self._carriers]
        moved = rotate(back[:, self._carriers], heads) - self._heads
        return KeyedChannels(
            transpose(self._axes) @ back[:, self._turners] @ own @ self._axes,
            rotate(self._to_location, moved),
            self._ik_scales(pose),
        )

    @property
    def has_controls(self) -> bool:
        """Whether keys go on other bones than the body's. Those, like IK targets, need not hang from the trunk."""
        return not set(self.keyed) <= set(self.body.bones)

    def carries_body(self, column: int) -> bool:
        """Whether that keyed bone moves the pelvis: the hips, the root, or a control above them."""
        lineage = self.body.rig.lineage[self.body.bones[0]]
        return self.parts[column] == "hips" or self.keyed[column] in lineage

    def _ik_scales(self, pose: Pose) -> dict[int, np.ndarray]:
        if not self._scaled:
            return {}
        limbs = self._scaled_limbs
        return dict(zip(self._scaled, rigify.ik_scales(self.body.rest[limbs], pose.heads[:, limbs]).T))

    def _add(
        self, pivot: np.ndarray, carrier: int, target: int, *, end: np.ndarray | None = None, share: float = 1.0
    ) -> int:
        """A new mover: see `Rule`."""
        self._rules.append(Rule(len(self._parts), pivot, carrier, target, end, share))
        self._parts.append(self._parts[carrier])
        return len(self._parts) - 1

    def _add_line(self, top: int, _middle: int, end: int) -> int:
        return self._add(self.body.rest[top], top, end, end=self.body.rest[end])

    def _add_carrier(self) -> None:
        """If the pelvis cannot move, or does not hold the trunk, the bone above it travels instead."""
        rig, pelvis = self.body.rig, self.body.bones[0]
        carrier = rig.common_ancestor([pelvis, *self.body.bones[SHOULDER_JOINTS]])
        if rigify.is_generated(rig):
            return
        if carrier < 0 or (carrier == self.body.joints.get("root") and self._movers.get(carrier) == self._root):
            carrier = pelvis
        while carrier in rig.connected:
            carrier = rig.parents[carrier]
        if carrier != pelvis:
            self._movers[carrier] = self._add(self.body.rest[0], 0, self._root)

    def _parent(self, bone: int) -> int:
        links = self.body.rig.links.get(bone, ())
        return next((link.target for link in links if link.kind == "parent"), self.body.rig.parents[bone])

    def _mover(self, bone: int) -> int:
        """What moves a bone: its parent, unless it is keyed or its constraints say otherwise."""
        if bone < 0:
            return self._still
        if bone not in self._movers:
            self._movers[bone] = self._still  # ends a cycle of constraints
            mover = self._mover(self._parent(bone))
            links = self.body.rig.links.get(bone, ())
            for link in (Link("rotation", -1), *links) if bone in self.body.rig.hinged else links:
                mover = self._constrained(bone, mover, link)
            self._movers[bone] = mover
        return self._movers[bone]

    def _constrained(self, bone: int, mover: int, link: Link) -> int:
        if link.kind not in ("copy", "rotation", "aim"):
            return mover
        heads, target = self.body.rig.world_heads, self._mover(link.target)
        if link.kind == "aim":
            return self._add(heads[bone], mover, target, end=heads[link.target])
        if link.influence > 0.999:
            return target if link.kind == "copy" else self._add(heads[bone], mover, target)
        return self._add(heads[bone], mover, target, share=link.influence)

    def _find_resting(self, assigned: set[int], parts: frozenset[str]) -> list[int]:
        rig, resting = self.body.rig, set()
        for bone in self.keyed:
            while (bone := self._parent(bone)) >= 0 and bone not in assigned and bone not in resting:
                resting.add(bone)
        if rigify.is_generated(rig):
            for bone in set(range(len(rig))) - assigned:
                holder = next((above for above in reversed(rig.lineage[bone]) if above in assigned), None)
                part = "hips" if holder is None else self._parts[self._movers[holder]]
                if part in parts and self.body.joints.get("head") not in rig.lineage[bone]:
                    resting.add(bone)
            return sorted(bone for bone in resting if not rig.names[bone].startswith(rigify.MECHANISM))
        return sorted(resting)
