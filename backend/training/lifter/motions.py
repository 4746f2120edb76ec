"""Windows of training motion, brought to one skeleton convention and varied far beyond what was recorded."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from posewright.motion import proportions
from posewright.motion.clip import Clip
from posewright.motion.filters import bracket, gaussian, interpolate, runs
from posewright.motion.floors import resting_heights
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, blend, rotate, transpose
from posewright.motion.skeleton import BODY_JOINT_COUNT, CONTACT_JOINTS, MIRROR
from training.body_mesh import COLLAR_DROP
from training.lifter.postures import keep_arms_over_the_floor, take_a_posture
from training.lifter.variation import (
    ANKLES,
    COLLARS,
    ELBOWS,
    HEAD,
    KNEES,
    SHOULDERS,
    WRISTS,
    balance,
    gesture,
    squat,
    vary,
)
from training.motion_data import RATE, load_motion

_FEET = list(CONTACT_JOINTS)
_FLIP = np.diag([-1.0, 1.0, 1.0])
_STRIDE = 8
_FIRST_ARM_JOINT = ELBOWS[0]
_MADE_UP = 0.1  # the share of windows in a made-up posture


@dataclass(frozen=True, eq=False)
class Motion:
    scales: np.ndarray  # of proportions.PARTS
    local: np.ndarray  # (T, 22, 3, 3)
    world: np.ndarray
    joints: np.ndarray  # (T, 22, 3), Z up
    contacts: np.ndarray  # (T, 4)

    def at(self, frame: int) -> "Motion":
        return Motion(self.scales, *(each[[frame]] for each in (self.local, self.world, self.joints, self.contacts)))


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

    def draw(self, random: np.random.Generator, length: int, scales: np.ndarray, made_up: float = _MADE_UP) -> Motion:
        local, pelvis, feet, contacts = self._window(random, length)
        if random.random() < 0.3:
            other = self._window(random, length)[0]
            for side in random.permutation(2)[: random.integers(1, 3)]:
                arm = [joints[side] for joints in (COLLARS, SHOULDERS, ELBOWS, WRISTS)]
                local[:, arm] = other[:, arm]
        if random.random() < 0.25:
            gesture(random, local)
        posed = random.random() < made_up
        if posed:
            take_a_posture(random, local)
        elif contacts[:, :2].min() > 0.5 and np.ptp(local[:, 0, 2, 1]) < 0.1 and random.random() < 0.5:
            (balance if random.random() < 0.6 else squat)(random, local, contacts)
        vary(random, local)

        rest = proportions.skeleton(scales)
        leg = _leg_length(rest)
        world, joints = forward(local, pelvis * leg, rest)
        if posed:
            joints += _at_rest(joints)[:, None]
            keep_arms_over_the_floor(local, world, joints)
            world, joints = forward(local, joints[:, 0], rest)
        else:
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
        sound = np.linalg.norm(poses[:, ANKLES + HEAD], axis=-1).max(1) < np.radians(95)
        poses[:, HEAD] -= usual[HEAD]
        local = axis_angle_to_matrix(poses)
        arms = local[:, COLLARS] @ local[:, SHOULDERS]
        lift = np.arcsin((arms[..., 1, 0] * [1, -1]).clip(-1, 1))  # of the upper arm, above the horizontal
        drop = np.interp(lift, np.radians([-70, 0, 80]), [1.0, 0.5, -0.6])[..., None] * COLLAR_DROP
        local[:, COLLARS] = axis_angle_to_matrix(drop + 0.6 * (poses[:, COLLARS] - usual[COLLARS]))
        local[:, SHOULDERS] = transpose(local[:, COLLARS]) @ arms
        leg = _leg_length(clip.rest_joints)
        parts = local.astype(np.float32), (clip.trans + clip.rest_joints[0]) / leg, feet / leg, _contacts(feet)
        recordings += [_Recording(*(p[start:stop] for p in parts)) for start, stop in runs(sound) if stop - start > 20]
    return recordings


def _rarity(local: np.ndarray) -> np.ndarray:
    """How far each pose lies from its neighbours, so that idling does not crowd out a cartwheel."""
    local = local.astype(float)
    up, local[:, 0] = local[:, 0, 2].copy(), np.eye(3)
    joints = forward(local, np.zeros(3), proportions.skeleton(proportions.AVERAGE))[1]
    features = np.hstack([joints[:, KNEES + ANKLES + ELBOWS + WRISTS].reshape(len(local), -1), 1.5 * up])
    others = features[:: max(1, len(features) // 1500)]
    neighbour = min(15, len(others) - 1)
    parts = np.array_split(features, len(features) // 4096 + 1)
    distances = np.concatenate([np.partition(cdist(part, others), neighbour, axis=1)[:, neighbour] for part in parts])
    return (distances + 0.1) ** 1.5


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


def _at_rest(joints: np.ndarray) -> np.ndarray:
    """The root's shift (T, 3) that keeps the hips over one spot, and the trunk or the legs on the floor."""
    lowest = (joints[:, :_FIRST_ARM_JOINT, 2] - resting_heights()[:_FIRST_ARM_JOINT]).min(1)
    return -np.column_stack([joints[:, 1:3, :2].mean(1), gaussian(lowest, 2)])


def facing(motion: Motion) -> np.ndarray:
    """The mean direction of the chest."""
    return rotate(motion.world[:, 9], np.array([0.0, 0.0, 1.0])).mean(0)
