"""Fingers for motion that has none."""

from dataclasses import replace

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.skeleton import FINGERS, MEAN_HANDS


def with_relaxed_hands(clip: Clip) -> Clip:
    """A natural half-open pose instead of flat boards, marked as unseen."""
    poses = clip.poses.copy()
    for fingers, relaxed in zip(FINGERS, MEAN_HANDS):
        poses[:, fingers] = relaxed
    return replace(clip, poses=poses).with_channels(hand_confidence=np.zeros((len(clip), 2)))
