"""Windows of training motion, brought to one skeleton convention and varied far beyond what was recorded."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from posewright.motion.clip import Clip
from posewright.motion.filters import bracket, gaussian, interpolate, runs
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, blend, matrix_to_axis_angle, rotate, transpose, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, CONTACT_JOINTS, MIRROR
from posewright.solving import proportions
from training.body_mesh import COLLAR_DROP
from training.motion_data import RATE, load_motion

_FEET = list(CONTACT_JOINTS)
_THIGHS, _KNEES, _ANKLES, _SPINE, _HEAD = [1, 2], [4, 5], [7, 8], [3, 6, 9], [12, 15]
_COLLARS, _SHOULDERS, _ELBOWS, _WRISTS = [13, 14], [16, 17], [18, 19], [20, 21]
_FLIP = np.diag([-1.0, 1.0, 1.0])
_SIDE_SIGNS = np.array([[1, 1, 1], [1, -1, -1]])
_STRIDE = 8


@dataclass(frozen=True, eq=False)
class Motion:
    scales: np.ndarray  # of proportions.PARTS
    local: np.ndarray  # (T, 22, 3, 3)
    world: np.ndarray
    joints: np.ndarray  # (T, 22, 3), Z up
    contacts: np.ndarray  # (T, 4)


@dataclass(frozen=True, eq=False)
class _Recording:
    local: np.ndarray
    pelvis: np.ndarray  # in leg lengths
    feet: np.ndarray  # in leg lengths
    contacts: np.ndarray


class Motions:
    def __init__(self, folder: Path) -> None:
        clips = load_motion(folder).values()
        by_skeleton: dict[bytes, list[Clip]] = {}
        for clip in clips:
            by_skeleton.setdefault(clip.rest_joints[:BODY_JOINT_COUNT].tobytes(), []).append(clip)
        self._recordings = [recording for group in by_skeleton.values() for recording in _recordings(group)]
        self._moments = [(each, frame) for each in self._recordings for frame in range(0, len(each.local), _STRIDE)]
        self._odds = np.cumsum(_rarity(np.array([each.local[frame] for each, frame in self._moments])))

    def draw(self, random: np.random.Generator, length: int, scales: np.ndarray) -> Motion:
        local, pelvis, feet, contacts = self._window(random, length)
        if random.random() < 0.3:
            other = self._window(random, length)[0]
            for side in random.permutation(2)[: random.integers(1, 3)]:
                arm = [joints[side] for joints in (_COLLARS, _SHOULDERS, _ELBOWS, _WRISTS)]
                local[:, arm] = other[:, arm]
        if random.random() < 0.25:
            _gesture(random, local)
        if contacts[:, :2].min() > 0.5 and np.ptp(local[:, 0, 2, 1]) < 0.1 and random.random() < 0.6:
            (_balance if random.random() < 0.6 else _squat)(random, local, contacts)
        _vary(random, local)

        rest = proportions.skeleton(scales)
        leg = _leg_length(rest)
        world, joints = forward(local, pelvis * leg, rest)
        joints += _foothold(feet * leg - joints[:, _FEET], contacts)[:, None]
        return Motion(scales, local, world, joints, _contacts(joints[:, _FEET]))

    def _window(self, random: np.random.Generator, length: int) -> tuple[np.ndarray, ...]:
        recording, middle = self._moments[np.searchsorted(self._odds, random.uniform(0, self._odds[-1]))]
        last = len(recording.local) - 1
        step = np.exp(random.normal(0, 0.18)) * random.choice([1, -1], p=[0.85, 0.15])
        half = abs(step) * length / 2
        at = (np.clip(middle, half, last - half) if last > 2 * half else last / 2) + step * (
            np.arange(length) - length / 2
        )
        if last <= 2 * half:  # a short recording is played there and back, slowing into each turn
            at = last / 2 * (1 + np.sin((at - last / 2) / (last / 2) * 1.2 + random.uniform(-1, 1)))
        frames = np.arange(last + 1)
        before, after, share = bracket(frames, at)
        local = blend(recording.local[before].astype(float), recording.local[after].astype(float), share[:, None])
        pelvis, feet, contacts = (
            interpolate(v, frames, at) for v in (recording.pelvis, recording.feet, recording.contacts)
        )
        if random.random() < 0.5:
            other = [1, 0, 3, 2]
            return (
                _FLIP @ local[:, MIRROR[:BODY_JOINT_COUNT]] @ _FLIP,
                pelvis @ _FLIP,
                feet[:, other] @ _FLIP,
                contacts[:, other],
            )
        return local, pelvis, feet, contacts


def _recordings(clips: list[Clip]) -> list[_Recording]:
    """One performer's clips, without their marker glitches and their skeleton's own collar and neck offsets."""
    usual = np.median(np.concatenate([clip.poses[:, :BODY_JOINT_COUNT] for clip in clips]), axis=0)
    recordings = []
    for clip in clips:
        poses = clip.poses[:, :BODY_JOINT_COUNT].copy()
        feet = forward(axis_angle_to_matrix(poses), clip.trans + clip.rest_joints[0], clip.rest_joints)[1][:, _FEET]
        sound = np.linalg.norm(poses[:, _ANKLES + _HEAD], axis=-1).max(1) < np.radians(95)
        poses[:, _HEAD] -= usual[_HEAD]
        local = axis_angle_to_matrix(poses)
        arms = local[:, _COLLARS] @ local[:, _SHOULDERS]
        lift = np.arcsin((arms[..., 1, 0] * [1, -1]).clip(-1, 1))  # of the upper arm, above the horizontal
        drop = np.interp(lift, np.radians([-70, 0, 80]), [1.0, 0.5, -0.6])[..., None] * COLLAR_DROP
        local[:, _COLLARS] = axis_angle_to_matrix(drop + 0.6 * (poses[:, _COLLARS] - usual[_COLLARS]))
        local[:, _SHOULDERS] = transpose(local[:, _COLLARS]) @ arms
        leg = _leg_length(clip.rest_joints)
        parts = local.astype(np.float32), (clip.trans + clip.rest_joints[0]) / leg, feet / leg, _contacts(feet)
        recordings += [_Recording(*(p[start:stop] for p in parts)) for start, stop in runs(sound) if stop - start > 20]
    return recordings


def _rarity(local: np.ndarray) -> np.ndarray:
    """How far each pose lies from its neighbours, so that idling does not crowd out a cartwheel."""
    local = local.astype(float)
    up, local[:, 0] = local[:, 0, 2].copy(), np.eye(3)
    joints = forward(local, np.zeros(3), proportions.skeleton(proportions.AVERAGE))[1]
    features = np.hstack([joints[:, _KNEES + _ANKLES + _ELBOWS + _WRISTS].reshape(len(local), -1), 1.5 * up])
    distances = cdist(features, features[:: max(1, len(features) // 1500)])
    return np.partition(distances, min(15, distances.shape[1] - 1), axis=1)[:, min(15, distances.shape[1] - 1)] + 0.1


def _leg_length(rest: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(rest[[1, 4, 7]], axis=0), axis=1).sum())


def _contacts(feet: np.ndarray) -> np.ndarray:
    speed = np.linalg.norm(np.gradient(gaussian(feet, 0.7), axis=0), axis=-1) * RATE
    low = np.interp(feet[..., 2] - feet[..., 2].min(1, keepdims=True) - [0.07, 0.07, 0, 0], [0.08, 0.16], [1, 0])
    return np.interp(speed, [0.12, 0.3], [1, 0]) * low


def _foothold(slip: np.ndarray, contacts: np.ndarray) -> np.ndarray:
    """The root's shift (T, 3) that keeps planted feet as still as they were recorded."""
    held = np.minimum(contacts[1:], contacts[:-1])[..., None]
    steps = (np.diff(slip, axis=0) * held).sum(1) / (held.sum(1) + 0.02)
    shift = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    return shift + [0, 0, np.mean(slip[..., 2].mean(1) - shift[:, 2])]


def _wander(random: np.random.Generator, length: int, shape: tuple[int, ...], period: float) -> np.ndarray:
    """Smooth noise of unit size that changes in about `period` frames."""
    phases = np.arange(length).reshape(-1, *[1] * len(shape), 1) * random.normal(0, 2 / period, (*shape, 3))
    return np.sin(phases + random.uniform(0, 7, (*shape, 3))).sum(-1) * (2 / 3) ** 0.5


def _turn(local: np.ndarray, joints: list[int], degrees: np.ndarray) -> None:
    local[:, joints] = local[:, joints] @ axis_angle_to_matrix(np.radians(degrees))


def _vary(random: np.random.Generator, local: np.ndarray) -> None:
    """Personal posture: the recordings have few performers."""
    amount = random.uniform(0.2, 1.4)
    for joints, degrees in ((_SPINE + _COLLARS, 4), (_HEAD + _SHOULDERS, 8), (_WRISTS, 12)):
        _turn(local, joints, amount * degrees * _wander(random, len(local), (len(joints), 3), 50))
    _turn(
        local,
        _THIGHS + _ANKLES,
        amount * random.normal(0, [1.5, 5, 2], (2, 1, 3)).repeat(2, 1).reshape(4, 3) * np.tile(_SIDE_SIGNS, (2, 1)),
    )
    straighten = np.radians(random.uniform(0, 14))  # CMU's knees never lock
    bend = np.minimum(matrix_to_axis_angle(local[:, _KNEES])[..., :1].clip(0), straighten) * [1, 0, 0]
    for joints, share in ((_THIGHS, 0.5), (_KNEES, -1.0), (_ANKLES, 0.5)):
        _turn(local, joints, np.degrees(share * bend))


def _gesture(random: np.random.Generator, local: np.ndarray) -> None:
    """Arms anywhere in their range: signing, reaching and exercise are rare in the recordings."""
    noise = _wander(random, len(local), (2, 5), random.uniform(12, 70))
    if random.random() < 0.35:
        noise[:, 1] = 0.9 * noise[:, 0] + 0.3 * noise[:, 1]
    lift = np.radians(random.choice([-60, -55, -20, 20]) + 25 * noise[..., 0]).clip(-1.4, 1.4)
    ahead = np.radians(45 + 35 * noise[..., 1]).clip(-0.5, 2.0)
    zeros = np.zeros_like(lift)
    direction = np.stack([np.cos(lift) * np.cos(ahead), np.sin(lift), np.cos(lift) * np.sin(ahead)], -1)
    swing = unit(np.cross([1.0, 0, 0], direction)) * np.arccos(direction[..., :1])
    twist = np.stack([np.radians(-20 + 30 * noise[..., 2]) - 0.6 * lift.clip(0), zeros, zeros], -1)
    bend = np.stack([zeros, -np.radians(random.uniform(25, 110) + 35 * noise[..., 3]).clip(0.05, 2.55), zeros], -1)
    collars = np.interp(lift, np.radians([-70, 0, 80]), [1.0, 0.5, -0.6])[..., None] * COLLAR_DROP
    local[:, _COLLARS] = axis_angle_to_matrix(collars)
    arms = axis_angle_to_matrix(swing * _SIDE_SIGNS) @ axis_angle_to_matrix(twist)
    local[:, _SHOULDERS] = transpose(local[:, _COLLARS]) @ arms
    local[:, _ELBOWS] = axis_angle_to_matrix(bend * _SIDE_SIGNS)
    local[:, _WRISTS] = axis_angle_to_matrix(np.stack([-0.6 + 0.7 * noise[..., 4], zeros, zeros], -1))


def _balance(random: np.random.Generator, local: np.ndarray, contacts: np.ndarray) -> None:
    """Stand on one leg, lean the trunk over it and raise the other."""
    stance = int(random.integers(2))
    free = 1 - stance
    noise = _wander(random, len(local), (8,), random.uniform(25, 70))
    lean = np.stack([10 + 22 * noise[:, 0], 10 * noise[:, 1], (-12 + 16 * noise[:, 2]) * (1 - 2 * stance)], -1)
    tilt = axis_angle_to_matrix(np.radians(lean))
    local[:, 0] = local[:, 0] @ tilt
    local[:, _THIGHS[stance]] = transpose(tilt) @ local[:, _THIGHS[stance]]
    _turn(local, _SPINE, 0.2 * lean[:, None] * random.uniform(0, 1.5))
    raised = np.stack([(-15 + 30 * noise[:, 3]).clip(-100, 20), 10 * noise[:, 4], (18 + 14 * noise[:, 5]).clip(0)], -1)
    _turn(local, [_THIGHS[free]], (raised * _SIDE_SIGNS[free])[:, None])
    for side, degrees in ((free, (35 + 35 * noise[:, 6]).clip(0, 110)), (stance, (10 + 12 * noise[:, 7]).clip(0))):
        for joints, share in ((_THIGHS, -0.5), (_KNEES, 1.0), (_ANKLES, -0.5 if side == stance else 0.3)):
            _turn(local, [joints[side]], degrees[:, None, None] * [share, 0, 0])
    contacts[:, [free, 2 + free]] = 0


def _squat(random: np.random.Generator, local: np.ndarray, contacts: np.ndarray) -> None:
    """Squats, bows and sitting down, from whatever stance the window has."""
    room = 1 - matrix_to_axis_angle(local[:, _KNEES])[..., 0].max() / 1.6
    depth = np.sin(np.arange(len(local)) / random.uniform(10, 30) + random.uniform(0, 7))[:, None, None] ** 2 * max(
        room, 0
    )
    knee, lean = random.uniform(10, 115), random.uniform(0, 55)
    ankle = knee * random.uniform(0.05, 0.33)
    for joints, degrees in (([0], lean), (_THIGHS, ankle - knee - lean), (_KNEES, knee), (_ANKLES, -ankle)):
        _turn(local, joints, depth * [degrees, 0, 0])
    _turn(local, _SPINE, depth * [random.uniform(-2, 10), 0, 0])


def facing(motion: Motion) -> np.ndarray:
    """The mean direction of the chest."""
    return rotate(motion.world[:, 9], np.array([0.0, 0.0, 1.0])).mean(0)
