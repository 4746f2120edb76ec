"""What a depth picture shows at each body landmark, by geometry alone."""

from dataclasses import dataclass

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.motion.camera import Camera

# Metres, for an adult: the radius of the patch that is read, and how far the landmark lies under its surface.
_PARTS: list[tuple[tuple[int, ...], float, float]] = [
    ((*range(7), *marks.MOUTH), 0.025, 0.0),
    (marks.EARS, 0.035, 0.02),
    (marks.SHOULDERS, 0.05, 0.05),
    (marks.ELBOWS, 0.05, 0.035),
    (marks.WRISTS, 0.045, 0.025),
    ((*marks.PINKIES, *marks.INDEXES, *marks.THUMBS), 0.04, 0.01),
    (marks.HIPS, 0.06, 0.1),
    (marks.KNEES, 0.055, 0.05),
    (marks.ANKLES, 0.04, 0.04),
    ((*marks.HEELS, *marks.TOES), 0.03, 0.015),
]
# The left half of the body as capsules: two landmarks and a radius.
_LEFT_HALF = [
    (11, 13, 0.045),
    (13, 15, 0.035),
    (23, 25, 0.07),
    (25, 27, 0.05),
    (11, 23, 0.07),
    (15, 19, 0.035),
    (27, 31, 0.035),
]
_ACROSS = [(7, 8, 0.08), (11, 12, 0.05), (23, 24, 0.09)]
_CAPSULES = [*_LEFT_HALF, *((start + 1, end + 1, radius) for start, end, radius in _LEFT_HALF), *_ACROSS]
_STARTS, _ENDS, _RADII = (np.array(column) for column in zip(*_CAPSULES))

# Places to read: the landmarks, then points along the long bones, in pairs (left, right).
_ALONG = [
    (start + side, end + side, share) for start, end, _ in _LEFT_HALF[:5] for share in (0.3, 0.7) for side in (0, 1)
]
_EYE = np.eye(marks.COUNT)
_PLACES = np.vstack([_EYE, *((1 - share) * _EYE[start] + share * _EYE[end] for start, end, share in _ALONG)])
MIRROR = np.array([*marks.MIRROR, *(marks.COUNT + (index ^ 1) for index in range(len(_ALONG)))])
_PATCH, _UNDER_SKIN = (
    _PLACES @ [next(part[1:] for part in _PARTS if mark in part[0]) for mark in range(marks.COUNT)]
).T

_TURNS = np.arange(28)
_REACH = np.sqrt((_TURNS + 0.5) / len(_TURNS))
_DISC = _REACH[:, None] * np.stack([np.cos(2.39996 * _TURNS), np.sin(2.39996 * _TURNS)], 1)  # evenly, as a sunflower
_CENTRAL = np.exp(-1.5 * _REACH**2) / np.exp(-1.5 * _REACH**2).sum()
_LAYER = 0.03  # readings this close belong to one surface
_GUESS_ERROR = 0.15  # of the body network's own depths
_OUT_OF_REACH = 0.7  # a surface this far from the guess is the wall, or the furniture


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each place: the 33 landmarks come first. Depths are camera Z in metres."""

    rays: np.ndarray  # (N, 2): x / z and y / z
    guess: np.ndarray  # the body network's depth, moved to the measured distance
    depth: np.ndarray  # under the likeliest surface, or `guess` where there is none
    support: np.ndarray  # 0..1: the share of the patch that is on that surface
    cover: np.ndarray  # how much of the body seems to lie in front
    patches: np.ndarray  # (N, samples): the raw readings, 0 for a hole


def read_body(depth: np.ndarray, body: BodyLandmarks, camera: Camera) -> Readings | None:
    """None where the depth picture has nothing on the body."""
    hips = _distance_of_hips(depth, body)
    if hips is None:
        return None
    pixels, guess = _PLACES @ body.pixels, np.maximum(hips + _PLACES @ body.world[:, 2], 0.2)
    rays = camera.rays(pixels)
    patches = read_pixels(depth, pixels[:, None] + (camera.focal * _PATCH / guess)[:, None, None] * _DISC)
    surface, support = _likeliest_surface(patches, guess - _UNDER_SKIN)
    centre = np.where(support > 0, surface + _UNDER_SKIN / np.linalg.norm(rays, axis=1), guess)
    return Readings(rays[:, :2], guess, centre, support, _cover(rays[:, :2], guess), patches)


def read_pixels(depth: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The nearest reading, or 0 outside the picture: interpolating would mix a limb with what is behind it."""
    x, y = np.moveaxis(np.rint(pixels).astype(int), -1, 0)
    inside = (x >= 0) & (x < depth.shape[1]) & (y >= 0) & (y < depth.shape[0])
    readings = depth[y * inside, x * inside]
    return np.where(inside & np.isfinite(readings) & (readings > 0), readings, 0)


def _distance_of_hips(depth: np.ndarray, body: BodyLandmarks) -> float | None:
    """Each reading along a bone votes for a distance, and the largest group that agrees wins."""
    shares = np.linspace(0.1, 0.9, 7)[:, None]

    def along(values: np.ndarray) -> np.ndarray:
        return values[_STARTS] * (1 - shares) + values[_ENDS] * shares

    readings = read_pixels(depth, np.stack([along(axis) for axis in body.pixels.T], -1))
    votes = (readings + _RADII - along(body.world[:, 2]))[readings > 0]
    if len(votes) < 5:
        return None
    agree = np.abs(votes[:, None] - votes) < 1.5 * _GUESS_ERROR
    say = (0.05 + along(body.visibility) ** 2)[readings > 0]  # legs behind a desk would vote for the desk
    return float(np.median(votes[agree[(agree @ say).argmax()]]))


def _likeliest_surface(patches: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each patch's surfaces (a limb in front, the joint's skin, the floor), the one to believe, and its share."""
    surprise = patches - expected[:, None]
    valid = (patches > 0) & (np.abs(surprise) < _OUT_OF_REACH)
    together = np.exp(-0.5 * ((patches[:, :, None] - patches[:, None]) / _LAYER) ** 2) * (valid * _CENTRAL)[:, None]
    support = together.sum(2) * valid
    places, best = np.arange(len(patches)), (np.sqrt(support) / (1 + (surprise / _GUESS_ERROR) ** 2 / 4) ** 2).argmax(1)
    support = support[places, best]
    return (together[places, best] * patches).sum(1) / np.maximum(support, 1e-9), support


def _cover(rays: np.ndarray, guess: np.ndarray) -> np.ndarray:
    shares = np.linspace(0, 1, 7)[:, None, None]
    x, y, z = (values[_STARTS] + shares * (values[_ENDS] - values[_STARTS]) for values in (*rays.T, guess))
    inside = _RADII**2 - ((rays[:, :1] - x) ** 2 + (rays[:, 1:] - y) ** 2) * z**2  # (share, place, capsule)
    front = np.where(inside > 0, z - np.sqrt(inside.clip(0)), np.inf).min((0, 2))
    return (guess - _UNDER_SKIN - front).clip(0)
