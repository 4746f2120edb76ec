"""The mannequin's shape: turned pieces between ball joints. Metres, with X to its left, Y up and Z forward."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from posewright.motion.filters import gaussian
from posewright.motion.rotations import unit
from posewright.motion.skeleton import FINGERS, INDEX, MIRROR, NAMES
from posewright.retarget.inverse import LEVEL_JOINTS

FLOOR = -1.305
SURFACES = {"Shell": (0.78, 0.72, 0.62), "Joints": (0.05, 0.17, 0.22), "Face": (0.015, 0.02, 0.03)}
_FLIP = np.array([-1.0, 1.0, 1.0])
_X, _Y, _Z = np.eye(3)


def _joints() -> np.ndarray:
    """SMPL-X's skeleton, made symmetric and with straight limbs."""
    joints = LEVEL_JOINTS.copy()
    wrist = (0.675, 0.07, -0.02)
    joints[FINGERS[0]] += wrist - joints[INDEX["left_wrist"]]
    for name, place in {
        "pelvis": (0, -0.37, 0),
        "spine1": (0, -0.27, -0.015),
        "spine2": (0, -0.16, -0.02),
        "spine3": (0, -0.05, -0.015),
        "neck": (0, 0.125, -0.025),
        "head": (0, 0.225, -0.01),
        "jaw": (0, 0.26, 0.01),
        "left_eye_smplhf": (0.031, 0.31, 0.055),
        "left_hip": (0.086, -0.435, -0.005),
        "left_knee": (0.092, -0.825, 0),
        "left_ankle": (0.096, -1.23, -0.03),
        "left_foot": (0.102, -1.283, 0.095),
        "left_collar": (0.04, 0.065, -0.015),
        "left_shoulder": (0.175, 0.07, -0.02),
        "left_elbow": (0.435, 0.07, -0.03),
        "left_wrist": wrist,
    }.items():
        joints[INDEX[name]] = place
    right = [joint for joint, name in enumerate(NAMES) if name.startswith("right")]
    joints[right] = (joints[MIRROR, :] * _FLIP)[right]
    return joints


JOINTS = _joints()
_AT = dict(zip(NAMES, JOINTS))


@dataclass(frozen=True, eq=False)
class Piece:
    points: np.ndarray
    faces: list[list[int]]
    weights: dict[str, np.ndarray]  # of each joint, on every point
    surface: str
    shapes: dict[str, np.ndarray] = field(default_factory=dict)  # ARKit's shapes, as offsets of the points


def pieces() -> list[Piece]:
    left = [*_leg(), *_arm(), *_hand(), *_eye()]
    return [*_trunk(), _mouth(), *left, *map(_mirrored, left)]


def _turned(
    joint: str,
    start: Sequence[float] | np.ndarray,
    end: Sequence[float] | np.ndarray,
    profile: Sequence[tuple[float, float, float]],
    deep: np.ndarray = _Z,
    blunt: float = 8,
    surface: str = "Shell",
    sides: int = 20,
) -> Piece:
    """A closed form from `start` to `end`, through evenly spaced (half width, half depth, offset along `deep`).

    `blunt` says how short its rounded ends are: 2 makes an ellipsoid.
    """
    start, axis = np.asarray(start), np.subtract(end, start)
    wide = unit(np.cross(axis, deep))
    deep = unit(np.cross(wide, axis))
    along = (1 - np.cos(np.linspace(0, np.pi, sides + 2 * len(profile))))[:, None] / 2
    fine = np.linspace(0, 1, 100)
    columns = np.transpose([np.interp(fine, np.linspace(0, 1, len(profile)), column) for column in zip(*profile)])
    width, depth, offset = (np.interp(along, fine, column) for column in gaussian(columns, 35 / len(profile)).T)
    rounding = np.sqrt(1 - abs(2 * along - 1) ** blunt)
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    across, through = width * rounding * np.cos(angles), depth * rounding * np.sin(angles) + offset
    points = (start + along[..., None] * axis + across[..., None] * wide + through[..., None] * deep).reshape(-1, 3)

    # Each end's ring has shrunk to a point, which is kept once.
    grid = np.clip(np.arange(len(points)) - sides + 1, 0, len(points) - 2 * sides + 1).reshape(-1, sides)
    beside = np.roll(grid, -1, 1)
    quads = np.stack([grid[:-1], grid[1:], beside[1:], beside[:-1]], -1).reshape(-1, 4).tolist()
    points = points[sides - 1 : 1 - sides]
    return Piece(points, [list(dict.fromkeys(quad)) for quad in quads], {joint: np.ones(len(points))}, surface)


def _ball(joint: str, radius: float, sides: int = 16) -> Piece:
    top, bottom = _AT[joint] + radius * _Y, _AT[joint] - radius * _Y
    return _turned(joint, top, bottom, [(radius, radius, 0)], blunt=2, surface="Joints", sides=sides)


def _limb(
    joint: str, end: np.ndarray, gap: float, profile: Sequence[tuple[float, float, float]], sides: int = 20
) -> Piece:
    step = gap * unit(end - _AT[joint])
    deep = _Y if abs(step[2]) > 0.3 * gap else _Z
    return _turned(joint, _AT[joint] + step, end - step, profile, deep, blunt=12 if sides > 10 else 5, sides=sides)


def _bending(piece: Piece, heights: dict[str, float]) -> Piece:
    """Skin a piece to several joints, each of which has all of it at the given height."""
    peaks = zip(heights, np.eye(len(heights)))
    weights = {joint: np.interp(piece.points[:, 1], list(heights.values()), peak).round(3) for joint, peak in peaks}
    return replace(piece, weights=weights)


def _mirrored(piece: Piece) -> Piece:
    return Piece(
        piece.points * _FLIP,
        [face[::-1] for face in piece.faces],
        {joint.replace("left", "right"): weights for joint, weights in piece.weights.items()},
        piece.surface,
        {shape.replace("Left", "Right"): offsets * _FLIP for shape, offsets in piece.shapes.items()},
    )


def _trunk() -> Iterator[Piece]:
    hips = [(0.06, 0.07, 0), (0.14, 0.105, -0.012), (0.158, 0.104, -0.008), (0.128, 0.088, 0)]
    yield _turned("pelvis", (0, -0.515, 0), (0, -0.29, 0), hips, blunt=6, sides=28)
    waist = _turned("spine1", (0, -0.38, 0), (0, -0.1, 0), [(0.112, 0.08, 0)], surface="Joints", sides=28)
    yield _bending(waist, {"pelvis": -0.33, "spine1": -0.23, "spine2": -0.13})
    ribs = [
        (0.118, 0.086, 0.002),
        (0.134, 0.1, 0.004),
        (0.155, 0.114, 0.004),
        (0.165, 0.1, -0.008),
        (0.13, 0.066, -0.024),
    ]
    chest = _turned("spine3", (0, -0.235, 0), (0, 0.135, 0), ribs, blunt=7, sides=28)
    yield _bending(chest, {"spine1": -0.26, "spine2": -0.14, "spine3": -0.02})
    neck = _turned("neck", (0, 0.08, -0.03), (0, 0.27, -0.008), [(0.048, 0.048, 0), (0.038, 0.04, 0)], surface="Joints")
    yield _bending(neck, {"spine3": 0.1, "neck": 0.17, "head": 0.25})
    skull = [
        (0.05, 0.045, 0.045),
        (0.07, 0.083, 0.016),
        (0.076, 0.094, 0.003),
        (0.082, 0.098, 0),
        (0.08, 0.095, -0.004),
    ]
    yield _turned("head", (0, 0.19, 0), (0, 0.42, 0), skull, blunt=2.8, sides=28)
    yield _turned(
        "head", (0, 0.266, 0.094), (0, 0.315, 0.089), [(0.014, 0.017, 0), (0.004, 0.005, 0)], blunt=2.5, sides=12
    )


def _leg() -> Iterator[Piece]:
    yield from (_ball("left_hip", 0.064), _ball("left_knee", 0.046), _ball("left_ankle", 0.032))
    thigh = [(0.07, 0.076, 0), (0.074, 0.08, 0.004), (0.062, 0.067, 0.004), (0.048, 0.05, 0)]
    yield _limb("left_hip", _AT["left_knee"], 0.012, thigh)
    shin = [(0.044, 0.046, 0), (0.056, 0.06, -0.01), (0.044, 0.047, -0.005), (0.032, 0.034, 0), (0.029, 0.031, 0)]
    yield _limb("left_knee", _AT["left_ankle"], 0.012, shin)
    foot = [(0.032, 0.036, 0.028), (0.038, 0.044, 0.032), (0.043, 0.034, 0.024), (0.047, 0.022, 0.015)]
    toes = [(0.046, 0.021, 0.015), (0.04, 0.015, 0.011)]
    for joint, back, front, profile in (("left_ankle", -0.085, 0.105, foot), ("left_foot", 0.085, 0.165, toes)):
        piece = _turned(joint, (0.094 + 0.07 * back, FLOOR, back), (0.094 + 0.07 * front, FLOOR, front), profile, _Y, 5)
        yield replace(piece, points=np.maximum(piece.points, [-np.inf, FLOOR, -np.inf]))


def _arm() -> Iterator[Piece]:
    yield _turned(
        "left_collar", (0.02, 0.075, -0.025), (0.17, 0.072, -0.02), [(0.05, 0.055, 0), (0.044, 0.05, 0)], blunt=4
    )
    yield from (_ball("left_shoulder", 0.048), _ball("left_elbow", 0.033), _ball("left_wrist", 0.021))
    upper = [(0.05, 0.049, 0), (0.047, 0.046, 0), (0.041, 0.042, 0), (0.033, 0.034, 0)]
    yield _limb("left_shoulder", _AT["left_elbow"], 0.01, upper)
    forearm = [(0.033, 0.035, 0), (0.038, 0.041, 0), (0.028, 0.032, 0), (0.019, 0.025, 0)]
    yield _limb("left_elbow", _AT["left_wrist"], 0.009, forearm)


def _hand() -> Iterator[Piece]:
    wrist = _AT["left_wrist"]
    palm = [(0.025, 0.018, 0), (0.042, 0.017, -0.004), (0.047, 0.012, -0.003)]
    yield _turned("left_wrist", wrist + 0.008 * _X, wrist + np.array([0.103, -0.004, -0.012]), palm, _Y, 5)
    for finger, radius in (
        ("thumb", 0.0112),
        ("index", 0.0092),
        ("middle", 0.0094),
        ("ring", 0.0088),
        ("pinky", 0.0078),
    ):
        joints = [f"left_{finger}{number}" for number in (1, 2, 3)]
        places = [_AT[joint] for joint in joints]
        for joint, end, taper in zip(joints, [*places[1:], 2.1 * places[2] - 1.1 * places[1]], (1.0, 0.93, 0.86)):
            yield _ball(joint, 0.92 * radius * taper, 8)
            yield _limb(joint, end, 0.001, [(radius * size, radius * size, 0) for size in (taper, taper - 0.07)], 10)


def _feature(joint: str, start: tuple[float, ...], end: tuple[float, ...], half_height: float) -> Piece:
    return _turned(joint, start, end, [(half_height, 0.005, 0)], blunt=2, surface="Face", sides=12)


def _eye() -> Iterator[Piece]:
    eye = _feature("left_eye_smplhf", (0.022, 0.31, 0.092), (0.041, 0.31, 0.084), 0.0115)
    opening = (eye.points - [0, 0.307, 0]) * _Y
    yield replace(eye, shapes={"eyeBlinkLeft": -0.88 * opening, "eyeWideLeft": 0.25 * opening})
    brow = _feature("head", (0.014, 0.337, 0.093), (0.052, 0.335, 0.073), 0.0028)
    outer = (brow.points[:, :1] - 0.014) / 0.038
    shapes = {"browInnerUp": 0.011 * (1 - outer), "browOuterUpLeft": 0.01 * outer, "browDownLeft": 0.005 * outer - 0.01}
    yield replace(brow, shapes={shape: lift * _Y for shape, lift in shapes.items()})


def _mouth() -> Piece:
    mouth = _feature("head", (-0.022, 0.247, 0.091), (0.022, 0.247, 0.091), 0.0025)
    across, gap = mouth.points[:, :1] / 0.022, (mouth.points[:, 1:2] - 0.247) / 0.0025
    shapes = {
        "jawOpen": (0.011 * gap - 0.008 * (1 - across**2)) * _Y,
        "mouthPucker": -0.011 * across * _X + 0.003 * gap * _Y + 0.004 * across**2 * _Z,
    }
    for side, corner in (("Left", np.maximum(across, 0) ** 2), ("Right", np.minimum(across, 0) ** 2)):
        shapes[f"mouthSmile{side}"] = corner * (0.011 * _Y + 0.005 * across * _X)
        shapes[f"mouthFrown{side}"] = corner * -0.007 * _Y
    return replace(mouth, points=mouth.points - 0.005 * across**2 * _Z, shapes=shapes)
