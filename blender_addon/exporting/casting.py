"""From a double's samples to a figure: the game skeleton, and where each mesh sits on it."""

from typing import NamedTuple

import bpy
import numpy as np

from posewright.motion.rotations import nearest_rotation

from .character import holding_bone, is_weighted
from .double import Samples
from .figure import Animation, Skeleton
from .game_bones import ROOT, game_parents

_SLIP = 1e-3  # of its own size: a mesh that strays further from its holder moves by itself


class Seat(NamedTuple):
    matrix: np.ndarray  # in the world, at rest
    skinned: bool
    bone: str | None  # holds an unskinned mesh; None for the armature itself


class _Node(NamedTuple):
    parent: str | None  # None for the armature
    length: float
    paths: list[np.ndarray]  # (T, 4, 4) in the world: at rest, then for each animation


def cast(
    rig: bpy.types.Object, armature: bpy.types.Armature, rest: Samples, performed: dict[str, Samples]
) -> tuple[Skeleton, list[Animation], dict[bpy.types.Object, Seat]]:
    """`armature` is the double's."""
    every = [rest, *performed.values()]
    holders = {mesh: holding_bone(mesh, rig) for mesh in rest.meshes if not is_weighted(mesh, rig)}
    parents = game_parents(armature, set(filter(None, holders.values())))
    nodes = {
        name: _Node(parent, armature.bones[name].length, [samples.bones[name] for samples in every])
        for name, parent in parents.items()
    }
    on_armature = _Node(None, max(node.length for node in nodes.values()), [samples.rig for samples in every])

    seats = {}
    for mesh, (matrix,) in rest.meshes.items():
        bone = holders.get(mesh)
        holder = nodes[bone] if bone else on_armature
        if mesh in holders and _slips(paths := [samples.meshes[mesh] for samples in every], holder.paths):
            # Engines animate bones, so a prop with its own motion gets one.
            start = rest.rig[0] @ _rigid(np.linalg.inv(rest.rig[0]) @ matrix)
            own = _Node(bone, holder.length, [path @ np.linalg.inv(matrix) @ start for path in paths])
            nodes[bone := _unused(f"{mesh.name[:48]} Bone", nodes)] = own
        seats[mesh] = Seat(matrix, mesh not in holders, bone)

    tops = [name for name, node in nodes.items() if node.parent is None]
    if len(tops) > 1 and rig.name.partition(".")[0].lower() != ROOT:  # for Unreal, an object of that name is the root
        root = _unused(ROOT, nodes)
        nodes |= {name: nodes[name]._replace(parent=root) for name in tops} | {root: on_armature}

    order = [name for name, node in nodes.items() if node.parent is None]
    for name in order:
        order += [child for child, node in nodes.items() if node.parent == name]
    index = {None: 0} | {name: number for number, name in enumerate(order, 1)}
    ordered = [on_armature, *(nodes[name] for name in order)]
    (at_rest,), *poses = (np.stack(paths, 1) for paths in zip(*(node.paths for node in ordered)))
    skeleton = Skeleton(
        names=[rig.name, *order],
        parents=[-1, *(index[node.parent] for node in ordered[1:])],
        rest=at_rest,
        lengths=np.array([node.length for node in ordered]),
    )
    animations = [
        Animation(name, posed, {mesh.name: values for mesh, values in samples.shapes.items()})
        for (name, samples), posed in zip(performed.items(), poses)
    ]
    return skeleton, animations, seats


def _slips(paths: list[np.ndarray], holder_paths: list[np.ndarray]) -> bool:
    seat = np.linalg.inv(holder_paths[0]) @ paths[0]
    size = abs(paths[0][0, :3, :3]).max()
    return any(abs(holder @ seat - path).max() > _SLIP * max(size, 1) for path, holder in zip(paths, holder_paths))


def _rigid(matrix: np.ndarray) -> np.ndarray:
    rigid = matrix.copy()
    rigid[:3, :3] = nearest_rotation(matrix[:3, :3])
    return rigid


def _unused(name: str, taken: dict[str, _Node]) -> str:
    while name in taken:
        name += "_"
    return name
