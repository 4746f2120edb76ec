"""Test-time augmentation and ensembling: a body flipped, zoomed, or by another network, so that errors cancel."""

from dataclasses import replace

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.perception.body.network import PRESENT, BodyNetwork

_OTHER_SIDE = np.array(marks.MIRROR)
_ARMS = np.isin(range(marks.COUNT), [*marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS])
_AGREEMENT = 0.04  # crop sides: readings further apart are of different things, and the clearer one counts
_MUCH_NEARER = 0.6
_FIRST_SAY = 0.05  # of sharpness: the first reading follows on from the last frame's
_MISNAMED = 0.2  # of sharpness: what it costs a reading to have its sides surely exchanged
_FAINTEST = 0.1  # added to each peak
_CLOSER, _TURN = 0.85, 0.2  # a share of the crop's side, and radians


def with_flip(network: BodyNetwork, image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
    """`body`, as found in `image`, joined with the mirrored reading. Its crop stays."""
    return joined(body, network(image, body.crop, mirrored=True))


def with_zoom(network: BodyNetwork, image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
    """`body`, joined with a plain and a mirrored reading of a tighter crop that is turned either way."""
    plain, mirrored = (
        network(
            image, replace(body.crop, side=_CLOSER * body.crop.side, angle=body.crop.angle + turn), mirrored=turn < 0
        )
        for turn in (_TURN, -_TURN)
    )
    return joined(body, joined(plain, mirrored))


def ensembled(body: BodyLandmarks, other: BodyLandmarks) -> BodyLandmarks:
    """`body`, joined with the reading of another network, which gives no relief."""
    if other.score < PRESENT:
        return body
    return replace(joined(with_relief_of(body, other), body), crop=body.crop, score=body.score)


def joined(first: BodyLandmarks, second: BodyLandmarks) -> BodyLandmarks:
    """The mean where the two agree, and elsewhere mostly the one with the higher peak."""
    if second.score < PRESENT:
        return first
    leader, other = (first, second) if _merit(first) + _FIRST_SAY >= _merit(second) else (second, first)
    other = _sided_like(other, leader)
    apart = np.linalg.norm(leader.pixels - other.pixels, axis=-1) / (_AGREEMENT * first.crop.side)
    clarity = (np.array([leader.peaks, other.peaks]) + _FAINTEST) ** 2
    weights = clarity * (clarity + clarity[::-1] / (1 + apart**2)) ** 2
    share = weights[1] / weights.sum(0)

    def mean(name: str) -> np.ndarray:
        led, followed = getattr(leader, name).T, getattr(other, name).T
        return (led + share * (followed - led)).T.astype(np.float32)

    return replace(first, **{name: mean(name) for name in marks.BY_LANDMARK})  # type: ignore[arg-type]


def with_relief_of(other: BodyLandmarks, body: BodyLandmarks) -> BodyLandmarks:
    """`body`, with the relief of another network's reading, as far as the two agree on where the joints are."""
    if other.score < PRESENT:
        return body
    other = _sided_like(other, body)
    apart = np.linalg.norm(body.pixels - other.pixels, axis=-1) / (_AGREEMENT * body.crop.side)
    relief = marks.doubted(other.relief, 1 - 1 / (1 + apart**4))
    relief[:, marks.OFFSET] += other.pixels - body.pixels
    return replace(body, relief=relief)


def _merit(body: BodyLandmarks) -> float:
    return body.sharpness - _MISNAMED * float(marks.exchange_chances(body.relief).max())


def _sided_like(body: BodyLandmarks, leader: BodyLandmarks) -> BodyLandmarks:
    """With its arms or its legs exchanged, where that brings them much nearer to the leader's."""
    kept, exchanged = (np.linalg.norm(each - leader.pixels, axis=1) for each in (body.pixels, body.pixels[_OTHER_SIDE]))
    parts = np.array([exchanged[part].sum() < _MUCH_NEARER * kept[part].sum() for part in (_ARMS, marks.IS_LOWER)])
    if not parts.any():
        return body
    body, renamed = body.reordered(marks.order_with(parts)), parts[marks.IS_LOWER.astype(int)]
    body.relief[renamed, marks.EXCHANGED] = 1 - body.relief[renamed, marks.EXCHANGED]
    if parts.all():  # it had the back for the front
        body.relief[:] *= marks.TURNED_ROUND
    return replace(body, world=leader.world)  # its own 3D was of another pose
