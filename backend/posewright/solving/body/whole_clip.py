"""The whole-clip solve of one shot: lift each stretch, find the camera and the floor, and fit the body to both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian, runs
from posewright.motion.floors import Gravity, Ground, fit_ground
from posewright.motion.rotations import unit
from posewright.solving import depth_fusion, proportions
from posewright.solving.body import targets as goals
from posewright.solving.body.articulation import articulate
from posewright.solving.body.body_clip import body_clip, confidence_of
from posewright.solving.body.figure import HIPS, MASS, Figure
from posewright.solving.body.fit import fit
from posewright.solving.body.ground import placed
from posewright.solving.body.sightings import Sighting, Sightings
from posewright.solving.body.stance import at_ease, unseen_parts
from posewright.solving.body.targets import CLEARANCE, FEET, WHOLE_CLIP
from posewright.solving.body.terms import Targets
from posewright.solving.body.track import RATE

_FALLING = -5.0 / RATE**2  # metres a frame squared: about half of gravity tells a jump from a step up
_CHILD_TO_GIANT = (0.55, 1.3)  # of the average stature


@dataclass(frozen=True, eq=False)
class _Stretch:
    """A sighting on its way through the fit."""

    sighting: Sighting
    contacts: np.ndarray
    figure: Figure
    targets: Targets
    unknowns: np.ndarray

    @property
    def points(self) -> np.ndarray:
        return self.figure.pose(self.unknowns)[1]

    def fitted(self, targets: Targets, iterations: int) -> "_Stretch":
        return replace(self, targets=targets, unknowns=fit(self.figure, targets, self.unknowns, iterations))


def measure_body(shots: Sequence[Sightings]) -> tuple[np.ndarray, float | None]:
    """One set of proportions, at average stature, for a performer's shots; and their size, if a sensor saw it."""
    if readings := [each.sensed for shot in shots for each in shot.stretches if each.sensed is not None]:
        scales = depth_fusion.measure_scales(*np.split(np.concatenate(readings), [3], -1))
        if scales is not None:
            return scales / proportions.size(scales), proportions.size(scales)
    lifted = [sighting.lifted for shot in shots for sighting in shot.stretches]
    weights = np.concatenate([each.joint_spread.mean(1) ** -2 for each in lifted])
    scales = proportions.AVERAGE * np.exp(np.average(np.vstack([each.proportions for each in lifted]), 0, weights))
    return scales / proportions.size(scales), None


def solve_shot(shot: Sightings, scales: np.ndarray, size: float | None, stage: Camera | None) -> tuple[Clip, float]:
    """The motion, and the performer's size as a share of the average stature.

    `stage` is the camera that another performer has fixed; where `size` is None, its floor gives the size.
    """
    rest = proportions.skeleton(scales)
    gravity = Gravity.within(stage.rotation[:, 2], 0.01) if stage else shot.gravity
    stretches = [_first_fit(sighting, shot.lens, gravity.up, rest, size) for sighting in shot.stretches]
    points, contacts = (np.concatenate(values) for values in zip(*((s.points, s.contacts) for s in stretches)))
    ground = fit_ground(gravity, points, contacts)
    if stage:
        height = stage.to_world(np.zeros(3))[2]
        size = size or _size_on_floor(height, ground)
        # A floor far from the shared one is a bench or a stair, and is kept.
        ground = Ground(gravity.up, -height / size if abs(height + ground.level * size) < 0.15 else ground.level)
    size = size or 1.0
    stretches = [_fit_to_ground(stretch, ground) for stretch in stretches]

    origin = stretches[0].points[0, HIPS] * size
    camera = stage or placed(shot.lens, Ground(ground.up, ground.level * size), origin)
    clips = [
        body_clip(
            s.figure,
            s.unknowns,
            camera,
            size,
            s.contacts,
            _smoothed(confidence_of(s.sighting.lifted, s.sighting.track), 2),
        )
        for s in stretches
    ]
    return shot.bridged(clips), size


def _first_fit(sighting: Sighting, lens: Camera, up: np.ndarray, rest: np.ndarray, size: float | None) -> _Stretch:
    lifted, trust, sensed = sighting.lifted, WHOLE_CLIP, None
    if size and sighting.sensed is not None:
        sensed = sighting.sensed / [size, size, size, 1, 1]
        lifted = depth_fusion.fused(lifted, sensed[..., :3], sensed[..., 3:])
        trust = replace(trust, angle=depth_fusion.ANGLE_SIGMA)
    lifted = at_ease(lifted, _smoothed(unseen_parts(sighting.track, lifted, lens), 8), up, rest)
    contacts = np.interp(_smoothed(lifted.contacts, 1), [0.15, 0.7], [0, 1])
    figure = Figure(rest, articulate(lifted.joints, lifted.rotations, rest))
    unknowns = figure.guessed(lifted.hips)
    targets = goals.with_contacts(goals.make_targets(lifted, unknowns, trust), contacts, trust)
    if sensed is not None:
        targets = goals.with_depths(targets, depth_fusion.SENSED, sensed[..., 2], sensed[..., 4], trust)
    return _Stretch(sighting, contacts, figure, targets, unknowns).fitted(targets, 3 if sensed is None else 12)


def _size_on_floor(camera_height: float, own: Ground) -> float:
    """The size at which a second performer's feet reach the shared floor, if that is a human size."""
    size = camera_height / -own.level if own.level < -0.4 else 1.0
    return float(size) if _CHILD_TO_GIANT[0] < size < _CHILD_TO_GIANT[1] else 1.0


def _fit_to_ground(stretch: _Stretch, ground: Ground) -> _Stretch:
    targets = goals.with_floor(stretch.targets, ground.up, ground.level, stretch.contacts, WHOLE_CLIP)
    return stretch.fitted(goals.with_flight(targets, _airborne(stretch, ground), WHOLE_CLIP), 4)


def _airborne(stretch: _Stretch, ground: Ground) -> np.ndarray:
    """Frames with no contact and nothing near the floor, in which the body is seen to fall."""
    heights = stretch.points @ unit(ground.up) - ground.level
    clear = (stretch.contacts.max(1) < 0.1) & ((heights - CLEARANCE)[:, FEET].min(1) > 0.04)
    clear &= heights[:, :HIPS].min(1) > 0.05
    airborne = np.zeros(len(clear), bool)
    for start, stop in runs(clear):
        if stop - start >= 4:
            bend = 2 * np.polyfit(np.arange(stop - start), heights[start:stop, MASS], 2)[0]
            airborne[start:stop] = 3 * _FALLING < bend < _FALLING
    return airborne


def _smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """As `gaussian`, but the ends are averaged too."""
    margin = int(3 * sigma) + 1
    padded = np.pad(values, [(margin, margin)] + [(0, 0)] * (values.ndim - 1), mode="symmetric")
    return gaussian(padded, sigma)[margin:-margin]
