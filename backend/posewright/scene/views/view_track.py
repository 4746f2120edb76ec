"""What one view says of one performer in every frame of a shot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.evidence.body import FLIP, BodyEvidence, mirror_image
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.floors import Gravity
from posewright.motion.gaps import Gaps
from posewright.motion.rotations import nearest_rotation
from posewright.scene.body.stance import unseen_parts
from posewright.scene.tracklets.tracklet import LiftedShot

_UNSEEN = 1e-4


@dataclass(frozen=True, eq=False)
class ViewTrack:
    """Lengths are metres on a body of average stature. Its world is that of `cameras`."""

    cameras: CameraPath
    lifted: BodyEvidence  # held where nobody is seen
    seen: np.ndarray  # (T,) 0..1
    unseen_parts: np.ndarray  # (T, 4): see `stance.unseen_parts`

    @classmethod
    def of(cls, shot: LiftedShot) -> "ViewTrack":
        tracklets = shot.tracklets
        known = np.concatenate([np.arange(shot.frames)[each.frames] for each in tracklets])
        gaps = Gaps(known, np.arange(shot.frames))
        columns = zip(*(vars(each.lifted).values() for each in tracklets))
        lifted = BodyEvidence(*(np.concatenate(column)[gaps.before] for column in columns))
        seen = np.concatenate([each.framing.seen for each in tracklets])[gaps.before] * (gaps.length == 0)
        unseen = np.concatenate([unseen_parts(each.lifted, each.framing) for each in tracklets])[gaps.before]
        return cls(shot.cameras, lifted, seen, unseen)

    def __len__(self) -> int:
        return len(self.seen)

    def at(self, frames: np.ndarray) -> "ViewTrack":
        """At these of its own frames, which may lie between two, or beyond its ends."""
        gaps, cameras = Gaps(np.arange(len(self)), frames), self.cameras
        if len(cameras) > 1:
            rotations, translations = (
                nearest_rotation(gaps.values(cameras.rotations)),
                gaps.values(cameras.translations),
            )
            cameras = CameraPath(cameras.size, cameras.centre, gaps.values(cameras.focals), rotations, translations)
        lifted = BodyEvidence(*map(gaps.values, vars(self.lifted).values()))
        inside = np.clip(1 - 2 * np.where(np.isinf(gaps.length), gaps.distance, 0), 0, 1)
        return ViewTrack(cameras, lifted, gaps.values(self.seen) * inside, gaps.values(self.unseen_parts))

    def placed(self, first: Camera, zoom: float = 1.0) -> "ViewTrack":
        """In the world in which its first camera is `first`, and through a lens that is `zoom` times as long."""
        cameras = self.cameras.starting_as(first)
        lifted = replace(self.lifted, rays=self.lifted.rays / zoom, hips=self.lifted.hips * [1, 1, zoom])
        return replace(self, cameras=replace(cameras, focals=zoom * cameras.focals), lifted=lifted)

    def mirrored(self) -> "ViewTrack":
        """As if its footage were flipped left to right. Only the body and the cameras are: enough to place it."""
        lifted = mirror_image(self.lifted)
        rotations, translations = self.cameras.rotations * np.outer(FLIP, FLIP), self.cameras.translations * FLIP
        return replace(
            self, lifted=lifted, cameras=replace(self.cameras, rotations=rotations, translations=translations)
        )

    @property
    def shape(self) -> np.ndarray:
        """(T, 22, 3): the joints from the hips, along the world's axes."""
        return self.lifted.joints @ self.cameras.rotations

    @property
    def hips(self) -> np.ndarray:
        return self.cameras.to_world(self.lifted.hips)


def presences(tracks: Sequence[ViewTrack]) -> np.ndarray:
    """(V, T, 1): each view's weight. Where none sees, the first has it all: another's pose may be from long before."""
    seen = np.array([each.seen for each in tracks])[..., None] + _UNSEEN**2
    seen[0] += _UNSEEN
    return seen


def turned_gravity(gravity: Gravity, rotation: np.ndarray) -> Gravity:
    """From a view's own axes to the world from which `rotation` leads to them."""
    return Gravity(gravity.up @ rotation, rotation.T @ gravity.information @ rotation)
