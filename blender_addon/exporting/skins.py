"""How far the skin in a file, which only blends its bones' matrices, lies from the skin that Blender shows."""

from collections.abc import Iterator, Sequence

import bpy
import numpy as np

from .double import Double

_FRAMES_TRIED = 6
_VERTICES_TRIED = 2000
_UNSEEN = 0.005  # metres


class Skins:
    """Watches `meshes`, by their originals, for a file that keeps `most_bones` for each vertex."""

    def __init__(self, double: Double, meshes: Sequence[bpy.types.Object], most_bones: int | None) -> None:
        self._double, self._most_bones = double, most_bones
        self._bones = [bone for bone in double.rig.data.bones if bone.use_deform]
        self._errors = {mesh: 0.0 for mesh in meshes if _skinning(mesh) and mesh.data.vertices}
        self._weights = {mesh: self._weights_of(mesh) for mesh in self._errors}

    def compare(self, frames: Sequence[int]) -> None:
        """Try some of these frames of what the double plays."""
        tried = list(frames)[:: len(frames) // _FRAMES_TRIED + 1] if self._errors else []
        blended = [self._blended(frame) for frame in tried]
        self._show_skinning(True)
        for frame, in_file in zip(tried, blended):
            graph = self._double.evaluated(frame)
            for mesh, points in in_file.items():
                error = np.linalg.norm(self._points(mesh, graph) - points, axis=1).max()
                self._errors[mesh] = max(self._errors[mesh], float(error))
        self._show_skinning(False)

    def doubts(self, metres: float) -> Iterator[str]:
        """`metres` are in one unit."""
        if far := [mesh for mesh, error in self._errors.items() if error * metres > _UNSEEN]:
            worst = max(far, key=self._errors.__getitem__)
            others = f" and {len(far) - 1} more" if len(far) > 1 else ""
            distance = f"{1000 * metres * self._errors[worst]:.0f} mm"
            causes = " or ".join(self._causes(worst)) or "all that its Armature modifiers do"
            yield f"The skin of {worst.name}{others} is off by about {distance}: the file cannot hold {causes}"

    def _causes(self, mesh: bpy.types.Object) -> Iterator[str]:
        modifiers = _skinning(mesh)
        if any(self._double.copies.get(modifier.object) != self._double.rig for modifier in modifiers):
            yield "a second armature"
        if any(modifier.use_bone_envelopes for modifier in modifiers):
            yield "bone envelopes"
        if any(modifier.use_deform_preserve_volume for modifier in modifiers):
            yield "Preserve Volume"
        if any(bone.bbone_segments > 1 and bone.name in mesh.vertex_groups for bone in self._bones):
            yield "bendy bones"
        if self._most_bones and np.count_nonzero(self._weights[mesh], axis=1).max() > self._most_bones:
            yield f"more than {self._most_bones} bones for a vertex"

    def _weights_of(self, mesh: bpy.types.Object) -> np.ndarray:
        """(vertices tried, bones)"""
        index = {bone.name: column for column, bone in enumerate(self._bones)}
        columns = {group.index: index[group.name] for group in mesh.vertex_groups if group.name in index}
        vertices = self._double.meshes[mesh].data.vertices
        weights = np.zeros((len(tried := _tried(len(vertices))), len(index)))
        for row, vertex in enumerate(tried):
            for entry in vertices[vertex].groups:
                if entry.group in columns:
                    weights[row, columns[entry.group]] = entry.weight
        return weights

    def _blended(self, frame: int) -> dict[bpy.types.Object, np.ndarray]:
        graph = self._double.evaluated(frame)
        rig = self._double.rig.evaluated_get(graph)
        world, from_world = rig.matrix_world, rig.matrix_world.inverted_safe()
        poses = (rig.pose.bones[bone.name].matrix @ bone.matrix_local.inverted_safe() for bone in self._bones)
        moves = np.array([world @ pose @ from_world for pose in poses]).reshape(-1, 4, 4)[:, :3] - np.eye(4)[:3]
        blended = {}
        for mesh, every in self._weights.items():
            points, weights = self._points(mesh, graph), every.copy()
            if self._most_bones:
                np.put_along_axis(weights, np.argsort(-weights, axis=1)[:, self._most_bones :], 0, axis=1)
            mixed = np.tensordot(weights / np.maximum(weights.sum(1, keepdims=True), 1e-4), moves, 1)
            blended[mesh] = points + np.einsum("vij,vj->vi", mixed[..., :3], points) + mixed[..., 3]
        return blended

    def _points(self, mesh: bpy.types.Object, graph: bpy.types.Depsgraph) -> np.ndarray:
        """The vertices tried, in the world."""
        shown = self._double.meshes[mesh].evaluated_get(graph)
        local, world = np.empty((len(shown.data.vertices), 3), np.float32), np.array(shown.matrix_world)
        shown.data.vertices.foreach_get("co", local.ravel())
        return local[_tried(len(local))] @ world[:3, :3].T + world[:3, 3]

    def _show_skinning(self, shown: bool) -> None:
        for mesh in self._errors:
            for modifier in _skinning(mesh):
                own = self._double.meshes[mesh].modifiers[modifier.name]
                own.object, own.show_viewport = self._double.copies.get(modifier.object, modifier.object), shown


def _skinning(mesh: bpy.types.Object) -> list[bpy.types.Modifier]:
    return [each for each in mesh.modifiers if each.type == "ARMATURE" and each.show_viewport and each.object]


def _tried(vertices: int) -> range:
    return range(0, vertices, vertices // _VERTICES_TRIED + 1)
