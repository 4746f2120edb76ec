"""A body's collision proxies: a character's from its meshes, and a performer's from the skeleton."""

from collections.abc import Mapping, Sequence

import numpy as np

from posewright.motion.rotations import rotate, transpose
from posewright.motion.skeleton import JOINT_COUNT, PARENTS, REST_JOINTS
from posewright.retarget.alignment import align
from posewright.retarget.body import CHEST, Pose, RigBody
from posewright.retarget.collision.balls import Balls
from posewright.retarget.collision.edits import Edit
from posewright.retarget.collision.meshes import Mesh, skin_of_meshes
from posewright.retarget.collision.skin import PART, PARTS, Skin, size_of
from posewright.retarget.collision.stand_in import stand_in
from posewright.retarget.collision.underside import Underside
from posewright.retarget.collision.volumes import Placed, Volumes

WORN = "worn"  # stands among the parts in the user's edits
_FEWEST_POINTS = 8  # a part with fewer has no mesh to speak of
_LARGEST_PART = 4.0


class Shape:
    def __init__(self, skin: Skin, parents: list[int], used: np.ndarray, solid: np.ndarray) -> None:
        self.joints, self.parents = skin.joints, parents
        self.used = used  # (V,) the parts that touch and are touched
        self.solid = solid  # (V,) those of them that also keep others out
        self.volumes, self.balls, self.underside = Volumes(skin), Balls(skin), Underside(skin, used)
        self._last: tuple[Pose, Placed] | None = None

    def placed(self, pose: Pose) -> Placed:
        """Its volumes in a pose that is not changed afterwards. The stance and the arms mostly ask for the same."""
        if not self._last or self._last[0] is not pose:
            self._last = (pose, self.volumes.placed(pose))
        return self._last[1]


class PerformerShape(Shape):
    def __init__(self, rest_joints: np.ndarray) -> None:
        self.size, parents, every = size_of(rest_joints), [0, *PARENTS[1:]], np.ones(len(PARTS), bool)
        super().__init__(stand_in(rest_joints / self.size, parents, np.ones(JOINT_COUNT, bool)), parents, every, every)

    def common(self, world: np.ndarray, joints: np.ndarray, floor: float) -> Pose:
        """A clip's pose in the common size."""
        return Pose(world, (joints - [0, 0, floor]) / self.size)


class CharacterShape(Shape):
    """Where the meshes have nothing, an average person's skin stands in. That can be touched, but keeps nothing out."""

    def __init__(self, body: RigBody, meshes: Sequence[Mesh] = (), edits: Mapping[str, Edit] | None = None) -> None:
        self.body, self.size, edits = body, size_of(body.rest), edits or {}
        axes = align(body, REST_JOINTS) @ body.frame
        further = range(JOINT_COUNT, len(body.bones))
        carriers = [body.parents[node] if body.parts[node].endswith("arm") else CHEST for node in further]
        self._axes = np.concatenate([axes, axes[carriers]])
        self._origin = np.array([0.0, 0.0, body.ground[2]])
        joints = body.posed(self._axes[None], np.zeros((1, 3))).heads[0] / self.size
        self.present = np.array(body.bones) >= 0

        skin = average = stand_in(joints, body.parents, self.present)
        self.meshed = np.zeros(len(PARTS), bool)
        self.worn: Underside | None = None  # of stiff capes and the like, which only the floor stops
        if meshes := [mesh for mesh in meshes if mesh.weights.any()]:
            own, worn = skin_of_meshes(body, meshes, joints, self._axes / self.size)
            self.worn = Underside(worn, np.ones(len(PARTS), bool)) if len(worn.parts) else None
            self.meshed = np.array([_is_plausible(own, average, part) for part in PARTS])
            skin = own.only(self.meshed[own.parts]).joined(average.only(~self.meshed[average.parts]))
        skin = skin.resized({part: edit.size for part, edit in edits.items() if part in PART})
        used = np.array([edits.get(part, Edit()).used for part in PARTS])
        self.minds_worn = edits.get(WORN, Edit()).used
        super().__init__(skin, body.parents, used, used & self.meshed)

    @property
    def at_rest(self) -> Pose:
        """Standing on its floor, as its rigger left it."""
        body = self.body
        heads = body.ground + rotate(body.standing, body.rest - body.rig.to_world[:3, 3])
        heads[:, 2] = body.ground[2] + body.rest @ body.frame[1] - body.sole
        return self.common(Pose(np.tile(body.standing, (1, len(heads), 1, 1)), heads[None]))

    def common(self, pose: Pose) -> Pose:
        """A pose of the body in the common size and axes."""
        return Pose(pose.turns @ np.ascontiguousarray(transpose(self._axes)), (pose.heads - self._origin) / self.size)

    def own(self, pose: Pose) -> Pose:
        """The reverse of `common`."""
        return Pose(pose.turns @ self._axes, self.in_world(pose.heads))

    def in_world(self, points: np.ndarray) -> np.ndarray:
        return points * self.size + self._origin


def _is_plausible(skin: Skin, average: Skin, part: str) -> bool:
    """Whether a part has enough skin, lying about its bones: a mesh may have been moved or scaled off its rig."""
    points, usual = skin.points[skin.of(part)], average.points[average.of(part)]
    if len(points) < _FEWEST_POINTS or np.ptp(points, axis=0).max() > _LARGEST_PART:
        return False
    return bool((points.min(0) < usual.max(0)).all() and (points.max(0) > usual.min(0)).all())


def parts_named(*kinds: str) -> np.ndarray:
    """(V,): true for the parts of these kinds, on either side unless one is named."""
    return np.array([name in kinds or name.partition("_")[2] in kinds for name in PART])
