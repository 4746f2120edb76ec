"""What the pictures say of the hands of a clip: for a whole one, or a frame at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.evidence.observation import Observation
from posewright.motion.clip import Clip
from posewright.motion.skeleton import WRIST_JOINTS
from posewright.perception.hands.reader import Reader
from posewright.scene.hands.arms import FLIP, Arms
from posewright.scene.hands.blocks import blocks
from posewright.scene.hands.evidence import BRIDGED_SECONDS, Evidence, read_frames, resampled

# Seconds. The arm moves on while a reading ages, so a hand's turn and place go stale before its shape does.
_STALE = np.array([BRIDGED_SECONDS, 0.12, 0.12])
_EASING = 0.3  # live, a hand takes hold of its arm and lets go by this share a frame, or the arm would jerk
_LET_GO = 0.01


def read_hands(clip: Clip, observations: Sequence[Observation]) -> Evidence:
    """What the pictures say of the hands in each frame of `clip`, which has 30 a second, and its camera."""
    reader, evidence = Reader(), Evidence.none(len(clip))
    times = np.array([observation.time for observation in observations])
    for start, stop, kept in blocks(clip):
        # A shot's first picture falls up to a frame before the frame that opens it.
        first, last = np.searchsorted(times, (np.array([start, stop]) - 0.999) / clip.rate)
        last = len(times) if stop == len(clip) else last
        part, own = clip.between(start, stop), times[first:last] - start / clip.rate
        if (cameras := part.cameras) and last > first:
            frames = np.clip(np.round(own * clip.rate).astype(int), 0, len(part) - 1)
            read = read_frames(reader, Arms.of(part, in_camera=True), cameras, frames, observations[first:last])
            read = resampled(read, own, part.times if len(times) > 1 else np.repeat(own, len(part)))
            evidence[start:stop][kept] = read[kept]
    return evidence


class CausalHandReading:
    """Make a new one after a cut."""

    def __init__(self) -> None:
        self._reader, self._held = Reader(), Evidence.none(1)
        self._read_at: float | None = None
        self._age = np.zeros((1, 2, 1))  # seconds since each hand was last read
        self._wrists: np.ndarray | None = None
        self._pull = np.zeros((1, 2))  # the trust in where the hands are, eased

    def __call__(self, pose: Clip, rays: np.ndarray | None, observation: Observation) -> Evidence:
        """Call it 30 times a second with the newest observation, which may be the last one again.

        `rays` (1, 22, 2) are where the picture has the body's joints. An ageing reading moves along with its wrist.
        """
        self._age += 1 / pose.rate
        wrists = None if rays is None else rays[:, WRIST_JOINTS, None] * FLIP[:, None, :2]
        if wrists is not None and self._wrists is not None:
            self._held.anchors[:] += wrists - self._wrists
        self._wrists = wrists
        is_fresh = any(hand and not hand.age for hand in observation.hands)
        if is_fresh and (cameras := pose.cameras) and observation.time != self._read_at:
            self._read_at = observation.time
            arms = Arms.of(pose, in_camera=True)
            fresh = read_frames(self._reader, arms, cameras, np.zeros(1, int), [observation])
            seen = fresh.trust.max(-1) > 0
            self._age[seen] = 0
            self._held[seen] = fresh[seen]
        trust = self._held.trust * np.clip(1 - self._age / _STALE, 0, 1)
        self._pull += _EASING * (trust[..., 2] - self._pull)
        trust[..., 2] = np.where(self._pull > _LET_GO, self._pull, 0)
        return replace(self._held, trust=trust)
