"""Joining the lifter's rotations of pelvis, chest, head and feet with the axes that each picture shows."""

from dataclasses import replace

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body import BodyEvidence
from posewright.motion import canonical
from posewright.motion.rotations import axis_angle_to_matrix, cross, dot, rotate, swing, transpose, unit
from posewright.motion.skeleton import ANKLE_JOINTS, BODY_JOINT_COUNT, HIP_JOINTS, INDEX, SHOULDER_JOINTS, TOE_JOINTS
from posewright.perception.body.cues import CARRIERS, JOINTS
from posewright.perception.lifting.by_relief import steadied
from posewright.perception.lifting.features import AHEAD
from posewright.perception.lifting.track import LandmarkTrack

# The lifter's usual error in each part, as the length of both axes' misses, and what turns with that part.
_PARTS: dict[str, tuple[float, dict[str, float]]] = {
    "pelvis": (0.25, {"pelvis": 1, "spine1": 0.6, "spine2": 0.25}),
    "spine3": (0.35, {"spine3": 1, "spine2": 0.75, "spine1": 0.4}),
    "head": (0.3, {"head": 1, "neck": 0.5}),
    "left_ankle": (0.35, {"left_ankle": 1, "left_foot": 1}),
    "right_ankle": (0.35, {"right_ankle": 1, "right_foot": 1}),
}
_READ = [INDEX[name] for name in _PARTS]
_LIFTERS_ERRORS = np.array([error for error, _ in _PARTS.values()])
_FOLLOWS = np.array([[shares.get(name, 0) for _, shares in _PARTS.values()] for name in INDEX])[:BODY_JOINT_COUNT]
_ROWS = np.equal.outer(_READ, CARRIERS) / np.equal.outer(_READ, CARRIERS).sum(1, keepdims=True)  # two may read one part
_TRUNK = slice(2)  # of _PARTS


def turned(lifted: BodyEvidence, track: LandmarkTrack, smoothing: float) -> BodyEvidence:
    """Each opinion counts by its expected error. The hips' joints and the balls of the feet go with their parts."""
    read = _ROWS @ track.relief[:, JOINTS]
    trunk = lifted.hips + lifted.joints[:, SHOULDER_JOINTS].mean(1) / 2
    up, ahead = np.split(read[..., marks.AXES], 2, -1)
    up, ahead = (unit(each) @ transpose(swing(AHEAD, trunk)) for each in (up, ahead))
    own = canonical.from_smplx(lifted.rotations)[:, _READ]
    # About the sine of the turn, so a reading that is wholly elsewhere pulls no harder than one a right angle off.
    misses = cross(transpose(own), np.stack([cross(up, ahead), up, ahead], -2)).sum(-2) / 2
    # How the trunk is turned about its length shows better in the depths of hips and shoulders.
    spines = own[:, _TRUNK, :, 1]
    misses[:, _TRUNK] -= spines * dot(misses[:, _TRUNK], spines)
    odds = (_LIFTERS_ERRORS * read[..., marks.AXES_SURENESS])[..., None] ** 2
    turns = axis_angle_to_matrix(_FOLLOWS @ steadied(misses * odds / (1 + odds), track, smoothing))

    joints, feet = lifted.joints.copy(), lifted.joints[:, TOE_JOINTS] - lifted.joints[:, ANKLE_JOINTS]
    joints[:, HIP_JOINTS] = rotate(turns[:, :1], joints[:, HIP_JOINTS])
    joints[:, TOE_JOINTS] += rotate(turns[:, ANKLE_JOINTS], feet) - feet
    moves, depths = joints - lifted.joints, np.maximum(lifted.hips[:, None, 2:] + joints[..., 2:], 0.2)
    rays = lifted.rays + (moves[..., :2] - lifted.rays * moves[..., 2:]) / depths
    return replace(lifted, joints=joints, rays=rays, rotations=turns @ lifted.rotations)
