"""The stretches in which any view sees the performer."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from posewright.motion.filters import runs
from posewright.motion.gaps import Gaps
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.pictures import Picture
from posewright.solving.body.sightings import LONGEST_BRIDGE, Sighting
from posewright.solving.body.track import RATE, LandmarkTrack
from posewright.solving.views.witness import Witness

_NEAREST = 0.5  # metres before the first camera: the body's fit measures distances from it


def joined_stretches(
    own: Sequence[Sighting], witnesses: Sequence[Witness], lifted: Lifted, pictures: Sequence[Picture]
) -> list[Sighting]:
    """The first view's `own` stretches, carried on where only the others see. The rest is for the whole shot."""
    every = np.arange(len(lifted))
    known = np.concatenate([every[each.frames] for each in own])
    elsewhere = np.max([each.seen for each in witnesses[1:]], 0) * (lifted.hips[:, 2] > _NEAREST)
    covered = np.isin(every, known) | _bridged(elsewhere > 0.5)

    columns = zip(*(vars(each.track).values() for each in own))
    track = LandmarkTrack(*map(np.concatenate, columns))[Gaps(known, every).before]
    track = replace(track, seen=np.maximum(witnesses[0].seen, elsewhere))

    jumps = [after.start for before, after in pairwise(own) if before.frames.stop == after.start]
    spans = [
        slice(*span)
        for start, stop in runs(covered)
        for span in pairwise([start, *(jump for jump in jumps if start < jump < stop), stop])
    ]
    return [
        Sighting(span.start, track[span], lifted[span], None, tuple(each[span] for each in pictures)) for span in spans
    ]


def _bridged(seen: np.ndarray) -> np.ndarray:
    if not seen.any():
        return seen
    return Gaps(np.flatnonzero(seen), np.arange(len(seen))).length <= LONGEST_BRIDGE * RATE
