"""The lens from the performer's own steps, where the scene has no edges to tell it.

A wrong focal length stretches every distance from the camera, and so tilts the plane of the footfalls. Were that
plane taken for the floor, the performer would lean. The right lens makes it level for someone who stands upright.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.evidence.body import BodyEvidence
from posewright.motion.camera import Camera
from posewright.motion.floors import Gravity, place_shares, resting_heights
from posewright.motion.skeleton import CONTACT_JOINTS

_FEET = list(CONTACT_JOINTS)
_ZOOMS = np.linspace(-0.5, 1.2, 35)  # log
_WIDER, _LONGER = 0.15, 0.4  # spreads of the log: a stage is often filmed from afar
_FOOT_SPREAD = 0.04  # metres, in the height of one place where the feet stood
_WORTH_IT = 0.1  # log


def lens_from_steps(lifted: Sequence[BodyEvidence], lens: Camera, gravity: Gravity) -> Camera:
    """`lens` itself if the steps say little against it."""
    planted = np.concatenate([each.contacts for each in lifted]) > 0.5
    soles = np.concatenate([each.joints[:, _FEET] + each.hips[:, None] for each in lifted])
    soles = (soles - resting_heights()[_FEET, None] * gravity.up)[planted]
    if not len(soles):
        return lens
    away = np.concatenate([each.hips[:, None] * [0, 0, 1] for each in lifted]).repeat(len(_FEET), 1)[planted]
    shares, costs = place_shares(soles), []
    for zoom in _ZOOMS:
        places = soles + (np.exp(zoom) - 1) * away
        places -= np.average(places, 0, shares)
        scatter = places.T * shares @ places / _FOOT_SPREAD**2
        surprise = (zoom / (_LONGER if zoom > 0 else _WIDER)) ** 2
        costs.append(np.linalg.eigvalsh(gravity.information + scatter)[0] + surprise)
    zoom = _ZOOMS[np.argmin(costs)]
    return replace(lens, focal=float(lens.focal * np.exp(zoom))) if abs(zoom) > _WORTH_IT else lens
