"""The body for live use: the same stages, with the causal lifter and a fit of the newest frame alone."""

from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.clip import Clip
from posewright.motion.filters import OneEuro
from posewright.motion.floors import Gravity, Ground
from posewright.motion.rotations import unit
from posewright.solving import depth_fusion, proportions
from posewright.solving.body import targets as goals
from posewright.solving.body.articulation import articulate
from posewright.solving.body.body_clip import body_clip, confidence_of, standing_clip
from posewright.solving.body.figure import HIPS, Figure
from posewright.solving.body.fit import REACH, fit_window
from posewright.solving.body.ground import known_up, placed
from posewright.solving.body.lifter import CausalLifter, Lifted
from posewright.solving.body.sightings import LONGEST_BRIDGE, still_valid
from posewright.solving.body.stance import at_ease, unseen_parts
from posewright.solving.body.swaps import CausalSwapRepair
from posewright.solving.body.targets import CAUSAL, CLEARANCE, FEET
from posewright.solving.body.terms import Targets
from posewright.solving.body.track import RATE, Track
from posewright.solving.body.vanishing import gravity_from_edges
from posewright.tracking.observation import Observation

_GRAVITY_DEGREES = 6.0
_SIZING_FRAMES = 45
_FLOOR_MEMORY = 2 * RATE  # frames of contact


class CausalBody:
    def __init__(self, lens: Camera, size: float) -> None:
        self._lens, self._size = lens, size
        self._pose = standing_clip(1, proportions.AVERAGE * size, lens)
        self._stretch: _Stretch | None = None
        self._unseen = 0
        self.recentre()

    def recentre(self) -> None:
        """Find the floor anew, and put the origin under the performer."""
        self._world = _World(self._lens, self._size)

    def step(self, observation: Observation) -> Clip:
        """The pose one tick later."""
        self._unseen = 0 if observation.body else self._unseen + 1
        if observation.body:
            self._stretch = self._stretch or _Stretch(self._lens)
        if self._stretch is None or self._unseen > LONGEST_BRIDGE * RATE:
            self._stretch = None
            return self._pose.with_channels(confidence=np.zeros(1))

        track, lifted = self._stretch.lift(observation, self._world.known_up)
        up = self._world.see_gravity(lifted, observation.edges)
        figure, unknowns, contacts = self._stretch.fit(track, lifted, up, self._world.level)
        camera = self._world.see_body(figure.pose(unknowns)[1][0], contacts[0])
        self._pose = body_clip(figure, unknowns, camera, self._size, contacts, confidence_of(lifted, track))
        return self._pose


class _Stretch:
    """The state of an unbroken sighting."""

    def __init__(self, lens: Camera) -> None:
        self._lens, self._rest = lens, proportions.skeleton(proportions.AVERAGE)
        self._repair, self._lifter = CausalSwapRepair(), CausalLifter(lens)
        self._steadier = OneEuro(cutoff=2.0, beta=6.0)
        self._tracks: list[Track] = []
        self._readings: list[np.ndarray] = []  # of a depth sensor, until they have given the size
        self._scales: np.ndarray | None = None
        self._out_of_frame: np.ndarray | None = None
        self._past: list[tuple[np.ndarray, np.ndarray, Targets]] = []  # guess, unknowns and targets of each frame

    def lift(self, observation: Observation, up: np.ndarray | None) -> tuple[Track, Lifted]:
        if observation.body:
            self._tracks = [self._repair(Track.of([observation.body]))]
        track = self._tracks[0]
        if not observation.body:
            track = replace(track, visibility=0 * track.visibility, seen=np.zeros(1))
        lifted = self._lifter(track, up)
        if observation.body and observation.sensed is not None:
            lifted = self._fuse(lifted, still_valid(observation.sensed[None], observation.body.pixels[None], track))
        return track, lifted

    def _fuse(self, lifted: Lifted, sensed: np.ndarray) -> Lifted:
        if len(self._readings) < _SIZING_FRAMES:
            self._readings.append(sensed)
            self._scales = depth_fusion.measure_scales(*np.split(np.concatenate(self._readings), [3], -1))
        if self._scales is None:
            self._readings.clear()
            return lifted
        return depth_fusion.fused(lifted, sensed[..., :3] / proportions.size(self._scales), sensed[..., 3:])

    def fit(
        self, track: Track, lifted: Lifted, up: np.ndarray, level: float | None
    ) -> tuple[Figure, np.ndarray, np.ndarray]:
        share = unseen_parts(track, lifted, self._lens)
        self._out_of_frame = (
            share if self._out_of_frame is None else self._out_of_frame + 0.12 * (share - self._out_of_frame)
        )
        lifted = at_ease(lifted, self._out_of_frame, up, self._rest)
        lifted = replace(lifted, joints=self._steadier(lifted.joints, 1 / RATE))
        contacts = np.interp(lifted.contacts, [0.15, 0.7], [0, 1])
        figure = Figure(self._rest, articulate(lifted.joints, lifted.rotations, self._rest))
        guessed = figure.guessed(lifted.hips)
        targets = goals.with_contacts(goals.make_targets(lifted, guessed, CAUSAL), contacts, CAUSAL)
        if level is not None:
            targets = goals.with_floor(targets, up, level, contacts, CAUSAL)
        start = guessed.copy()
        if self._past:
            start[:, :3] = self._past[-1][1][:, :3] + lifted.velocity / RATE

        guesses, unknowns, each_targets = zip(*self._past, (figure.guess, start, targets))
        window = Targets(*(np.concatenate(values) for values in zip(*(vars(each).values() for each in each_targets))))
        figures = Figure(self._rest, np.concatenate(guesses))
        fitted = fit_window(figures, window, np.concatenate(unknowns), 2, held=len(self._past))[-1:]
        self._past = [*self._past, (figure.guess, fitted, targets)][-REACH:]
        return figure, fitted, contacts


class _World:
    """Gravity and the floor as they become known. Each correction turns the world about the performer's feet."""

    def __init__(self, lens: Camera, size: float) -> None:
        self._lens, self._size = lens, size
        self._ups = np.zeros(3)
        self._from_edges = np.zeros((3, 3))
        self._up = np.zeros(3)
        self._anchor: np.ndarray | None = None  # a point of the floor under the performer, in the camera's axes
        self._place = np.zeros(3)  # the same point in the world
        self._support = 0.0
        self.known_up: np.ndarray | None = None

    @property
    def level(self) -> float | None:
        return None if self._anchor is None else float(self._anchor @ self._up)

    def see_gravity(self, lifted: Lifted, edges: np.ndarray | None) -> np.ndarray:
        self._ups += lifted.up[0] / lifted.joint_spread.mean()
        guess = Gravity.within(self._ups, _GRAVITY_DEGREES)
        if edges is not None:
            self._from_edges = gravity_from_edges(edges, self._lens, guess).information - guess.information
        gravity = guess.joined(self._from_edges)
        wanted, self.known_up = gravity.up, known_up(gravity)
        self._up = wanted if self._anchor is None else unit(self._up + 0.1 * (wanted - self._up))
        return self._up

    def see_body(self, points: np.ndarray, contacts: np.ndarray) -> Camera:
        heights = points @ self._up - CLEARANCE
        level, weights = self.level, contacts**2
        if level is None:
            level = float(heights.min())
        elif weights.any():
            self._support = min(self._support + weights.max(), _FLOOR_MEMORY)
            level += weights.max() * (np.average(heights[FEET], weights=weights) - level) / (self._support + 3)
        anchor = points[HIPS] - (points[HIPS] @ self._up - level) * self._up
        camera = placed(self._lens, Ground(self._up, level * self._size), anchor * self._size)
        if self._anchor is not None:
            self._place[:2] += ((anchor - self._anchor) * self._size @ camera.rotation)[:2]
        self._anchor = anchor
        return replace(camera, translation=camera.translation - camera.rotation @ self._place)
