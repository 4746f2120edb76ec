"""Who in another view is the performer, and when and from where it sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from posewright.motion.rotations import dot, length, unit
from posewright.solving.body.sightings import SightedShot
from posewright.solving.body.track import RATE
from posewright.solving.views.placing import LIMBS, Placed, misses, refined, roughly_placed, shared_frames
from posewright.solving.views.timing import LEAST_OVERLAP, level_axes, motion_matches
from posewright.solving.views.triangulation import triangulate
from posewright.solving.views.witness import Witness
from posewright.tracking.observation import Observation

_RIVAL = 0.7  # a lag whose motion matches with this share of the best one's strength is tried too
_LEAST_LIKENESS = 0.3
_WORST_MISS = 0.65  # the median gap between two views' rays, in their expected errors: a true match has under 0.5
_WORST_MISS_IN_PLACE = 1.2  # with cameras that were fitted to someone else
_AS_GOOD, _OVERRULES_SOUND = 1.1, 1.3  # times the best miss
_MISS = attrgetter("miss")
_SAME_LAG = 3  # frames
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Candidate:
    """Someone in a shot of another view."""

    shot: SightedShot
    start: float  # seconds into that view's footage at which the shot opens
    observations: list[Observation]  # on the shot's clock


@dataclass(frozen=True, eq=False)
class Matched:
    candidate: Candidate
    placed: Placed
    miss: float
    ambiguous: bool = False  # another lag fits as well


def best_match(
    first: Placed, candidates: Sequence[Candidate], lens_known: bool, given: float | None, heard: float | None
) -> Matched | None:
    """None if nobody does what the performer does.

    `given` by the user and `heard` in the sound are the seconds into the first view's shot at which the other starts.
    """
    axes = level_axes(first.own, first.gravity)
    trials = []
    for candidate in candidates:
        own = Witness.of(candidate.shot)
        view = Placed(own, candidate.shot.gravity, own.cameras.at(0), 0.0, lens_known=lens_known)
        trials.append((candidate, view, level_axes(own, view.gravity)))

    def tried(candidate: Candidate, view: Placed, own_axes: np.ndarray, lag: float) -> list[Matched]:
        view = replace(view, lag=lag, lag_known=given is not None)
        if np.sum(view.own.at(np.arange(len(first.own)) - lag).seen * first.own.seen) < min(
            LEAST_OVERLAP, len(first.own)
        ):
            return []
        pair = [first, replace(view, first=roughly_placed(first.own, axes, view.own, own_axes, lag))]
        pair = refined(pair, _ROUNDS, slice(1, None))
        miss = _median_miss(pair)
        return [Matched(candidate, pair[1], miss)] if miss < _WORST_MISS else []

    def at_offset(seconds: float) -> list[Matched]:
        lags = [(seconds + candidate.start) * RATE for candidate, _, _ in trials]
        return [
            each
            for (candidate, view, own_axes), lag in zip(trials, lags)
            for each in tried(candidate, replace(view, heard_lag=lag), own_axes, lag)
        ]

    if given is not None:
        return min(at_offset(given), key=_MISS, default=None)
    matches = [(match, trial) for trial in trials for match in motion_matches(first.own, axes, trial[1].own, trial[2])]
    least = _RIVAL * max((match.strength for match, _ in matches), default=0)
    likely = [
        (match, trial) for match, trial in matches if match.strength >= least and match.likeness > _LEAST_LIKENESS
    ]
    seen = [each for match, trial in likely for each in tried(*trial, match.lag)]
    best = min(seen, key=_MISS, default=None)
    by_sound = None if heard is None else min(at_offset(heard), key=_MISS, default=None)
    if not best or (by_sound and by_sound.miss < _OVERRULES_SOUND * best.miss):
        return by_sound
    rivals = [each for each in seen if each.miss < _AS_GOOD * best.miss]
    return replace(best, ambiguous=any(abs(each.placed.lag - best.placed.lag) > _SAME_LAG for each in rivals))


def best_in_place(first: Placed, others: Sequence[Placed]) -> int | None:
    """Which of several people is the performer, once the view's place and lag are known."""
    pairs = [[first, other] for other in others]
    found = [(_median_miss(pair), index) for index, pair in enumerate(pairs) if len(shared_frames(pair)) > 1]
    miss, index = min(found, default=(np.inf, None))
    return index if miss < _WORST_MISS_IN_PLACE else None


def angle_between(one: Placed, other: Placed, frames: np.ndarray) -> float:
    """Degrees, at the performer: the widest in these frames, but for a few."""
    first, second = one.at(frames), other.at(frames)
    directions = (unit(first.hips - each.cameras.places) for each in (first, second))
    return float(np.degrees(np.arccos(np.percentile(dot(*directions), 10).clip(-1, 1))))


def _median_miss(views: Sequence[Placed]) -> float:
    frames = shared_frames(views)
    witnesses = [view.at(frames) for view in views]
    everywhere = np.ones((len(views), len(frames), witnesses[0].lifted.rays.shape[1]))
    gaps = length(misses(witnesses, triangulate(witnesses, everywhere).joints)).sum(0)[..., 0]
    return float(np.median(gaps / np.hypot(*(each.lifted.ray_spread[:, LIMBS] for each in witnesses))))
