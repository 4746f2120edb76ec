"""One performer's observations in one shot, as lifted stretches with what the scene says of the camera."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.clip import Clip, concatenate
from posewright.motion.filters import interpolate
from posewright.motion.floors import Gravity
from posewright.motion.gaps import Gaps
from posewright.motion.rotations import unit
from posewright.solving.body.ground import LIFTER_DEGREES, SENSOR_DEGREES, known_up
from posewright.solving.body.lens_from_steps import lens_from_steps
from posewright.solving.body.lifter import Lifted, lift
from posewright.solving.body.pictures import Picture
from posewright.solving.body.swaps import repair_swaps
from posewright.solving.body.track import RATE, LandmarkTrack
from posewright.solving.body.vanishing import gravity_from_edges, lens_from_edges
from posewright.solving.cameras.whole_shot import solve_camera
from posewright.solving.depth.joints import JOINTS
from posewright.tracking.observation import Observation

LONGEST_BRIDGE = 0.45  # seconds that the lifter fills in
_SHORTEST_SIGHTING = 0.2  # seconds; shorter ones beside a long one are false alarms
_LONGEST_GLIDE = 1.0  # seconds of easing from one sighting into the next
_SOLVED_DEGREES, _FIXED_DEGREES = 0.5, 0.01  # the errors of gravity: of a moving camera, and of a shared one
_TELEPORT = 0.3  # crop sides between neighbouring frames: the footage was cut, though the scene stayed

_Stretch = tuple[int, LandmarkTrack, np.ndarray | None]  # a `Sighting` before it is lifted


@dataclass(frozen=True, eq=False)
class Sighting:
    start: int  # frame of the shot
    track: LandmarkTrack
    lifted: Lifted
    sensed: np.ndarray | None  # (T, 12, 5): see `Observation.sensed`
    pictures: tuple[Picture, ...] = ()  # one for each view, if there are several; `lifted` is then what they agree on

    @property
    def frames(self) -> slice:
        return slice(self.start, self.start + len(self.track))


@dataclass(frozen=True, eq=False)
class SightedShot:
    """The shot's axes are those of its first camera, and its metres those of a body of average stature."""

    frames: int
    cameras: CameraPath
    gravity: Gravity
    stretches: list[Sighting]
    camera_seen: np.ndarray  # (frames,) 0..1: the background bears the camera out

    def bridged(self, clips: Sequence[Clip]) -> Clip:
        """One clip of the shot from one for each stretch. Between them the pose is held, then eased into the next."""
        cuts = [b.start for a, b in pairwise(self.stretches) if a.start + len(a.track) == b.start]
        joined = replace(concatenate(clips), cuts=tuple(cuts))
        if len(joined) == self.frames:
            return joined
        known = np.concatenate([each.start + np.arange(len(each.track)) for each in self.stretches])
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


def sight(observations: Sequence[Observation], frames: int, lens: Camera, *, lens_known: bool) -> SightedShot | None:
    """None if no body was seen. The observations' times count from the shot's first frame."""
    stretches = _stretches(observations, frames)
    if not stretches:
        return None
    lifted = [lift(track, CameraPath.of(lens)) for _, track, _ in stretches]
    edges = np.concatenate([np.zeros((0, 2, 2)), *(each.edges for each in observations if each.edges is not None)])
    guess = _lifted_gravity(lifted)
    gravity = gravity_from_edges(edges, lens, guess)
    if not lens_known and known_up(gravity) is not None:
        lens = lens_from_edges(edges, lens, gravity.up)
        gravity = gravity_from_edges(edges, lens, guess)
    if floors := [each.floor[:3] for each in observations if each.floor is not None]:
        gravity = gravity.joined(Gravity.within(np.median(floors, 0), SENSOR_DEGREES).information)
    if known_up(gravity) is not None:
        lifted = [lift(track, CameraPath.of(lens), known_up(gravity)) for _, track, _ in stretches]
    elif not lens_known and (stepped := lens_from_steps(lifted, lens, gravity)) is not lens:
        lens, lifted = stepped, [lift(track, CameraPath.of(stepped)) for _, track, _ in stretches]
        gravity = _lifted_gravity(lifted)
    sightings = [Sighting(start, track, each, sensed) for (start, track, sensed), each in zip(stretches, lifted)]
    return SightedShot(frames, CameraPath.of(lens), gravity, sightings, np.ones(frames))


def sight_moving(
    observations: Sequence[Observation], frames: int, lens: Camera, *, lens_known: bool
) -> SightedShot | None:
    """As `sight`, before a camera that moves."""
    stretches = _stretches(observations, frames)
    if not stretches:
        return None
    solved = solve_camera(observations, frames, lens, lens_known, partial(_lift_all, stretches))
    return _through(stretches, solved.path, solved.seen, _SOLVED_DEGREES)


def sight_through(
    observations: Sequence[Observation],
    cameras: CameraPath,
    seen: np.ndarray,
    edit: Callable[[int, LandmarkTrack], LandmarkTrack] | None = None,
) -> SightedShot | None:
    """As `sight`, before cameras that are fixed in the world. `edit` gets each stretch's first frame and track."""
    stretches = _stretches(observations, len(seen))
    if edit:
        edited = [(start, track.pixels, edit(start, track), sensed) for start, track, sensed in stretches]
        stretches = [
            (start, track, None if sensed is None else still_valid(sensed, pixels, track))
            for start, pixels, track, sensed in edited
        ]
    return _through(stretches, cameras, seen, _FIXED_DEGREES) if stretches else None


def _through(stretches: Sequence[_Stretch], cameras: CameraPath, seen: np.ndarray, degrees: float) -> SightedShot:
    lifted = _lift_all(stretches, cameras, cameras.rotations[..., 2])
    sightings = [Sighting(start, track, lifted[start], sensed) for start, track, sensed in stretches]
    gravity = Gravity.within(cameras.rotations[0, :, 2], degrees)
    return SightedShot(len(seen), cameras.from_first(), gravity, sightings, seen)


def _lift_all(stretches: Sequence[_Stretch], cameras: CameraPath, ups: np.ndarray | None) -> dict[int, Lifted]:
    """By their first frames. `ups` are as many as the cameras."""
    lifted = {}
    for start, track, _ in stretches:
        frames = slice(start, start + len(track))
        up = None if ups is None else ups[frames] if len(ups) > 1 else ups[0]
        lifted[start] = lift(track, cameras[frames], up)
    return lifted


def _lifted_gravity(lifted: Sequence[Lifted]) -> Gravity:
    ups = np.concatenate([each.up / each.joint_spread.mean(1, keepdims=True) for each in lifted])
    return Gravity.within(unit(ups.sum(0)), LIFTER_DEGREES)


def _stretches(observations: Sequence[Observation], frames: int) -> list[_Stretch]:
    seen = [each for each in observations if each.body]
    if not seen:
        return []
    times = np.array([each.time for each in seen])
    step = max(1 / RATE, float(np.median(np.diff([each.time for each in observations]))) if len(seen) > 1 else 0)
    breaks = (np.flatnonzero((np.diff(times) > max(LONGEST_BRIDGE, 1.6 * step)) | _teleports(seen)) + 1).tolist()
    spans = list(zip([0, *breaks], [*breaks, len(seen)]))
    longest = max(times[stop - 1] - times[start] for start, stop in spans)
    stretches: list[_Stretch] = []
    for start, stop in spans:
        if times[stop - 1] - times[start] >= min(_SHORTEST_SIGHTING, longest):
            first = min(max(round(times[start] * RATE), 0), frames - 1)  # a cut may fall just before its tick
            if stretches and first < stretches[-1][0] + len(stretches[-1][1]):
                first = stretches[-1][0] + len(stretches[-1][1])
                if first == frames:
                    break
            last = int(np.clip((times[stop - 1] + step) * RATE - 0.49, first, frames - 1))
            at = np.arange(first, last + 1) / RATE
            track = repair_swaps(LandmarkTrack.of([each.body for each in seen[start:stop] if each.body]))
            track = track.resampled(times[start:stop], at, 2.5 * step)
            stretches.append((first, track, _sensed(seen[start:stop], track, at)))
    return stretches


def _teleports(seen: Sequence[Observation]) -> np.ndarray:
    """Whether the body is suddenly elsewhere after each observation but the last."""
    crops = np.array(
        [(each.time, each.body.crop.x, each.body.crop.y, each.body.crop.side) for each in seen if each.body]
    )
    steps = np.diff(crops, axis=0)
    reach = _TELEPORT * np.maximum(crops[1:, 3], crops[:-1, 3]) * np.maximum(steps[:, 0] * RATE, 1)
    return np.linalg.norm(steps[:, 1:3], axis=1) > reach


def _sensed(observations: Sequence[Observation], track: LandmarkTrack, at: np.ndarray) -> np.ndarray | None:
    sensed = [
        (each.time, each.sensed, each.body.pixels) for each in observations if each.sensed is not None and each.body
    ]
    if not sensed:
        return None
    times, joints, pixels = map(np.array, zip(*sensed))
    nearest = np.rint(interpolate(np.arange(len(times)), times, at)).astype(int)
    return still_valid(joints[nearest], pixels[nearest], track)


def still_valid(sensed: np.ndarray, pixels: np.ndarray, track: LandmarkTrack) -> np.ndarray:
    """`sensed` (T, 12, 5), measured at `pixels`, with no weight where a swap or a gap has moved the landmark."""
    moved = np.linalg.norm(pixels - track.pixels, axis=-1)[:, JOINTS]
    in_place = (moved < 0.05 * np.ptp(track.pixels, axis=1).max(1)[:, None]) * track.seen[:, None]
    return np.concatenate([sensed[..., :3], sensed[..., 3:] * in_place[..., None]], -1)
