"""SMPL, SMPL-H and SMPL-X parameters under the names that AMASS, Meshcapade, GVHMR and WHAM give them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.choices import DEFAULT_RATE, Choices, log
from posewright.formats.fields import Fields
from posewright.formats.hands import with_relaxed_hands
from posewright.formats.limits import check_frames
from posewright.formats.text import quoted
from posewright.formats.upright import stand, with_fitted_size, without_drift
from posewright.motion.clip import Clip
from posewright.motion.gaps import Gaps
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, JOINT_COUNT, REST_JOINTS

if TYPE_CHECKING:
    from posewright.formats.body_model import BodyModel

GENDERS = ("neutral", "male", "female")  # in the order of a .smpl file's codes

# Of each group of names the first that a file has is used, so world space comes before camera space.
_POSE = ("pose_world", "poses", "fullpose", "pose", "smpl_poses", "pose_body", "body_pose", "poses_body")
_ROOT = ("poses_root_world", "root_orient", "global_orient", "poses_root_cam")
_TRANS = ("trans", "transl", "body_translation", "smpl_trans", "translation")
_RATE = ("mocap_frame_rate", "frame_rate", "fps")
_GVHMR = ("smpl_params_global", "pred_smpl_params_global", "smpl_params_incam")
_PARTS = (  # names, first joint, joint count
    (("head_pose",), 22, 3),
    (("pose_jaw", "jaw_pose"), 22, 1),
    (("pose_eye",), 23, 2),
    (("leye_pose",), 23, 1),
    (("reye_pose",), 24, 1),
    (("pose_hand",), 25, 30),
    (("left_hand_pose",), 25, 15),
    (("right_hand_pose",), 40, 15),
)
_ROOTLESS_COUNTS = (21, 23)
_JOINT_COUNTS = (*_ROOTLESS_COUNTS, 22, 24, 52, 55)
_SMPLH_COUNT = 52


def read_parameters(content: Any, choices: Choices, body_model: "BodyModel | None" = None) -> Clip:
    """The motion in an unpacked container."""
    outer = Fields(choices.pick(_people(content)))
    gvhmr = outer.name(*_GVHMR)
    fields = outer.group(*_GVHMR) if gvhmr else outer
    poses, has_fingers, is_smplx = _poses(fields)
    frames = len(poses)

    # GVHMR and WHAM keep every frame of the video, and neither stores its rate.
    stated = fields.scalar(*_RATE) or outer.scalar(*_RATE) or (DEFAULT_RATE if frames == 1 else None)
    in_wham_world = fields.name("pose_world", "poses_root_world") is not None
    trans = fields.per_frame(("trans_world",) if in_wham_world else _TRANS, frames, 3)
    trans = np.zeros((frames, 3)) if trans is None else trans / max(fields.scalar("smpl_scaling") or 1.0, 1e-3)
    if in_wham_world:  # WHAM's path is that of the point between the hips
        hips = REST_JOINTS[[INDEX["left_hip"], INDEX["right_hip"]]].mean(0) - REST_JOINTS[0]
        trans = trans - rotate(axis_angle_to_matrix(poses[:, 0]), hips) - REST_JOINTS[0]

    clip = Clip(poses, trans, choices.frame_rate(stated), gender=_gender(fields))
    if gvhmr and (logits := outer.group("net_outputs").per_frame(("static_conf_logits",), frames, 6)) is not None:
        clip = clip.with_channels(contacts=0.5 + 0.5 * np.tanh(logits[:, [0, 2, 1, 3]] / 2))
    if (seen := fields.per_frame(("frame_ids", "frame_id"), frames, 1)) is not None:
        clip = _with_gaps_filled(clip, seen[:, 0])
    if not has_fingers:
        clip = with_relaxed_hands(clip)

    betas = fields.array("betas", "shape_parameters") if body_model and (is_smplx or gvhmr) else None
    if body_model and betas is not None and betas.ndim and betas.any() and clip.gender == body_model.gender:
        clip = body_model.shaped(clip, betas.reshape(-1, betas.shape[-1]).mean(0))
    else:
        clip = with_fitted_size(clip)

    if gvhmr == "smpl_params_incam" or (fields.name("frame_ids", "frame_id") and not in_wham_world):
        return stand(clip, choices.up, "-y", camera=True)
    if gvhmr or in_wham_world:
        return without_drift(stand(clip, choices.up, "y"))
    return stand(clip, choices.up, "z" if fields.name("mocap_frame_rate") else "y")


def _people(content: Any) -> list[Mapping[Any, Any]]:
    """Each person's parameters, the longest track first."""

    def is_person(value: Any) -> bool:
        return isinstance(value, Mapping) and Fields(value).name(*_POSE, *_GVHMR) is not None

    def length(person: Mapping[Any, Any]) -> int:
        frames = Fields(person).get("frame_ids", "frame_id", *_POSE)
        return len(frames) if isinstance(frames, list) or (isinstance(frames, np.ndarray) and frames.ndim) else 0

    if is_person(content):
        return [content]
    if isinstance(content, Mapping):
        if "v_template" in content:
            raise PosewrightError("it is a body model and holds no motion; give it with --body-model")
        inner = list(islice(content.values(), 1000))
    else:
        inner = list(content[:1000]) if isinstance(content, (list, tuple)) else []
    if people := [value for value in inner if is_person(value)]:
        return sorted(people, key=length, reverse=True)
    keys = [quoted(key) for key in islice(content, 8) if isinstance(key, str)] if isinstance(content, Mapping) else []
    raise PosewrightError("it holds no SMPL poses" + (f", only {', '.join(keys)}" if keys else ""))


def _poses(fields: Fields) -> tuple[np.ndarray, bool, bool]:
    """Poses (T, 55, 3), whether the file gives the fingers, and whether it is SMPL-X's."""
    version = fields.scalar("smpl_version")
    if version in (4, 5):
        raise PosewrightError("it is for the SMPL++ or SKEL skeleton, not for SMPL, SMPL-H or SMPL-X")
    name, values = fields.name(*_POSE), fields.array(*_POSE)
    if values is None:
        raise PosewrightError("it holds no SMPL poses")
    given = _by_joint(values, str(name))
    frames, count = given.shape[:2]
    poses = np.zeros((frames, JOINT_COUNT, 3))
    first = int(count in _ROOTLESS_COUNTS)
    poses[:, first:BODY_JOINT_COUNT] = given[:, : BODY_JOINT_COUNT - first]  # SMPL's last two only curl its mittens
    if count >= _SMPLH_COUNT:
        poses[:, BODY_JOINT_COUNT - count :] = given[:, BODY_JOINT_COUNT:]
        return poses, True, count == JOINT_COUNT

    found = np.zeros(JOINT_COUNT, bool)
    for names, start, size in ((_ROOT, 0, 1),) * first + _PARTS:
        if (part := fields.array(*names)) is None or not part.size:
            continue
        if part.size == frames * size * 9:
            part = matrix_to_axis_angle(part.reshape(frames, size, 3, 3))
        if part.size == frames * size * 3:
            poses[:, start : start + size], found[start : start + size] = part.reshape(frames, size, 3), True
        elif size >= 15:
            log.warning("%s is not a rotation for each finger joint, and is left out", fields.name(*names))
        else:
            raise PosewrightError(f"{fields.name(*names)} has shape {part.shape}, but there are {frames} frames")
    return poses, bool(found[25:].any()), version == 2 or bool(found[22])


def _by_joint(values: np.ndarray, name: str) -> np.ndarray:
    """Axis-angles (T, J, 3) from axis-angles or matrices, flat or not, with or without a batch axis."""
    for count in _JOINT_COUNTS:
        for frame in ((count, 3, 3), (count, 3), (count * 3,), (count * 9,)):
            leading = values.shape[: -len(frame)]
            if values.shape[-len(frame) :] == frame and sum(size != 1 for size in leading) <= 1:
                check_frames(int(np.prod(leading)))
                if np.prod(frame) == count * 3:
                    return values.reshape(-1, count, 3)
                return matrix_to_axis_angle(values.reshape(-1, count, 3, 3))
    raise PosewrightError(f"{name} has shape {values.shape}, not frames of 22, 24, 52 or 55 joint rotations")


def _gender(fields: Fields) -> str:
    value = fields.get("gender")
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if isinstance(value, int) and 0 <= value < len(GENDERS):
        return GENDERS[value]
    return value.lower() if isinstance(value, str) and value.lower() in GENDERS else "neutral"


def _with_gaps_filled(clip: Clip, seen: np.ndarray) -> Clip:
    """Interpolate across the video frames in which a tracker lost its person."""
    if (np.diff(seen) < 1).any():
        raise PosewrightError("its frame_ids do not count upwards")
    check_frames(seen[-1] - seen[0] + 1)
    at = np.arange(seen[0], seen[-1] + 1)
    clip = replace(clip, source_start=max(float(seen[0]), 0) / clip.rate)
    if len(at) == len(seen):
        return clip
    gaps = Gaps(seen, at)
    channels = {"confidence": (gaps.length == 0).astype(float)}
    return replace(clip, poses=gaps.poses(clip.poses), trans=gaps.values(clip.trans), channels=channels)
