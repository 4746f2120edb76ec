"""What one view says of one performer in every frame of a shot."""

from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.floors import Gravity
from posewright.motion.gaps import Gaps
from posewright.motion.rotations import nearest_rotation, transpose
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.sightings import SightedShot
from posewright.solving.body.stance import unseen_parts

# The lifter's expected error in the picture is about right for a joint in clear view, and too small for a hidden one.
_CLEAR, _UNDERRATING = 0.02, 0.8


@dataclass(frozen=True, eq=False)
class Witness:
    """Lengths are metres on a body of average stature. Its world is that of `cameras`."""

    cameras: CameraPath
    lifted: Lifted  # held where nobody is seen
    seen: np.ndarray  # (T,) 0..1
    unseen_parts: np.ndarray  # (T, 4): see `stance.unseen_parts`

    @classmethod
    def of(cls, shot: SightedShot) -> "Witness":
        stretches, lens = shot.stretches, shot.cameras.at(0)
        known = np.concatenate([np.arange(shot.frames)[each.frames] for each in stretches])
        gaps = Gaps(known, np.arange(shot.frames))
        columns = zip(*(vars(each.lifted).values() for each in stretches))
        lifted = Lifted(*(np.concatenate(column)[gaps.before] for column in columns))
        lifted = replace(lifted, ray_spread=lifted.ray_spread * (lifted.ray_spread / _CLEAR).clip(1) ** _UNDERRATING)
        seen = np.concatenate([each.track.seen for each in stretches])[gaps.before] * (gaps.length == 0)
        unseen = np.concatenate([unseen_parts(each.track, each.lifted, lens) for each in stretches])[gaps.before]
        return cls(shot.cameras, lifted, seen, unseen)

    def __len__(self) -> int:
        return len(self.seen)

    def at(self, frames: np.ndarray) -> "Witness":
        """At these of its own frames, which may lie between two, or beyond its ends."""
        gaps, cameras = Gaps(np.arange(len(self)), frames), self.cameras
        if len(cameras) > 1:
            rotations, translations = (
                nearest_rotation(gaps.values(cameras.rotations)),
                gaps.values(cameras.translations),
            )
            cameras = CameraPath(cameras.size, cameras.centre, gaps.values(cameras.focals), rotations, translations)
        lifted = Lifted(*map(gaps.values, vars(self.lifted).values()))
        inside = np.clip(1 - 2 * np.where(np.isinf(gaps.length), gaps.distance, 0), 0, 1)
        return Witness(cameras, lifted, gaps.values(self.seen) * inside, gaps.values(self.unseen_parts))

    def placed(self, first: Camera, zoom: float = 1.0) -> "Witness":
        """In the world in which its first camera is `first`, and through a lens that is `zoom` times as long."""
        cameras = self.cameras.starting_as(first)
        lifted = replace(self.lifted, rays=self.lifted.rays / zoom, hips=self.lifted.hips * [1, 1, zoom])
        return replace(self, cameras=replace(cameras, focals=zoom * cameras.focals), lifted=lifted)

    @property
    def shape(self) -> np.ndarray:
        """(T, 22, 3): the joints from the hips, along the world's axes."""
        return self.lifted.joints @ self.cameras.rotations

    @property
    def hips(self) -> np.ndarray:
        return self.cameras.to_world(self.lifted.hips)

    def image_of(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rays (T, N, 2) and depths (T, N, 1) of the world's points (T, N, 3)."""
        seen = points @ transpose(self.cameras.rotations) + self.cameras.translations[:, None]
        depths = np.maximum(seen[..., 2:], 0.1)
        return seen[..., :2] / depths, depths


def turned_gravity(gravity: Gravity, rotation: np.ndarray) -> Gravity:
    """From a view's own axes to the world from which `rotation` leads to them."""
    return Gravity(gravity.up @ rotation, rotation.T @ gravity.information @ rotation)
