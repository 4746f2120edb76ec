"""Giving a solved body its wrists' turn and its fingers. Neither moves a joint of the body."""

from dataclasses import replace

import numpy as np

from posewright.motion import hand_anatomy
from posewright.motion.clip import Clip
from posewright.motion.skeleton import FINGERS
from posewright.scene.hands.arms import Arms
from posewright.scene.hands.blocks import blocks
from posewright.scene.hands.evidence import Evidence
from posewright.scene.hands.smoothing import Filter, Smoother, Smoothing
from posewright.scene.hands.synthesis import Synthesis
from posewright.scene.hands.wrists import Wrists

_FINGERS = Smoothing(memory=20, drag=0.3, stiffness=0.8, jitter=0.1, outlier=0.9, top_speed=0.5, hold=0.85)
_WRIST = Smoothing(memory=10, drag=0.2, stiffness=0.8, jitter=0.1, outlier=0.7, top_speed=0.6)
_IMPOSSIBLE = 0.5  # radians past an arm's range at which a palm is half believed


def finish_hands(clip: Clip, evidence: Evidence, mode: str) -> Clip:
    """`clip`, at 30 frames a second, given fingers, wrists and `hand_confidence`. `mode` is a hand mode."""
    poses = clip.poses.copy()
    for start, stop, kept in blocks(clip):
        part = HandFinisher(mode, causal=False)(clip.between(start, stop), evidence[start:stop])
        poses[start:stop][kept] = part.poses[kept]
    return replace(clip, poses=poses).with_channels(hand_confidence=evidence.trust[..., 0])


class HandFinisher:
    """A causal one carries on from its last call."""

    def __init__(self, mode: str, *, causal: bool) -> None:
        self._fingers = Fingers(mode, causal=causal)
        self._follow_wrist = Filter(_WRIST) if causal else Smoother(_WRIST)

    def __call__(self, clip: Clip, evidence: Evidence) -> Clip:
        poses = clip.poses.copy()
        self._turned(Arms.of(clip, in_camera=True), evidence).write(poses)
        clip = replace(clip, poses=poses, channels=clip.channels | {"hand_confidence": evidence.trust[..., 0]})
        poses[:, FINGERS[0].start :] = hand_anatomy.to_poses(
            self._fingers(clip, evidence.angles, evidence.trust[..., 0])
        )
        return clip

    def _turned(self, arms: Arms, evidence: Evidence) -> Arms:
        wrists = Wrists(arms)
        seen, guess = wrists.angles(np.stack([evidence.palm, arms.hand]))
        possible = wrists.limited(seen)
        # A palm that no arm could hold was misread, most often back to front.
        trust = evidence.trust[..., 1] / (1 + (np.linalg.norm(seen - possible, axis=-1) / _IMPOSSIBLE) ** 4)
        return wrists.posed(wrists.limited(self._follow_wrist(possible, trust, wrists.limited(guess))))


class Fingers:
    """Finger angles (T, 2, 22) for one of the hand modes, from the arms and from seen angles with their trust."""

    def __init__(self, mode: str, *, causal: bool) -> None:
        self._tracks = mode in ("auto", "track")
        self._synthesis = Synthesis(causal=causal) if mode in ("auto", "synthesize") else None
        self._follow = Filter(_FINGERS) if causal else Smoother(_FINGERS)

    def __call__(self, clip: Clip, seen: np.ndarray, trust: np.ndarray) -> np.ndarray:
        trust = trust * self._tracks
        guess = (
            self._synthesis(clip, seen, trust) if self._synthesis else np.broadcast_to(hand_anatomy.RELAXED, seen.shape)
        )
        return hand_anatomy.limited(self._follow(seen, trust, guess))
