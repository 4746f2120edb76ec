"""Which side is which. A view that has the arms or the legs exchanged contradicts the others."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    KNEE_JOINTS,
    MIRROR,
    SHOULDER_JOINTS,
    WRIST_JOINTS,
    indices,
)
from posewright.scene.views.triangulation import Belief, beliefs_of, triangulate
from posewright.scene.views.view_track import ViewTrack

_HALVES = (indices(SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS), indices(HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS))
_OVERRULING = 0.5  # the price of a frame in which a sure view is overruled
_SURE = 0.025  # metres of expected error
_CHANGING = 4.0  # the price of a view's starting or ceasing to be wrong


def exchanged_sides(tracks: Sequence[ViewTrack]) -> np.ndarray:
    """(V, T, 2): whether each view has the arms, and the legs, the wrong way round."""
    beliefs = beliefs_of(tracks, triangulate(tracks).hips)
    states = (np.arange(1 << len(tracks))[:, None] >> np.arange(len(tracks))) & 1  # (S, V)
    halves = []
    for joints in map(list, _HALVES):
        others = [MIRROR[joint] for joint in joints]
        sureness = np.array([(_SURE / each.lifted.ray_spread[:, joints].mean(1)).clip(0.3, 2) for each in tracks])
        costs = _OVERRULING * sureness.T @ states.T
        for one, other in combinations(range(len(tracks)), 2):
            same, crossed = (_discord(beliefs[one], joints, beliefs[other], each) for each in (joints, others))
            both = tracks[one].seen * tracks[other].seen
            costs += np.outer(both * (crossed - same) / (len(tracks) - 1), states[:, one] != states[:, other])
        halves.append(states[_cheapest(costs, len(tracks))].T)
    return np.stack(halves, -1) > 0


def _discord(one: Belief, joints: list[int], other: Belief, others: list[int]) -> np.ndarray:
    """(T,): the robust cost of taking these joints of two views for the same."""
    spreads = np.linalg.inv(one.information()[:, joints]) + np.linalg.inv(other.information()[:, others])
    gaps = one.points[:, joints] - other.points[:, others]
    squares = (gaps * np.linalg.solve(spreads, gaps[..., None])[..., 0]).sum(-1)
    return np.log1p(squares / 2).sum(1)


def _cheapest(costs: np.ndarray, views: int) -> np.ndarray:
    """Viterbi's path through costs (T, S), where a state has a bit for each view."""
    states, totals, origins = np.arange(costs.shape[1]), costs[0], []
    for row in costs[1:]:
        origin = states
        for bit in range(views):
            flipped = states ^ (1 << bit)
            change = totals[flipped] + _CHANGING < totals
            totals, origin = (
                np.where(change, totals[flipped] + _CHANGING, totals),
                np.where(change, origin[flipped], origin),
            )
        origins.append(origin)
        totals = totals + row
    path = [int(totals.argmin())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
