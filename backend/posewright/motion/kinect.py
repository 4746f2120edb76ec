"""The 32 joints of Azure Kinect's body tracker, and where they lie on an SMPL-X skeleton."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.skeleton import INDEX, JOINT_COUNT, PARENTS, REST_JOINTS, SIDES

_ARM = (("CLAVICLE", "SPINE_CHEST"), ("SHOULDER", "CLAVICLE_"), ("ELBOW", "SHOULDER_"), ("WRIST", "ELBOW_"))
_HAND = (("HAND", "WRIST_"), ("HANDTIP", "HAND_"), ("THUMB", "WRIST_"))
_LEG = (("HIP", "PELVIS"), ("KNEE", "HIP_"), ("ANKLE", "KNEE_"), ("FOOT", "ANKLE_"))


def _both_sides(chain: tuple[tuple[str, str], ...]) -> dict[str, str]:
    return {
        f"{name}_{side}": parent + side if parent.endswith("_") else parent
        for side in ("LEFT", "RIGHT")
        for name, parent in chain
    }


_TREE = {
    **{"PELVIS": "PELVIS", "SPINE_NAVEL": "PELVIS", "SPINE_CHEST": "SPINE_NAVEL", "NECK": "SPINE_CHEST"},
    **_both_sides(_ARM + _HAND),
    **_both_sides(_LEG),
    **{"HEAD": "NECK", "NOSE": "HEAD"},
    **_both_sides((("EYE", "HEAD"), ("EAR", "HEAD"))),
}
NAMES = tuple(_TREE)  # in the SDK's order
AT = {name: index for index, name in enumerate(NAMES)}
TREE = np.array([AT[parent] for parent in _TREE.values()])

_CARRIED_BY = {
    **{"PELVIS": "pelvis", "SPINE_NAVEL": "pelvis", "SPINE_CHEST": "spine1", "NECK": "spine3", "HEAD": "neck"},
    **{"CLAVICLE": "spine3", "SHOULDER": "_collar", "ELBOW": "_shoulder", "WRIST": "_elbow"},
    **{"HAND": "_wrist", "HANDTIP": "_wrist", "THUMB": "_wrist", "NOSE": "head", "EYE": "head", "EAR": "head"},
    **{"HIP": "pelvis", "KNEE": "_hip", "ANKLE": "_knee", "FOOT": "_ankle"},
}


def _carrier(name: str) -> int:
    part, _, side = name.rpartition("_")
    carrier = _CARRIED_BY.get(name) or _CARRIED_BY[part]
    return INDEX[side.lower() + carrier if carrier.startswith("_") else carrier]


CARRIERS = np.array([_carrier(name) for name in NAMES])  # the SMPL-X joint that moves each


@dataclass(frozen=True, eq=False)
class SensedJoints:
    """One performer at an even rate, in the sensor's space."""

    points: np.ndarray  # (T, 32, 3) metres
    in_range: np.ndarray  # (T, 32) 0..1
    seen: np.ndarray  # (T,) false in the gaps, which are interpolated
    rate: float


def pair(part: str) -> list[int]:
    """The left and right joints of that name."""
    return [AT[f"{part}_LEFT"], AT[f"{part}_RIGHT"]]


def anchors(rest: np.ndarray) -> np.ndarray:
    """Where the tracker's joints (32, 3) lie on a rest skeleton. They stand in for the paper's anchored vertices."""

    def joint(name: str) -> np.ndarray:
        return rest[INDEX[name]]

    middle = np.array([0, 1, 1])
    hips, neck = (joint("left_hip") + joint("right_hip")) / 2 * middle, joint("neck") * middle
    eyes = (joint("left_eye_smplhf") + joint("right_eye_smplhf")) / 2 * middle
    places = {
        "PELVIS": hips,
        "SPINE_NAVEL": hips + (neck - hips) / 3,
        "SPINE_CHEST": hips + (neck - hips) * 0.6,
        "NECK": neck,
        "HEAD": (neck + joint("head") * middle) / 2,
        "NOSE": np.add(eyes, [0, -0.035, 0.035]),
    }
    for side, sign in zip(SIDES, (1, -1)):
        wrist, knuckle = joint(f"{side}_wrist"), joint(f"{side}_middle1")
        sided = {
            part: joint(f"{side}_{part.lower()}") for part in ("SHOULDER", "ELBOW", "WRIST", "HIP", "KNEE", "ANKLE")
        }
        sided |= {
            "CLAVICLE": np.add(neck, [sign * 0.035, -0.035, 0]),
            "HAND": knuckle,
            "HANDTIP": 2 * knuckle - wrist,
            "THUMB": joint(f"{side}_thumb3"),
            "FOOT": np.add(sided["ANKLE"], [sign * 0.04, -0.07, 0.17]),
            "EYE": np.add(eyes, [sign * 0.03, 0, 0]),
            "EAR": np.add(eyes, [sign * 0.085, -0.015, -0.1]),
        }
        places |= {f"{part}_{side.upper()}": place for part, place in sided.items()}
    return np.array([places[name] for name in NAMES])


def measures(points: np.ndarray) -> dict[str, float]:
    """The lengths that shape a skeleton, from the tracker's joints (T, 32, 3)."""
    bones = np.median(np.linalg.norm(points - points[:, TREE], axis=-1), axis=0)

    def width(part: str) -> float:
        return float(np.median(np.linalg.norm(np.diff(points[:, pair(part)], axis=1), axis=-1)))

    return {
        **{part.lower(): float(bones[pair(part)].mean()) for part in ("ELBOW", "WRIST", "KNEE", "ANKLE")},
        "torso": float(bones[1:4].sum()),
        "hip": width("HIP"),
        "shoulder": width("SHOULDER"),
    }


NEUTRAL_MEASURES = measures(anchors(REST_JOINTS)[None])


def skeleton_with(lengths: dict[str, float]) -> np.ndarray:
    """Rest joints (55, 3) that have these `measures`."""
    scales = {name: length / NEUTRAL_MEASURES[name] for name, length in lengths.items()}
    offsets = (REST_JOINTS - REST_JOINTS[list(PARENTS)]) * scales["torso"]
    for part in ("elbow", "wrist", "knee", "ankle"):
        both = [INDEX[f"{side}_{part}"] for side in SIDES]
        offsets[both] *= lengths[part] / np.linalg.norm(offsets[both], axis=-1, keepdims=True)
    rest = REST_JOINTS.copy()
    for joint in range(1, JOINT_COUNT):
        rest[joint] = rest[PARENTS[joint]] + offsets[joint]
    for part in ("hip", "shoulder"):  # level, as the tracker's are, and as far apart
        both = [INDEX[f"{side}_{part}"] for side in SIDES]
        shifts = np.zeros_like(rest)
        shifts[both] = rest[both].mean(0) * [0, 1, 1] + np.outer([0.5, -0.5], [lengths[part], 0, 0]) - rest[both]
        for joint in range(1, JOINT_COUNT):
            shifts[joint] += shifts[PARENTS[joint]]
        rest += shifts
    return rest
