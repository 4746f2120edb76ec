"""What the body network's inner layers hold at the joints and between them. The relief is read from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.motion.skeleton import INDEX, SIDES
from posewright.networks.layers import sigmoid

# The landmarks that stand for joints.
JOINTS = [marks.NOSE, *marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS]
JOINTS += [*marks.HIPS, *marks.KNEES, *marks.ANKLES, *marks.TOES]
# The joint whose axes are read at each of those.
_PAIRS = ("shoulder", "wrist", "hip", "ankle", "foot")
_ARMS, _LEGS = np.split([INDEX[f"{side}_{name}"] for name in _PAIRS for side in SIDES], [4])
CARRIERS = [INDEX["head"], *[INDEX["spine3"]] * 2, *_ARMS.tolist(), *[INDEX["pelvis"]] * 2, *_LEGS.tolist()]
_LIMBS = [
    *zip(marks.SHOULDERS + marks.ELBOWS, marks.ELBOWS + marks.WRISTS),
    *zip(marks.HIPS + marks.KNEES, marks.KNEES + marks.ANKLES),
]
_TRUNK = marks.SHOULDERS[0], marks.HIPS[1]
_SPOTS = np.array([*zip(JOINTS, JOINTS), *_LIMBS, _TRUNK])  # each lies midway between two landmarks
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


@dataclass(frozen=True, eq=False)
class Cues:
    """In the crop's own axes."""

    answers: np.ndarray  # the network's outputs, each scaled to about 1
    spots: np.ndarray  # (24, 312): all the maps' channels


def cues_of(
    places: np.ndarray,
    world: np.ndarray,
    visibility: np.ndarray,
    peaks: np.ndarray,
    heat: np.ndarray,
    maps: Sequence[np.ndarray],
) -> Cues:
    """`places` (33, 3) are in crop sides, with the network's own depth last."""
    across, depths = (5 * (places[:, :2] - 0.5)).clip(-4, 4), 3 * places[:, 2].clip(-1.5, 1.5)
    landmarks = [across.ravel(), 3 * world.ravel(), depths, visibility - 0.7, 2.5 * (peaks - 0.55)]
    answers = np.concatenate([*landmarks, *_summits(heat, places[JOINTS, :2])])
    spots = places[_SPOTS, :2].mean(1)
    return Cues(answers.astype(np.float32), np.hstack([_sampled(each, spots) for each in maps]))


def _summits(heat: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The way from each joint's landmark to the highest point of its heat map, and how high that is."""
    cells = heat[::2, ::2, JOINTS]
    side, cells = len(cells), cells.reshape(-1, len(JOINTS))
    rows, columns = np.divmod(cells.argmax(0), side)
    heights = sigmoid(cells.max(0))
    ways = (10 * (np.column_stack([columns, rows]) / side - places)).clip(-4, 4) * np.sqrt(heights)[:, None]
    return ways.ravel(), 2.5 * (heights - 0.55)


def _sampled(cells: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """A map (side, side, channels) at `spots` (N, 2), bilinearly."""
    at = (spots * len(cells)).clip(0, len(cells) - 1.001)[:, None]
    corners = at.astype(int) + _CORNERS
    shares = (1 - np.abs(at - corners)).prod(-1, dtype=np.float32)
    return (shares[:, None] @ cells[corners[..., 1], corners[..., 0]])[:, 0]
