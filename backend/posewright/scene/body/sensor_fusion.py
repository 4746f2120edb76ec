"""The lifter's estimate of a tracklet, corrected by the joints that a depth sensor measured.

Depth as one more term of the fit is not enough: where the lifter has the trunk the wrong way round, the fit starts in
the wrong valley and stays there.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from posewright.evidence.body import RATE, SENSED, SENSOR_SIGMA, BodyEvidence
from posewright.motion import proportions
from posewright.motion.camera import perspective
from posewright.motion.filters import gaussian
from posewright.motion.rotations import rigid_fit, rotate
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, PARENTS, SIDES

ANGLE_SIGMA = 0.5  # radians: the fit's trust in the lifter's joint angles, once positions are measured
ORIENTATION_SIGMA = 15.0  # likewise, as `Sigmas.orientation`

_TRUNK, _SENSED_HIPS = [0, 1, 6, 7], [6, 7]
_SPANS = {
    "torso": ((0, 6), (1, 7)),
    "hip_width": ((6, 7),),
    "shoulder_width": ((0, 1),),
    "upper_arm": ((0, 2), (1, 3)),
    "forearm": ((2, 4), (3, 5)),
    "thigh": ((6, 8), (7, 9)),
    "shin": ((8, 10), (9, 11)),
}
_UNUSUAL, _MISMEASURED = 0.07, 0.015  # a share of a length between people; metres however many frames are averaged
_FEET = [INDEX[f"{side}_foot"] for side in SIDES]
_ANKLES = [PARENTS[foot] for foot in _FEET]
_TIPS = [*_FEET, INDEX["head"]]  # the colour picture shows these best
_MOVING = (0.15, 0.35)  # m/s: an ankle measured at these speeds may be, and is not, planted
_LIFTER_DOUBT = 8.0  # its errors last for many frames, and it underrates them on poses that it does not know


def measure_scales(points: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """The performer's true scales of `proportions.PARTS`, from points (T, 12, 3) and their weights (T, 12, 2)."""
    average = proportions.skeleton(proportions.AVERAGE)[SENSED]
    ratios, variances = np.zeros(len(proportions.PARTS)), np.full(len(proportions.PARTS), np.inf)
    for part, spans in _SPANS.items():
        starts, ends = np.transpose(spans)
        trust = np.minimum(weights[:, starts], weights[:, ends]).min(-1).ravel() ** 2
        if trust.sum() > 0.1:
            lengths = np.linalg.norm(points[:, starts] - points[:, ends], axis=-1).ravel()
            order, usual = np.argsort(lengths), np.linalg.norm(average[starts[0]] - average[ends[0]])
            median = lengths[order][np.searchsorted(np.cumsum(trust[order]), trust.sum() / 2)]
            ratios[proportions.PARTS.index(part)] = np.log(max(median, 0.01) / usual)
            variances[proportions.PARTS.index(part)] = (_MISMEASURED**2 + SENSOR_SIGMA**2 / trust.sum()) / usual**2
    if np.isinf(variances).all():
        return None
    size = np.average(ratios, weights=1 / (variances + _UNUSUAL**2))
    return proportions.AVERAGE * np.exp(size + (ratios - size) * _UNUSUAL**2 / (variances + _UNUSUAL**2))


def fused(lifted: BodyEvidence, points: np.ndarray, weights: np.ndarray) -> BodyEvidence:
    """`points` (T, 12, 3) are in the lifter's units: metres divided by the performer's size."""
    precision = weights[..., [0, 0, 1]] / SENSOR_SIGMA**2
    trust = precision.min(-1)
    sensed = (trust[:, _TRUNK] > 0).sum(1) >= 2
    if not sensed.any():
        return lifted

    # Carry the lifter's whole figure onto the measured trunk. The small extra term leaves alone what that cannot turn.
    share = trust[:, _TRUNK] ** 0.5 + 1e-9
    share = (share / share.sum(1, keepdims=True))[..., None]
    own, measured = lifted.joints[:, SENSED][:, _TRUNK], points[:, _TRUNK]
    own_middle, middle = (share * own).sum(1, keepdims=True), (share * measured).sum(1, keepdims=True)
    stay = np.broadcast_to(0.02 * np.eye(3), (len(lifted), 3, 3))
    turn = rigid_fit(*(np.hstack([each * share**0.5, stay]) for each in (own - own_middle, measured - middle)))
    joints = rotate(turn[:, None], lifted.joints - own_middle) + middle

    prior = (_LIFTER_DOUBT * (lifted.joint_spread[:, SENSED, None] + 0.01)) ** -2
    joints[:, SENSED] += (points - joints[:, SENSED]) * precision / (precision + prior)
    joints[:, _FEET] = joints[:, _ANKLES] + lifted.joints[:, _FEET] - lifted.joints[:, _ANKLES]
    hips = joints[:, SENSED][:, _SENSED_HIPS].mean(1)

    joint_spread, ray_spread = np.full((2, len(lifted), BODY_JOINT_COUNT), 0.06)
    joint_spread[:, SENSED] = (trust + prior[..., 0]) ** -0.5
    ray_spread[:, SENSED] = (precision[..., 0] + prior[..., 0]) ** -0.5
    hips = np.where(sensed[:, None], hips, lifted.hips)
    corrected = {
        "joints": joints - hips[:, None],
        "joint_spread": joint_spread,
        "rays": perspective(joints)[0],
        "ray_spread": ray_spread,
        "rotations": turn[:, None] @ lifted.rotations,
        "hips": hips,
    }
    for name, kept in (("rays", _TIPS), ("ray_spread", _TIPS), ("rotations", _TIPS + _ANKLES)):
        corrected[name][:, kept] = getattr(lifted, name)[:, kept]
    for name, values in corrected.items():
        values[~sensed] = getattr(lifted, name)[~sensed]
    if len(lifted) > 2:
        steady = (np.convolve(~sensed, np.ones(11))[5:-5] == 0)[:, None]  # smoothing reaches no unsensed frame
        corrected["velocity"] = np.where(steady, _velocity(hips, 1.5), lifted.velocity)
        speed = np.linalg.norm(_velocity(joints[:, _ANKLES], 2.0), axis=-1)
        # Smoothing spreads a step over the ends of a contact, so take the least speed nearby.
        speed = sliding_window_view(np.pad(speed, [(2, 2), (0, 0)], "edge"), 5, axis=0).min(-1)
        corrected["contacts"] = lifted.contacts * np.where(steady, np.tile(np.interp(speed, _MOVING, [1, 0]), 2), 1)
    return replace(lifted, **corrected)


def _velocity(places: np.ndarray, smoothing: float) -> np.ndarray:
    return np.gradient(gaussian(places, smoothing), axis=0) * RATE
