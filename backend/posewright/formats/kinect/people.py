"""Which rows of a Kinect file show the same person.

The tracker gives a new id to whoever returns, and some recorders store only a body's place in its list, which changes
hands when someone passes. So ids are cut where a body leaps, and the pieces are joined by place, time and build.
"""

import numpy as np

from posewright.motion.kinect import AT, measures

_SLACK, _TOP_SPEED = 0.5, 4.0  # metres, and metres a second: how far a pelvis can be from where it was
_SAME_BUILD = 0.15  # the mean difference of lengths, as a share, up to which two bodies may be one
_BUILD_METRES = 10.0  # of two likely people, what that share counts for against their distances
_HANDOVER = 3  # frames for which the tracker may show one person under both an old id and a new one
_BRIEF = 1.0  # seconds: a piece that lasts longer keeps its id's word, even after a leap
_MOST_PIECES, _MOST_PEOPLE = 2000, 20  # that are compared, the longest first; this bounds the work


def people_in(points: np.ndarray, ids: np.ndarray, seconds: np.ndarray, step: float) -> list[np.ndarray]:
    """Each person's rows in order of time, the one seen longest first. `step` is a frame in seconds."""
    ids = _told_apart(ids, seconds)
    pelvis = points[:, AT["PELVIS"]]
    pieces = sorted(_pieces(pelvis, ids, seconds), key=len, reverse=True)
    people: list[np.ndarray] = []
    builds: list[np.ndarray] = []  # of each person's longest piece
    for piece in pieces[:_MOST_PIECES]:
        build, costs = np.log(np.maximum(list(measures(points[piece]).values()), 1e-3)), []
        for person, known_build in zip(people[:_MOST_PEOPLE], builds):
            nearest = person[_nearest(seconds[person], seconds[piece])]
            apart = abs(seconds[nearest] - seconds[piece])
            distance = np.linalg.norm(pelvis[nearest] - pelvis[piece], axis=1)
            unlike = abs(build - known_build).mean()
            fits = _in_reach(distance, apart).all() and unlike < _SAME_BUILD
            vouched = len(piece) * step > _BRIEF and ids[piece[0]] in ids[person]
            at_once = (apart < step / 2).sum()
            likely = (fits and at_once <= min(_HANDOVER, len(piece) - 1)) or (vouched and not at_once)
            costs.append(distance[apart.argmin()] + _BUILD_METRES * unlike if likely else np.inf)
        if np.isfinite(costs).any():
            rows = np.concatenate([people[best := int(np.argmin(costs))], piece])
            people[best] = rows[np.unique(seconds[rows], return_index=True)[1]]
        else:
            people.append(piece)
            builds.append(build)
    return sorted(people + pieces[_MOST_PIECES:], key=len, reverse=True)


def _told_apart(ids: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Ids of which none stands twice in a frame. Where one does, as in a file with none, the order of rows decides."""
    order = np.lexsort((seconds, ids))
    repeats = np.append(False, (np.diff(ids[order]) == 0) & (np.diff(seconds[order]) == 0))
    places = np.arange(len(ids))
    rank = np.empty(len(ids))
    rank[order] = places - np.maximum.accumulate(places * ~repeats)
    return np.unique(np.column_stack([ids, rank]), axis=0, return_inverse=True)[1].ravel()


def _pieces(pelvis: np.ndarray, ids: np.ndarray, seconds: np.ndarray) -> list[np.ndarray]:
    order = np.lexsort((seconds, ids))
    steady = _in_reach(np.linalg.norm(np.diff(pelvis[order], axis=0), axis=1), np.diff(seconds[order]))
    return np.split(order, np.flatnonzero((np.diff(ids[order]) != 0) | ~steady) + 1)


def _in_reach(distance: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    return distance < _SLACK + _TOP_SPEED * seconds


def _nearest(times: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.searchsorted((times[1:] + times[:-1]) / 2, at)
