"""What the relief network should say of a still. It speaks of the limbs as the body network has named them."""

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.perception.body.cues import JOINTS
from training.lifter.scenes import Arrays

_ORDERS = np.searchsorted(JOINTS, marks.order_with(marks.EXCHANGES)[:, JOINTS])
_PAIRED = np.array(JOINTS) != marks.NOSE
# Where two limbs overlap, either naming fits. An exchange must be this much nearer, and by this many crop sides.
_MUCH_NEARER, _MARGIN = 0.65, 0.06
_FURTHEST = 0.4  # crop sides from a landmark to its joint


def targets_of(stills: Arrays) -> Arrays:
    places, landmarks, depths, axes, shown = (
        stills[key].astype(np.float32) for key in ("places", "landmarks", "depths", "axes", "shown")
    )
    misses = np.linalg.norm(places[:, _ORDERS] - landmarks[:, None], axis=-1) * shown[:, _ORDERS] * _PAIRED
    exchanged = np.arange(len(JOINTS)) != _ORDERS
    costs = np.where(exchanged, misses / _MUCH_NEARER, misses).sum(-1) + _MARGIN * marks.EXCHANGES.any(1)
    states = costs.argmin(1)
    named = np.arange(len(states))[:, None], _ORDERS[states]
    turned = marks.EXCHANGES[states].all(1, keepdims=True)  # it took the back for the front, and so far for near
    signs = np.where(turned, [1, 1, -1], 1).astype(np.float32)
    return {
        "depths": depths[named] * signs[:, 2:],
        "offsets": (places[named] - landmarks).clip(-_FURTHEST, _FURTHEST),
        "axes": (axes[named] * signs[:, None, None]).reshape(*shown.shape, 6),
        "shown": shown[named],
        "exchanges": marks.EXCHANGES[states].astype(np.float32),
        "side": stills["side"].astype(np.float32),
    }
