"""BVH of any tree of joints."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from posewright.motion.eulers import continuous_eulers

_POSITIONS, _ROTATIONS = "Xposition Yposition Zposition", "Zrotation Xrotation Yrotation"
_SLACK = 1e-4  # metres: a joint that strays further from its offset gets position channels


@dataclass(frozen=True, eq=False)
class BvhMotion:
    """N joints over T frames, in metres with Y up. At rest every joint has the world's axes."""

    names: Sequence[str]
    parents: Sequence[int]
    root: int  # joints that are not under it are left out
    offsets: np.ndarray  # (N, 3): from the parent, at rest
    tips: np.ndarray  # (N, 3): to the end of the joint's bone
    places: np.ndarray  # (T, N, 3): on the parent; the root's is in the world
    rotations: np.ndarray  # (T, N, 3, 3): likewise
    rate: float


def write_bvh(motion: BvhMotion, file: IO[bytes]) -> None:
    names = _words(motion.names[::-1])[::-1]  # children have the first claim to a name
    columns: list[np.ndarray] = []

    def joint(node: int) -> Iterator[str]:
        is_root, places = node == motion.root, motion.places[:, node]
        # Some readers add the root's offset to its position and some do not; at zero they agree.
        offset = np.zeros(3) if is_root else motion.offsets[node]
        moves = is_root or abs(places - offset).max() > _SLACK
        angles = np.degrees(continuous_eulers(motion.rotations[:, node], "YXZ"))[:, [2, 0, 1]]  # the last turn first
        columns.extend([places, angles] if moves else [angles])
        body = [_offset(offset), f"CHANNELS 6 {_POSITIONS} {_ROTATIONS}" if moves else f"CHANNELS 3 {_ROTATIONS}"]
        below = [line for child, parent in enumerate(motion.parents) if parent == node for line in joint(child)]
        yield f"{'ROOT' if is_root else 'JOINT'} {names[node]}"
        yield from _braced(body + (below or ["End Site", *_braced([_offset(motion.tips[node])])]))

    lines = ["HIERARCHY", *joint(motion.root), "MOTION", f"Frames: {len(motion.places)}"]
    file.write("\n".join([*lines, f"Frame Time: {1 / motion.rate:.9f}", ""]).encode())
    np.savetxt(file, np.hstack(columns), fmt="%.6f")


def _words(names: Sequence[str]) -> list[str]:
    """Distinct names without the spaces and braces that readers split at."""
    words: list[str] = []
    for name in names:
        word = re.sub(r"[\s{}]", "_", name)
        while word in words:
            word += "_"
        words.append(word)
    return words


def _offset(vector: np.ndarray) -> str:
    return "OFFSET {:.6f} {:.6f} {:.6f}".format(*vector)


def _braced(lines: list[str]) -> list[str]:
    return ["{", *(f"\t{line}" for line in lines), "}"]
