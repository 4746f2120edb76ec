"""What the scene asks of whatever makes body evidence. `perception.lifting.source` is the one that ships."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from posewright.evidence.body import BodyEvidence, Framing
from posewright.evidence.observation import Observation
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath


class BodyTrack(Protocol):
    """An unbroken run of a shot's frames that show one body. The scene lifts it anew as it learns of the camera."""

    start: int  # frame of the shot
    framing: Framing
    sensed: np.ndarray | None  # (T, 12, 5): see `Observation.sensed`

    def lift(self, cameras: CameraPath, up: np.ndarray | None = None) -> BodyEvidence:
        """Through the cameras of its own frames. `up`, if it is known, is in their axes: (3,) or (T, 3)."""

    def relabelled(self, states: np.ndarray) -> "BodyTrack":
        """With left and right exchanged as each frame's state says: AS_REPORTED, ARMS, LEGS or TURNED."""


class BodyStream(Protocol):
    def __call__(
        self, observation: Observation, up: np.ndarray | None, turn: np.ndarray | None, ticks: int
    ) -> tuple[BodyEvidence, Framing, np.ndarray | None]:
        """Live, the newest frame with its `sensed`. In the `ticks` since the last, the camera has made `turn`.

        The first observation has a body. The velocity is the sum over the ticks.
        """


class BodySource(Protocol):
    def tracks(self, observations: Sequence[Observation], frames: int, size: tuple[int, int]) -> Sequence[BodyTrack]:
        """Of a shot of so many `frames`, in order. The observations' times count from its first."""

    def stream(self, lens: Camera) -> BodyStream:
        """For one unbroken run of frames."""
