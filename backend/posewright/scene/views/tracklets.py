"""The tracklets in which any view sees the performer."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from posewright.evidence.body import LONGEST_BRIDGE, RATE, BodyEvidence, Framing
from posewright.motion.filters import runs
from posewright.motion.gaps import Gaps
from posewright.scene.tracklets.tracklet import Picture, Tracklet
from posewright.scene.views.view_track import ViewTrack

_NEAREST = 0.5  # metres before the first camera: the body's fit measures distances from it


def joined_tracklets(
    own: Sequence[Tracklet], tracks: Sequence[ViewTrack], lifted: BodyEvidence, pictures: Sequence[Picture]
) -> list[Tracklet]:
    """The first view's `own` tracklets, carried on where only the others see. The rest is for the whole shot."""
    every = np.arange(len(lifted))
    known = np.concatenate([every[each.frames] for each in own])
    elsewhere = np.max([each.seen for each in tracks[1:]], 0) * (lifted.hips[:, 2] > _NEAREST)
    covered = np.isin(every, known) | _bridged(elsewhere > 0.5)

    columns = zip(*(vars(each.framing).values() for each in own))
    framing = Framing(*map(np.concatenate, columns))[Gaps(known, every).before]
    framing = replace(framing, seen=np.maximum(tracks[0].seen, elsewhere))

    jumps = [after.start for before, after in pairwise(own) if before.frames.stop == after.start]
    spans = [
        slice(*span)
        for start, stop in runs(covered)
        for span in pairwise([start, *(jump for jump in jumps if start < jump < stop), stop])
    ]
    return [
        Tracklet(span.start, lifted[span], framing[span], None, tuple(each[span] for each in pictures))
        for span in spans
    ]


def _bridged(seen: np.ndarray) -> np.ndarray:
    if not seen.any():
        return seen
    return Gaps(np.flatnonzero(seen), np.arange(len(seen))).length <= LONGEST_BRIDGE * RATE
