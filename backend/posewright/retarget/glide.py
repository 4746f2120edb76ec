"""Easing a rig from one live pose to the next, so that it moves in every redraw and not only when a pose comes."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.rotations import blend
from posewright.retarget.channels import KeyedChannels

_LONGEST = 0.15  # seconds: after a stall, a glide as long as the gap would only be lag


@dataclass(frozen=True, eq=False)
class RigPose:
    channels: KeyedChannels  # of one frame
    face_weights: np.ndarray | None  # (52,)


class Glide:
    """Times are seconds, on any one clock."""

    def __init__(self) -> None:
        self._shown: RigPose | None = None
        self._way: tuple[RigPose, RigPose] | None = None
        self._began = self._seconds = 0.0

    def aim(self, target: RigPose, began: float, seconds: float) -> None:
        """Go from what was last shown to `target`."""
        self._way = self._shown or target, target
        self._began, self._seconds = began, min(seconds, _LONGEST) if self._shown else 0.0

    def at(self, time: float) -> RigPose | None:
        """What to show now. None once the target has been shown."""
        if not self._way:
            return None
        start, end = self._way
        if time >= self._began + self._seconds:
            self._shown, self._way = end, None
        else:
            self._shown = _between(start, end, max(time - self._began, 0) / self._seconds)
        return self._shown


def _between(start: RigPose, end: RigPose, share: float) -> RigPose:
    def mixed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + share * (second - first)

    before, after = start.channels, end.channels
    channels = KeyedChannels(
        blend(before.rotations, after.rotations, share),
        mixed(before.locations, after.locations),
        {column: mixed(before.scales[column], scales) for column, scales in after.scales.items()},
    )
    if start.face_weights is None or end.face_weights is None:
        return RigPose(channels, end.face_weights)
    return RigPose(channels, mixed(start.face_weights, end.face_weights))
