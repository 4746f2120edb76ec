"""The body for live use: the same steps, with the causal lifter and a fit of the newest frame alone."""

from dataclasses import replace

import numpy as np

from posewright.fitting.figure import ROOT_UNKNOWNS
from posewright.fitting.points import Points
from posewright.fitting.posing import Posing
from posewright.fitting.term import Term
from posewright.fitting.terms.acceleration import Acceleration
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.clip import Clip
from posewright.motion.filters import OneEuro, smoothstep
from posewright.motion.rotations import blend, length
from posewright.motion.skeleton import SHOULDER_JOINTS, indices
from posewright.solving import proportions
from posewright.solving.body.articulation import articulate
from posewright.solving.body.body_clip import confidence_of, joint_confidence_of, standing_clip
from posewright.solving.body.demands import CAUSAL, Demands
from posewright.solving.body.figure import FEET, JOINTS, first_guess, into_world
from posewright.solving.body.fit import BodyFit
from posewright.solving.body.lifter import CausalLifter, Lifted, planted
from posewright.solving.body.running_world import RunningWorld
from posewright.solving.body.sightings import LONGEST_BRIDGE, still_valid
from posewright.solving.body.stance import at_ease, unseen_parts
from posewright.solving.body.swaps import CausalSwapRepair
from posewright.solving.body.track import RATE, LandmarkTrack
from posewright.solving.depth import fusion
from posewright.tracking.observation import Observation

_SIZING_FRAMES = 45
_STEPS, _FIRST_STEPS = 2, 10  # of the solver: for each frame, and for one that has none before it to steady it
_HURRIED_STEPS = 1
_SLIPPED = (0.04, 0.2)  # metres beyond the expected error, over which a planted foot is let go
_ADRIFT = (0.1, 0.3)  # metres from the shoulders to where the picture has them, over which confidence goes
_SHOULDERS = Points.at(indices(SHOULDER_JOINTS))
_EASING = 0.12  # the share of the way that a part moves to or from being at ease in a frame


class CausalBody:
    """For each tick, `set_up` gives the fit, and `accept` takes it back solved."""

    def __init__(self, lens: Camera, size: float) -> None:
        self._lens, self._size = lens, size
        self._rest = proportions.skeleton(proportions.AVERAGE)
        self._pose = standing_clip(1, proportions.AVERAGE * size, lens)
        self._lifting: _Lifting | None = None
        self._unseen, self._last_ticks = 0, 1
        self.recentre()

    def recentre(self) -> None:
        """Find the floor anew, and put the origin under the performer."""
        self._world = RunningWorld(self._lens, self._size)
        self._past: list[Posing] = []

    def set_up(
        self, observation: Observation, turn: np.ndarray | None = None, ticks: int = 1, *, hurried: bool = False
    ) -> BodyFit | None:
        """None while the performer is lost. `ticks` have passed since the last call, and the camera has made `turn`."""
        if turn is not None:
            self._world.see_turn(turn)
        self._unseen = 0 if observation.body else self._unseen + ticks
        if observation.body:
            self._lifting = self._lifting or _Lifting(self._lens)
        if self._lifting is None or self._unseen > LONGEST_BRIDGE * RATE:
            self._lifting, self._past = None, []
            return None

        track, lifted = self._lifting.lift(observation, self._world.known_up, turn, ticks)
        confidences = confidence_of(lifted, track, self._lens.size), joint_confidence_of(lifted, track)
        up = self._world.see_gravity(lifted, observation.edges)
        lifted = self._lifting.steadied(track, lifted, up, self._rest, ticks)
        contacts = planted(lifted.contacts)
        guess = first_guess(self._rest, articulate(lifted.joints, lifted.rotations, self._rest), lifted.hips)
        # Not the solved body: its planted feet stay put in the world, so they would never meet a floor that they move.
        self._world.see_body(guess.positions(JOINTS)[0], contacts[0])
        camera = self._world.camera()

        cameras = CameraPath.of(camera)
        demands, start = Demands(cameras, self._size, CAUSAL), into_world(guess, cameras, self._size)
        if self._past:
            step = self._size * lifted.velocity / RATE @ camera.rotation
            start.unknowns[:, :ROOT_UNKNOWNS] = self._past[-1].root + step
        terms = (
            *demands.lifter(lifted, guess),
            *demands.floor(contacts),
            demands.joint_limits(),
            demands.planted_feet(contacts * self._in_place(demands, lifted)),
            self._smoothness(demands, ticks),
        )
        self._last_ticks = ticks
        steps = (_HURRIED_STEPS if hurried else _STEPS) if self._past else _FIRST_STEPS
        return BodyFit(start.after(self._past), terms, demands, steps, lifted.rays, contacts, *confidences)

    def accept(self, solved: BodyFit) -> Clip:
        self._past = [*self._past, solved.posing][-max(term.reach for term in solved.terms) :]
        miss = _misses(solved.posing, _SHOULDERS, solved.rays, solved.demands).min(1)
        on_the_performer = 1 - smoothstep(miss, *_ADRIFT)
        of_joints = None if solved.joint_confidence is None else solved.joint_confidence * on_the_performer
        self._pose = replace(solved, confidence=solved.confidence * on_the_performer, joint_confidence=of_joints).clip()
        return self._pose

    def held(self) -> Clip:
        """The last pose, with no confidence."""
        of_joints = np.zeros_like(self._pose.channels["joint_confidence"])
        return self._pose.with_channels(confidence=np.zeros(1), joint_confidence=of_joints)

    def _in_place(self, demands: Demands, lifted: Lifted) -> np.ndarray:
        """(1, 4) 0..1: the picture still has the feet where they were left. Others would drag the body with them."""
        if not self._past:
            return np.ones((1, len(FEET)))
        misses = _misses(self._past[-1], FEET, lifted.rays, demands)
        return 1 - smoothstep(misses - lifted.ray_spread[:, FEET.joints], *_SLIPPED)

    def _smoothness(self, demands: Demands, ticks: int) -> Term:
        """For a frame `ticks` after the last, which may itself have come another number after the one before."""
        term, last_ticks = demands.smoothness(), self._last_ticks
        if len(self._past) < term.reach or ticks == last_ticks == 1:
            return term
        assert isinstance(term, Acceleration)
        before, last = (posing.positions(term.points) for posing in self._past)
        even_pace = (ticks / last_ticks - 1) * (last - before)
        return replace(term, accelerations=even_pace, weights=term.weights / (ticks * (ticks + last_ticks) / 2) ** 2)


class _Lifting:
    """The state of an unbroken sighting."""

    def __init__(self, lens: Camera) -> None:
        self._lens = lens
        self._repair, self._lifter = CausalSwapRepair(), CausalLifter(lens)
        self._steadier = OneEuro(cutoff=2.0, beta=6.0)
        self._tracks: list[LandmarkTrack] = []
        self._readings: list[np.ndarray] = []  # of a depth sensor, until they have given the size
        self._scales: np.ndarray | None = None
        self._out_of_frame: np.ndarray | None = None

    def lift(
        self, observation: Observation, up: np.ndarray | None, turn: np.ndarray | None, ticks: int
    ) -> tuple[LandmarkTrack, Lifted]:
        """The network needs every tick, so those that had no frame are filled in. The velocity is their sum."""
        earlier = self._tracks
        if observation.body:
            self._tracks = [self._repair(LandmarkTrack.of([observation.body]))]
        track = self._tracks[0]
        if not observation.body:
            track, earlier = replace(track, visibility=0 * track.visibility, seen=np.zeros(1)), []
        step = None if turn is None else (blend(np.eye(3), turn, 1 / ticks)[None], np.zeros((1, 3)))
        lifted = self._lifter(_towards(earlier[0] if earlier else track, track, ticks), up, step)
        if observation.body and observation.sensed is not None:
            lifted = self._fuse(lifted, still_valid(observation.sensed[None], observation.body.pixels[None], track))
        return track, lifted

    def _fuse(self, lifted: Lifted, sensed: np.ndarray) -> Lifted:
        if len(self._readings) < _SIZING_FRAMES:
            self._readings.append(sensed)
            self._scales = fusion.measure_scales(*np.split(np.concatenate(self._readings), [3], -1))
        if self._scales is None:
            self._readings.clear()
            return lifted
        return fusion.fused(lifted, sensed[..., :3] / proportions.size(self._scales), sensed[..., 3:])

    def steadied(
        self, track: LandmarkTrack, lifted: Lifted, up: np.ndarray, rest_joints: np.ndarray, ticks: int
    ) -> Lifted:
        share = unseen_parts(track, lifted, self._lens)
        before = share if self._out_of_frame is None else self._out_of_frame
        self._out_of_frame = share + (1 - _EASING) ** ticks * (before - share)
        lifted = at_ease(lifted, self._out_of_frame, up, rest_joints)
        return replace(lifted, joints=self._steadier(lifted.joints, ticks / RATE))


def _misses(posing: Posing, joints: Points, rays: np.ndarray, demands: Demands) -> np.ndarray:
    """(1, N): how far `joints` lie from their `rays` (1, 22, 2), in metres at average stature."""
    seen = demands.cameras.at(0).from_world(posing.positions(joints)) / demands.size
    return length(seen[..., :2] - rays[:, joints.joints] * seen[..., 2:])[..., 0]


def _towards(start: LandmarkTrack, end: LandmarkTrack, ticks: int) -> LandmarkTrack:
    """Even steps from one frame to another, without the first."""
    if ticks == 1:
        return end
    pairs = zip(vars(start).values(), vars(end).values())
    return LandmarkTrack(*(np.linspace(first[0], last[0], ticks + 1)[1:] for first, last in pairs))
