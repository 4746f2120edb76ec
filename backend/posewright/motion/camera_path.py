"""A camera in each frame of a shot or a clip."""

from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.camera import Camera, perspective
from posewright.motion.rotations import rotate, transpose


@dataclass(frozen=True, eq=False)
class CameraPath:
    """As `Camera`, over T frames. A path of one frame stands still, and serves for any number."""

    size: tuple[int, int]
    centre: tuple[float, float]
    focals: np.ndarray  # (T,)
    rotations: np.ndarray  # (T, 3, 3)
    translations: np.ndarray  # (T, 3)

    @classmethod
    def of(cls, camera: Camera) -> "CameraPath":
        return cls(
            camera.size, camera.centre, np.array([camera.focal]), camera.rotation[None], camera.translation[None]
        )

    def __len__(self) -> int:
        return len(self.focals)

    def __getitem__(self, frames: slice | np.ndarray) -> "CameraPath":
        if len(self) == 1:
            return self
        return CameraPath(
            self.size, self.centre, self.focals[frames], self.rotations[frames], self.translations[frames]
        )

    def at(self, frame: int) -> Camera:
        frame = frame if len(self) > 1 else 0
        return Camera(
            self.size, float(self.focals[frame]), self.centre, self.rotations[frame], self.translations[frame]
        )

    @property
    def places(self) -> np.ndarray:
        """(T, 3): where it stands."""
        return -rotate(transpose(self.rotations), self.translations)

    def from_world(self, points: np.ndarray) -> np.ndarray:
        """Points (T, 3), each in its own frame's axes."""
        return rotate(self.rotations, points) + self.translations

    def image_of(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `perspective` of the world's points (T, N, 3)."""
        return perspective(points @ transpose(self.rotations) + self.translations[:, None])

    def to_world(self, points: np.ndarray) -> np.ndarray:
        return rotate(transpose(self.rotations), points - self.translations)

    def scaled(self, factor: float) -> "CameraPath":
        """In a world that is `factor` times as large."""
        return replace(self, translations=factor * self.translations)

    def moved(self, shift: np.ndarray) -> "CameraPath":
        return replace(self, translations=self.translations - rotate(self.rotations, shift))

    def from_first(self) -> "CameraPath":
        """With the first frame's axes as its world."""
        rotations = self.rotations @ self.rotations[0].T
        return replace(self, rotations=rotations, translations=self.translations - rotations @ self.translations[0])

    def starting_as(self, first: Camera) -> "CameraPath":
        """The reverse of `from_first`: in the world in which that frame's camera is `first`."""
        translations = self.translations + self.rotations @ first.translation
        return replace(self, rotations=self.rotations @ first.rotation, translations=translations)

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The turns (T, 3, 3) and shifts (T, 3) that take a point at rest from the last frame's axes to each one's."""
        before = np.maximum(np.arange(len(self)) - 1, 0)
        turns = self.rotations @ transpose(self.rotations[before])
        return turns, self.translations - rotate(turns, self.translations[before])
