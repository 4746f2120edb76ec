"""The stages that give a solved body its hands, over a whole clip or a frame at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.skeleton import FINGERS
from posewright.options import CaptureOptions
from posewright.solving.hands import anatomy
from posewright.solving.hands.arm_fit import ArmFit
from posewright.solving.hands.arm_network import ArmNetwork
from posewright.solving.hands.arms import Arms
from posewright.solving.hands.blocks import blocks
from posewright.solving.hands.evidence import BRIDGED_SECONDS, Evidence, read_frames, resampled
from posewright.solving.hands.following import Filter, Manner, Smoother
from posewright.solving.hands.reader import Reader
from posewright.solving.hands.synthesis import Synthesis
from posewright.solving.hands.wrists import Wrists

if TYPE_CHECKING:
    from posewright.tracking.observation import Observation

_BEST_WRISTS = "fit"  # live and offline alike (docs/hands.md)

_FINGERS = Manner(memory=20, drag=0.3, stiffness=0.8, jitter=0.1, outlier=0.9, top_speed=0.5, hold=0.85)
_WRIST = Manner(memory=10, drag=0.2, stiffness=0.8, jitter=0.1, outlier=0.7, top_speed=0.6)
_ARM = Manner(memory=3, drag=0.3, stiffness=1.5, jitter=0.08, outlier=0.6, top_speed=0.3, hold=0.8)


def solve_hands(clip: Clip, observations: Sequence[Observation], options: CaptureOptions) -> Clip:
    """`clip`, at 30 frames a second and with its camera, given fingers, wrists and `hand_confidence`."""
    reader, poses, confidence = Reader(), clip.poses.copy(), np.zeros((len(clip), 2))
    times = np.array([observation.time for observation in observations])
    for start, stop, kept in blocks(clip):
        part = clip.between(start, stop)
        arms, evidence = Arms.of(part, in_camera=True), Evidence.none(len(part))
        # A shot's first picture falls up to a frame before the frame that opens it.
        first, last = np.searchsorted(times, (np.array([start, stop]) - 0.999) / clip.rate)
        last = len(times) if stop == len(clip) else last
        if clip.camera and last > first:
            own = times[first:last] - start / clip.rate
            frames = np.clip(np.round(own * clip.rate).astype(int), 0, len(part) - 1)
            evidence = read_frames(reader, arms, clip.camera, frames, observations[first:last])
            evidence = resampled(evidence, own, part.times if len(times) > 1 else np.repeat(own, len(part)))
        poses[start:stop][kept] = _Stages(options, causal=False)(part, arms, evidence)[kept]
        confidence[start:stop][kept] = evidence.trust[kept, :, 0]
    return replace(clip, poses=poses).with_channels(hand_confidence=confidence)


class CausalHands:
    """The same stages for live use. Make a new one after a cut."""

    def __init__(self, options: CaptureOptions) -> None:
        self._reader, self._stages = Reader(), _Stages(options, causal=True)
        self._evidence = Evidence.none(1)
        self._read_at: float | None = None
        self._age = np.zeros((1, 2, 1))  # seconds since each hand was last read

    def step(self, pose: Clip, observation: Observation | None) -> Clip:
        """Call it 30 times a second with the newest observation, which may be the last one again."""
        arms, held = Arms.of(pose, in_camera=True), self._evidence
        self._age += 1 / pose.rate
        if observation and pose.camera and observation.time != self._read_at:
            self._read_at = observation.time
            fresh = read_frames(self._reader, arms, pose.camera, np.zeros(1, int), [observation])
            seen = fresh.trust.any(-1)
            self._age[seen] = 0
            for name, values in vars(fresh).items():
                getattr(held, name)[seen] = values[seen]
        # The arm moves on while a reading ages, so where the hand was goes stale before its shape does.
        freshness = np.clip(1 - self._age / [BRIDGED_SECONDS, 0.12, 0.03], 0, 1)
        evidence = replace(held, trust=held.trust * freshness)
        poses = self._stages(pose, arms, evidence)
        return replace(pose, poses=poses, channels=pose.channels | {"hand_confidence": evidence.trust[..., 0]})


class Fingers:
    """Finger angles (T, 2, 22) for one of the hand modes, from the arms and from seen angles with their trust."""

    def __init__(self, mode: str, *, causal: bool) -> None:
        self._tracks = mode in ("auto", "track")
        self._synthesis = Synthesis(causal=causal) if mode in ("auto", "synthesize") else None
        self._follow = Filter(_FINGERS) if causal else Smoother(_FINGERS)

    def __call__(self, clip: Clip, seen: np.ndarray, trust: np.ndarray) -> np.ndarray:
        trust = trust * self._tracks
        guess = self._synthesis(clip, seen, trust) if self._synthesis else np.broadcast_to(anatomy.RELAXED, seen.shape)
        return anatomy.limited(self._follow(seen, trust, guess))


class _Stages:
    def __init__(self, options: CaptureOptions, *, causal: bool) -> None:
        self._fingers, self._causal = Fingers(options.hands, causal=causal), causal
        self._wrists = options.wrists or _BEST_WRISTS
        self._arm_network = ArmNetwork() if self._wrists == "network" else None
        follower = Filter if causal else Smoother
        self._follow_arm, self._follow_wrist = follower(_ARM), follower(_WRIST)

    def __call__(self, clip: Clip, arms: Arms, evidence: Evidence) -> np.ndarray:
        poses = clip.poses.copy()
        self._join(arms, evidence).write(poses)
        angles = self._fingers(replace(clip, poses=poses), evidence.angles, evidence.trust[..., 0])
        poses[:, FINGERS[0].start :] = anatomy.to_poses(angles)
        return poses

    def _join(self, arms: Arms, evidence: Evidence) -> Arms:
        palm = evidence.palm
        if self._wrists != "copy":
            if self._arm_network:
                change = self._arm_network(arms, evidence.anchors[:, :, 0])
            else:
                change, palm = ArmFit(arms, evidence).solve(steps=1 if self._causal else 3)
            arms = arms.moved(self._follow_arm(change, evidence.trust[..., 2], np.zeros(change.shape)))

        wrists = Wrists(arms)
        seen, guess = wrists.angles(np.stack([palm, arms.hand]))
        possible = wrists.limited(seen)
        # A palm that no arm could hold was misread, most often back to front.
        trust = evidence.trust[..., 1] / (1 + (np.linalg.norm(seen - possible, axis=-1) / 0.5) ** 4)
        return wrists.posed(wrists.limited(self._follow_wrist(possible, trust, wrists.limited(guess))))
