"""BVH of any skeleton: metres, Y up, as Blender's importer and `posewright convert` have it."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from posewright.motion.rotations import nearest_rotation, rotate, transpose
from posewright.retarget.curves import rotation_values

from .figure import Animation, GameCharacter, y_up

_POSITIONS, _ROTATIONS = "Xposition Yposition Zposition", "Zrotation Xrotation Yrotation"
_SLACK = 1e-4  # metres: a joint that strays further from its offset gets position channels


def write_bvh(figure: GameCharacter, animation: Animation, path: Path) -> None:
    skeleton = figure.skeleton
    rest, poses = (y_up(figure.metres) @ matrices for matrices in (skeleton.rest, animation.poses))
    parents = list(skeleton.parents)
    root = parents.index(0) if parents.count(0) == 1 else 0  # the object is a joint only where it joins several bones
    heads, rest_heads = poses[..., :3, 3], rest[:, :3, 3]
    turns = nearest_rotation(poses[..., :3, :3] @ np.linalg.inv(rest[:, :3, :3]))

    offsets = rest_heads - rest_heads[parents]
    places = rotate(transpose(turns[:, parents]), heads - heads[:, parents])
    local = transpose(turns[:, parents]) @ turns
    # Some readers add the root's offset to its position and some do not; at zero they agree.
    offsets[root], places[:, root], local[:, root] = 0, heads[:, root], turns[:, root]
    angles = np.degrees(rotation_values(local, "YXZ"))[..., [2, 0, 1]]
    tips = rest[:, :3, 1] * skeleton.lengths[:, None]
    columns: list[np.ndarray] = []

    def joint(node: int) -> Iterator[str]:
        moves = node == root or abs(places[:, node] - offsets[node]).max() > _SLACK
        columns.extend([places[:, node], angles[:, node]] if moves else [angles[:, node]])
        body = [
            _offset(offsets[node]),
            f"CHANNELS 6 {_POSITIONS} {_ROTATIONS}" if moves else f"CHANNELS 3 {_ROTATIONS}",
        ]
        below = [line for child, parent in enumerate(parents) if parent == node for line in joint(child)]
        yield f"{'ROOT' if node == root else 'JOINT'} {names[node]}"
        yield from _braced(body + (below or ["End Site", *_braced([_offset(tips[node])])]))

    names = _words(skeleton.names[::-1])[::-1]  # bones have the first claim to a name
    header = ["HIERARCHY", *joint(root), "MOTION", f"Frames: {len(poses)}", f"Frame Time: {1 / figure.rate:.9f}"]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\n".join(header) + "\n")
        np.savetxt(file, np.hstack(columns), fmt="%.6f")


def _words(names: list[str]) -> list[str]:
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
