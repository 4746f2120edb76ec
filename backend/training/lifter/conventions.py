"""One performer's recordings, without the offsets that their source's skeleton fit left in them.

Most of CMU's elbows never come within 25 degrees of straight, its knees within 10, and its spines slouch. Everybody
straightens a limb now and then and mostly stands upright, so a performer's extremes and medians give the offsets.
"""

from dataclasses import dataclass

import numpy as np

from posewright.motion.kinematics import to_local
from posewright.motion.rotations import (
    axis_angle_to_matrix,
    cross,
    dot,
    matrix_to_axis_angle,
    rotate,
    swing,
    transpose,
    unit,
)
from training.lifter.variation import (
    ANKLES,
    CHEST,
    COLLARS,
    ELBOWS,
    HEAD,
    KNEES,
    SHOULDERS,
    SPINE,
    SPINE_SHARES,
    THIGHS,
    TOES,
    WRISTS,
    X,
    Y,
    Z,
    about,
    collar_drop,
)

_EXTREME = 3  # the percentile of a limb's bend that counts as its straightest
_FEWEST_UPRIGHT = 60  # frames
_UPRIGHT_TRUNK, _UPRIGHT_KNEE = 16, 35  # degrees
_TURN_OUT, _MOST_TURN_OUT_OFFSET = 9.0, 15.0  # degrees, of each foot


@dataclass(frozen=True, eq=False)
class _Hinge:
    upper: list[int]
    lower: list[int]
    axis: int  # of each bone, along it
    towards: np.ndarray  # (2, 3): where bending takes that axis of the lower bone
    straightest: float  # degrees, in marker capture
    most_offset: float  # more is a dancer's or a boxer's guard

    def bends(self, world: np.ndarray) -> np.ndarray:
        """(T, 2) in degrees."""
        cosines = dot(world[:, self.upper][..., self.axis], world[:, self.lower][..., self.axis])[..., 0]
        return np.degrees(np.arccos(cosines.clip(-1, 1)))

    def straighten(self, world: np.ndarray) -> float:
        """Half at each bone, so that the limb's end stays on its line. A folded limb stays. It gives the offset."""
        bends = self.bends(world)
        offsets = (np.percentile(bends, _EXTREME, axis=0) - self.straightest).clip(0, self.most_offset)
        less = np.minimum(offsets * np.interp(bends, [70, 150], [1, 0]), bends)
        hinges = unit(cross(world[:, self.upper][..., self.axis], world[:, self.lower][..., self.axis]))
        half = axis_angle_to_matrix(hinges * np.radians(less)[..., None] / 2)
        world[:, self.upper] = half @ world[:, self.upper]
        world[:, self.lower] = transpose(half) @ world[:, self.lower]
        return float(offsets.mean())

    def align(self, world: np.ndarray) -> None:
        """Twist the upper bone until the joint bends about its hinge, and take all twist out of that joint."""
        upper, lower = world[:, self.upper], world[:, self.lower][..., self.axis]
        along = np.eye(3)[self.axis]
        aside = rotate(transpose(upper), lower) * (1 - along)
        twists = np.arctan2(cross(self.towards, aside) @ along, dot(self.towards, aside)[..., 0])
        upper = upper @ about(self.axis, np.degrees(twists) * np.interp(self.bends(world), [8, 30], [0, 1]))
        world[:, self.upper], world[:, self.lower] = upper, swing(upper[..., self.axis], lower) @ upper


ELBOW = _Hinge(SHOULDERS, ELBOWS, X, np.array([[0, 0, 1.0], [0, 0, -1]]), straightest=6.0, most_offset=30.0)
KNEE = _Hinge(THIGHS, KNEES, Y, np.array([[0, 0, 1.0], [0, 0, 1]]), straightest=2.0, most_offset=16.0)


def evened_out(world: np.ndarray) -> tuple[np.ndarray, float]:
    """Local rotations for all of a performer's `world` ones (T, 22, 3, 3), and the degrees taken off their elbows."""
    world = world.copy()
    upright = (world[:, CHEST, Z, Y] > np.cos(np.radians(_UPRIGHT_TRUNK))) & (KNEE.bends(world).max(1) < _UPRIGHT_KNEE)
    ELBOW.align(world)
    KNEE.align(world)
    hands = transpose(world[:, ELBOWS]) @ world[:, WRISTS]
    offset = ELBOW.straighten(world)
    world[:, WRISTS] = world[:, ELBOWS] @ hands
    KNEE.straighten(world)
    neck, collars = (matrix_to_axis_angle(to_local(world)[:, joints]) for joints in (HEAD, COLLARS))
    if upright.sum() >= _FEWEST_UPRIGHT:
        _stand_up(world, upright)
    _share_out_the_spine(world)

    local, arms = to_local(world), transpose(world[:, [CHEST]]) @ world[:, SHOULDERS]
    local[:, HEAD] = axis_angle_to_matrix(neck - np.median(neck, 0))
    lift = np.arcsin((arms[..., Y, X] * [1, -1]).clip(-1, 1))  # of the upper arm, above the horizontal
    local[:, COLLARS] = axis_angle_to_matrix(collar_drop(lift) + 0.6 * (collars - np.median(collars, 0)))
    local[:, SHOULDERS] = transpose(local[:, COLLARS]) @ arms
    return local, offset


def _stand_up(world: np.ndarray, upright: np.ndarray) -> None:
    """So that pelvis and chest are level in the `upright` frames, and the feet are turned out as most people's are."""
    for joint in (0, CHEST):
        world[:, joint] = world[:, joint] @ about(X, np.degrees(np.arcsin(np.median(world[upright, joint, Z, Z]))))
    sideways = dot(world[upright][:, ANKLES][..., Z], world[upright, :1, :, X])[..., 0]
    excess = np.degrees(np.arcsin(np.median(sideways, 0))) - [_TURN_OUT, -_TURN_OUT]
    for joints in (ANKLES, TOES):
        world[:, joints] = world[:, joints] @ about(Y, -excess.clip(-_MOST_TURN_OUT_OFFSET, _MOST_TURN_OUT_OFFSET))


def _share_out_the_spine(world: np.ndarray) -> None:
    """Some skeletons bend at one joint alone."""
    whole = matrix_to_axis_angle(transpose(world[:, 0]) @ world[:, CHEST])
    world[:, SPINE] = world[:, :1] @ axis_angle_to_matrix(whole[:, None] * np.cumsum(SPINE_SHARES)[:, None])
