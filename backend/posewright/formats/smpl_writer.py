"""Meshcapade's .smpl: a flat .npz of int32 and float32, with Y up."""

from typing import IO, Any

import numpy as np

from posewright.formats.smpl_parameters import GENDERS
from posewright.formats.upright import y_up_root
from posewright.motion.clip import Clip
from posewright.motion.floors import sole_level
from posewright.motion.rotations import matrix_to_axis_angle
from posewright.motion.skeleton import BODY_JOINT_COUNT, FINGERS, REST_JOINTS

_CODEC_VERSION = 2
_SMPLX = 2


def write_smpl(clip: Clip, file: IO[bytes]) -> None:
    rotation, pelvis = y_up_root(clip)
    poses, rest = clip.poses.astype(np.float32), clip.rest_joints
    poses[:, 0] = matrix_to_axis_angle(rotation)
    if not clip.betas.any():  # the file cannot hold a skeleton, so the path must suit the neutral body's legs
        pelvis = pelvis * (REST_JOINTS[0, 1] - sole_level(REST_JOINTS)) / max(rest[0, 1] - sole_level(rest), 0.1)
        rest = REST_JOINTS
    arrays: dict[str, Any] = {
        "codecVersion": np.int32(_CODEC_VERSION),
        "smplVersion": np.int32(_SMPLX),
        "gender": np.int32(GENDERS.index(clip.gender) if clip.gender in GENDERS else 0),
        "shapeParameters": clip.betas.astype(np.float32),
        "frameCount": np.int32(len(clip)),
        "frameRate": np.float32(clip.rate),
        "bodyTranslation": (pelvis - rest[0]).astype(np.float32),
        "bodyPose": poses[:, :BODY_JOINT_COUNT],
        "headPose": poses[:, BODY_JOINT_COUNT : FINGERS[0].start],
        "leftHandPose": poses[:, FINGERS[0]],
        "rightHandPose": poses[:, FINGERS[1]],
    }
    if "expression" in clip.channels:
        arrays["expressionParameters"] = clip.channels["expression"].astype(np.float32)
    np.savez_compressed(file, **arrays)
