"""More looks at a body that has been found: mirrored, turned, nearer and further. Their errors partly cancel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.tracking import body_landmarks as marks
from posewright.tracking.body_landmarks import BodyLandmarks
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.crop import Crop

_OTHER_SIDE = np.array(marks.MIRROR)
_UPPER = np.arange(marks.COUNT) < marks.HIPS[0]
_LIMBS = np.isin(range(marks.COUNT), [*marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS]) | ~_UPPER
_AGREEMENT = 0.04  # crop sides: readings further apart are of different things, and are not averaged
_PRESENT = 0.5  # the network's score


@dataclass(frozen=True)
class Look:
    mirrored: bool = False
    turn: float = 0.0  # radians
    zoom: float = 1.0  # of the crop's side

    def __call__(self, network: BodyNetwork, image: np.ndarray, crop: Crop) -> BodyLandmarks:
        crop = replace(crop, side=self.zoom * crop.side, angle=crop.angle + self.turn)
        if not self.mirrored:
            return network(image, crop)
        # A cut's middle is at size / 2, so the flipped one lies a pixel to the side.
        across = crop.turn[:, 0]
        x, y = crop.centre + across[:2] * crop.side / network.size
        seen = network.read(replace(crop, x=x, y=y).cut(image, network.size)[:, ::-1], crop)
        flip = np.eye(3) - 2 * np.outer(across, across)
        pixels = (seen.pixels - crop.centre) @ flip[:2, :2] + crop.centre
        return _reordered(replace(seen, pixels=pixels, world=seen.world @ flip), _OTHER_SIDE)


def merged(first: BodyLandmarks, others: Sequence[BodyLandmarks]) -> BodyLandmarks:
    """Each landmark where most readings have it, counting those with a clear peak for more. The crop stays."""
    readings = [first, *(each for each in others if each.score >= _PRESENT)]
    leader = max(readings, key=lambda each: each.sharpness + 0.05 * (each is first))
    readings = [_sided_like(each, leader) for each in readings]
    pixels, world, visibility, peaks = (
        np.array([getattr(each, name) for each in readings]) for name in ("pixels", "world", "visibility", "peaks")
    )
    weights = (peaks + 0.1) ** 2
    apart = np.linalg.norm(pixels[:, None] - pixels, axis=-1) / (_AGREEMENT * first.crop.side)
    weights *= ((weights / (1 + apart**2)).sum(1)) ** 2
    weights /= weights.sum(0)
    return replace(
        first,
        pixels=(weights[..., None] * pixels).sum(0).astype(np.float32),
        world=(weights[..., None] * world).sum(0).astype(np.float32),
        visibility=(weights * visibility).sum(0).astype(np.float32),
        peaks=(weights * peaks).sum(0).astype(np.float32),
    )


def _sided_like(body: BodyLandmarks, leader: BodyLandmarks) -> BodyLandmarks:
    """With its arms or its legs exchanged, where that brings them much nearer to the leader's."""
    kept, exchanged = (np.linalg.norm(each - leader.pixels, axis=1) for each in (body.pixels, body.pixels[_OTHER_SIDE]))
    arms, legs = (exchanged[part].sum() < 0.6 * kept[part].sum() for part in (_UPPER & _LIMBS, ~_UPPER))
    if not (arms or legs):
        return body
    body = _reordered(body, np.where(np.where(_UPPER, arms, legs), _OTHER_SIDE, np.arange(marks.COUNT)))
    return replace(body, world=leader.world)  # its depths were for another pose


def _reordered(body: BodyLandmarks, order: np.ndarray) -> BodyLandmarks:
    return replace(body, **{name: getattr(body, name)[order] for name in ("pixels", "world", "visibility", "peaks")})
