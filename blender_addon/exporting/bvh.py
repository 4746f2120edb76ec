"""A character's motion as BVH: metres, Y up, as Blender's importer and `posewright convert` have it."""

from pathlib import Path

import numpy as np

from posewright.motion.rotations import nearest_rotation, rotate, transpose
from posewright.writers import bvh

from .figure import Animation, GameCharacter, y_up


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
    places[:, root], local[:, root] = heads[:, root], turns[:, root]
    tips = rest[:, :3, 1] * skeleton.lengths[:, None]
    with path.open("wb") as file:
        bvh.write_bvh(bvh.BvhMotion(skeleton.names, parents, root, offsets, tips, places, local, figure.rate), file)
