"""One performer's evidence in one shot, with the cameras that it was lifted through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from posewright.evidence.body import RATE, BodyEvidence, Framing
from posewright.evidence.body_source import BodyTrack
from posewright.motion.camera_path import CameraPath
from posewright.motion.clip import Clip, concatenate
from posewright.motion.floors import Gravity
from posewright.motion.gaps import Gaps

_LONGEST_GLIDE = 1.0  # seconds of easing from one tracklet into the next


@dataclass(frozen=True, eq=False)
class Picture:
    """Where one of several views has the joints of a tracklet: in the shot's axes, on a body of average stature."""

    cameras: CameraPath
    rays: np.ndarray  # (T, 22, 2), as `BodyEvidence` has them
    spreads: np.ndarray  # (T, 22): very large where the view sees nothing, or is outvoted
    distances: np.ndarray  # (T,) to the hips
    unseen_parts: np.ndarray  # (T, 4): see `stance.unseen_parts`

    def __getitem__(self, frames: slice) -> "Picture":
        return Picture(*(values[frames] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Tracklet:
    """An unbroken run of frames."""

    start: int  # frame of the shot
    lifted: BodyEvidence
    framing: Framing
    sensed: np.ndarray | None = None  # (T, 12, 5): see `Observation.sensed`
    pictures: tuple[Picture, ...] = ()  # one for each view, if there are several; `lifted` is then what they agree on
    track: BodyTrack | None = None  # which lifts it anew, unless it was joined from several views

    @classmethod
    def of(cls, track: BodyTrack, cameras: CameraPath, ups: np.ndarray | None = None) -> "Tracklet":
        """Through the shot's `cameras`. `ups` are as many as those."""
        frames = slice(track.start, track.start + len(track.framing.seen))
        up = None if ups is None else ups[frames] if len(ups) > 1 else ups[0]
        return cls(track.start, track.lift(cameras[frames], up), track.framing, track.sensed, track=track)

    @property
    def frames(self) -> slice:
        return slice(self.start, self.start + len(self.lifted))


@dataclass(frozen=True, eq=False)
class LiftedShot:
    """The shot's axes are those of its first camera, and its metres those of a body of average stature."""

    frames: int
    cameras: CameraPath
    gravity: Gravity
    tracklets: list[Tracklet]
    camera_seen: np.ndarray  # (frames,) 0..1: the background bears the camera out

    def bridged(self, clips: Sequence[Clip]) -> Clip:
        """One clip of the shot from one for each tracklet. Between them the pose is held, then eased into the next."""
        cuts = [b.start for a, b in pairwise(self.tracklets) if a.frames.stop == b.start]
        joined = replace(concatenate(clips), cuts=tuple(cuts))
        if len(joined) == self.frames:
            return joined
        known = np.concatenate([np.arange(self.frames)[each.frames] for each in self.tracklets])
        gaps = Gaps(known, np.arange(self.frames))
        _, share = gaps.eased(_LONGEST_GLIDE * RATE)
        held = (share == 0) | (gaps.before == gaps.after)
        channels = {
            "contacts": joined.channels["contacts"][gaps.before] * held[:, None],
            "confidence": joined.channels["confidence"][gaps.before] * (gaps.length == 0),
            "joint_confidence": joined.channels["joint_confidence"][gaps.before] * (gaps.length == 0)[:, None],
        }
        poses, trans = gaps.poses(joined.poses, share), gaps.values(joined.trans, share)
        return replace(joined, poses=poses, trans=trans, channels=channels)
