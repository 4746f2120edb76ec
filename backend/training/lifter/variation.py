"""Changes to a window of local rotations (T, 22, 3, 3) in `canonical` axes: posture, gestures, balances and squats."""

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, transpose, unit
from training.body_mesh import COLLAR_DROP

THIGHS, KNEES, ANKLES, TOES = [1, 2], [4, 5], [7, 8], [10, 11]
SPINE, CHEST, HEAD = [3, 6, 9], 9, [12, 15]
COLLARS, SHOULDERS, ELBOWS, WRISTS = [13, 14], [16, 17], [18, 19], [20, 21]
SIDE_SIGNS = np.array([[1, 1, 1], [1, -1, -1]])
SPINE_SHARES = np.array([0.42, 0.33, 0.25])  # of its bend
X, Y, Z = range(3)


def wander(random: np.random.Generator, length: int, shape: tuple[int, ...], period: float) -> np.ndarray:
    """Smooth noise of unit size that changes in about `period` frames."""
    phases = np.arange(length).reshape(-1, *[1] * len(shape), 1) * random.normal(0, 2 / period, (*shape, 3))
    return np.sin(phases + random.uniform(0, 7, (*shape, 3))).sum(-1) * (2 / 3) ** 0.5


def about(axis: int, degrees: np.ndarray) -> np.ndarray:
    return axis_angle_to_matrix(np.radians(degrees)[..., None] * np.eye(3)[axis])


def collar_drop(lift: np.ndarray) -> np.ndarray:
    """The collars' axis-angles (T, 2, 3) for upper arms that are `lift` radians above the horizontal."""
    return np.interp(lift, np.radians([-70, 0, 80]), [1.0, 0.5, -0.6])[..., None] * COLLAR_DROP


def turn(local: np.ndarray, joints: list[int], degrees: np.ndarray) -> None:
    local[:, joints] = local[:, joints] @ axis_angle_to_matrix(np.radians(degrees))


def vary(random: np.random.Generator, local: np.ndarray) -> None:
    """Personal posture: the recordings have few performers."""
    amount = random.uniform(0.2, 1.4)
    for joints, degrees in ((SPINE + COLLARS, 4), (HEAD + SHOULDERS, 8), (WRISTS, 12)):
        turn(local, joints, amount * degrees * wander(random, len(local), (len(joints), 3), 50))
    turn(
        local,
        THIGHS + ANKLES,
        amount * random.normal(0, [1.5, 5, 2], (2, 1, 3)).repeat(2, 1).reshape(4, 3) * np.tile(SIDE_SIGNS, (2, 1)),
    )
    straighter = np.minimum(np.degrees(matrix_to_axis_angle(local[:, KNEES])[..., :1]) + 2, random.normal(1, 3))
    for joints, share in ((THIGHS, 0.5), (KNEES, -1.0), (ANKLES, 0.5)):
        turn(local, joints, share * straighter * [1, 0, 0])
    bends = np.degrees(matrix_to_axis_angle(local[:, ELBOWS]) * -SIDE_SIGNS)[..., Y]
    straighter = np.minimum(bends + 2, random.normal(0, 6) + 4 * wander(random, len(local), (2,), 40))
    local[:, ELBOWS] = about(Y, straighter * [1, -1]) @ local[:, ELBOWS]


def gesture(random: np.random.Generator, local: np.ndarray) -> None:
    """Arms anywhere in their range: signing, reaching and exercise are rare in the recordings."""
    noise = wander(random, len(local), (2, 5), np.exp(random.uniform(np.log(6), np.log(70))))
    if random.random() < 0.35:
        noise[:, 1] = 0.9 * noise[:, 0] + 0.3 * noise[:, 1]
    lift = np.radians(random.choice([-75, -60, -55, -20, 20]) + 25 * noise[..., 0]).clip(-1.5, 1.45)
    ahead = np.radians(45 + 35 * noise[..., 1]).clip(-0.5, 2.0)
    zeros = np.zeros_like(lift)
    direction = np.stack([np.cos(lift) * np.cos(ahead), np.sin(lift), np.cos(lift) * np.sin(ahead)], -1)
    swing = unit(np.cross([1.0, 0, 0], direction)) * np.arccos(direction[..., :1])
    twist = np.stack([np.radians(-20 + 30 * noise[..., 2]) - 0.6 * lift.clip(0), zeros, zeros], -1)
    bend = np.stack([zeros, -np.radians(random.uniform(0, 110) + 35 * noise[..., 3]).clip(0.03, 2.55), zeros], -1)
    local[:, COLLARS] = axis_angle_to_matrix(collar_drop(lift))
    arms = axis_angle_to_matrix(swing * SIDE_SIGNS) @ axis_angle_to_matrix(twist)
    local[:, SHOULDERS] = transpose(local[:, COLLARS]) @ arms
    local[:, ELBOWS] = axis_angle_to_matrix(bend * SIDE_SIGNS)
    local[:, WRISTS] = axis_angle_to_matrix(np.stack([-0.6 + 0.7 * noise[..., 4], zeros, zeros], -1))


def balance(random: np.random.Generator, local: np.ndarray, contacts: np.ndarray) -> None:
    """Stand on one leg, lean the trunk over it and raise the other."""
    stance = int(random.integers(2))
    free = 1 - stance
    noise = wander(random, len(local), (8,), random.uniform(25, 70))
    lean = np.stack([10 + 22 * noise[:, 0], 10 * noise[:, 1], (-12 + 16 * noise[:, 2]) * (1 - 2 * stance)], -1)
    tilt = axis_angle_to_matrix(np.radians(lean))
    local[:, 0] = local[:, 0] @ tilt
    local[:, THIGHS[stance]] = transpose(tilt) @ local[:, THIGHS[stance]]
    turn(local, SPINE, 0.2 * lean[:, None] * random.uniform(0, 1.5))
    raised = np.stack([(-15 + 30 * noise[:, 3]).clip(-100, 20), 10 * noise[:, 4], (18 + 14 * noise[:, 5]).clip(0)], -1)
    turn(local, [THIGHS[free]], (raised * SIDE_SIGNS[free])[:, None])
    for side, degrees in ((free, (35 + 35 * noise[:, 6]).clip(0, 110)), (stance, (7 + 12 * noise[:, 7]).clip(0))):
        for joints, share in ((THIGHS, -0.5), (KNEES, 1.0), (ANKLES, -0.5 if side == stance else 0.3)):
            turn(local, [joints[side]], degrees[:, None, None] * [share, 0, 0])
    contacts[:, [free, 2 + free]] = 0


def squat(random: np.random.Generator, local: np.ndarray, contacts: np.ndarray) -> None:
    """Squats, bows and sitting down, from whatever stance the window has."""
    room = 1 - matrix_to_axis_angle(local[:, KNEES])[..., 0].max() / 1.6
    depth = np.sin(np.arange(len(local)) / random.uniform(10, 30) + random.uniform(0, 7))[:, None, None] ** 2 * max(
        room, 0
    )
    knee, lean = random.uniform(10, 115), random.uniform(0, 55)
    ankle = knee * random.uniform(0.05, 0.33)
    for joints, degrees in (([0], lean), (THIGHS, ankle - knee - lean), (KNEES, knee), (ANKLES, -ankle)):
        turn(local, joints, depth * [degrees, 0, 0])
    turn(local, SPINE, depth * [random.uniform(-2, 10), 0, 0])
