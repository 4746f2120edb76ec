"""Reading a character's meshes at rest, for the volumes that its motion is fitted to."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from posewright.motion.rotations import rotate
from posewright.retarget import rigify
from posewright.retarget.body import RigBody
from posewright.retarget.collision.edits import Edit, edits_from_text
from posewright.retarget.collision.meshes import INFLUENCES, Mesh
from posewright.retarget.collision.shape import CharacterShape
from posewright.retarget.settings import Settings

from ..animation.face_actions import meshes_of

_MOST_WEIGHED = 25_000  # vertices of one mesh: Blender gives their weights only one at a time


def stored_edits(rig: bpy.types.Object) -> dict[str, Edit]:
    return edits_from_text(rig.posewright_volumes, f"The volumes stored on {rig.name}")


def read_shape(rig: bpy.types.Object, body: RigBody, settings: Settings) -> CharacterShape | None:
    """None if the settings have no use for it."""
    return CharacterShape(body, read_meshes(rig, body), stored_edits(rig)) if settings.fits_contact else None


def read_meshes(rig: bpy.types.Object, body: RigBody) -> list[Mesh]:
    """With their modifiers and shape keys. Hidden ones, such as spare outfits, count only if all are hidden."""
    in_scene = set(bpy.context.scene.objects)
    things = [thing for thing in meshes_of(rig) if thing in in_scene and (_is_skinned(thing, rig) or _bone(thing, rig))]
    things = [thing for thing in things if thing.visible_get()] or things
    if not things:
        return []
    with _at_rest(rig):
        graph = bpy.context.evaluated_depsgraph_get()
        meshes = [_read(thing, thing.evaluated_get(graph), rig, body.rig.index) for thing in things]
    if (motions := _left_posed(rig, body)) is not None:
        for mesh in meshes:
            blended = np.einsum("sk,skij->sij", mesh.weights, motions[mesh.bones] - np.eye(4))
            blended /= np.maximum(mesh.weights.sum(1), 1e-9)[:, None, None]
            mesh.vertices[mesh.weighed] += rotate(blended[:, :3, :3], mesh.vertices[mesh.weighed]) + blended[:, :3, 3]
    return meshes


def _left_posed(rig: bpy.types.Object, body: RigBody) -> np.ndarray | None:
    """How (B, 4, 4) the bones beyond the body's own have been moved from rest, if any has. A bake leaves them so."""
    described, motions = body.rig, np.tile(np.eye(4), (len(body.rig), 1, 1))
    if rigify.is_generated(described):
        return None
    within = {above for bone in body.bones if bone >= 0 for above in described.lineage[bone]}
    for bone, parent in enumerate(described.parents):
        if bone not in within and not within.isdisjoint(described.lineage[bone]):
            posed = rig.pose.bones[described.names[bone]]
            rest = posed.bone.matrix_local
            motions[bone] = motions[parent] @ np.array(rest @ posed.matrix_basis @ rest.inverted_safe())
    return motions if abs(motions - np.eye(4)).max() > 1e-3 else None


@contextmanager
def _at_rest(rig: bpy.types.Object) -> Iterator[None]:
    position, rig.data.pose_position = rig.data.pose_position, "REST"
    try:
        yield
    finally:
        rig.data.pose_position = position
        bpy.context.view_layer.update()


def _is_skinned(thing: bpy.types.Object, rig: bpy.types.Object) -> bool:
    deformed = any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in thing.modifiers)
    return deformed or (thing.parent == rig and thing.parent_type == "ARMATURE")


def _bone(thing: bpy.types.Object, rig: bpy.types.Object) -> str:
    """The bone that carries an object, if one does."""
    while thing.parent and thing.parent != rig:
        thing = thing.parent
    return thing.parent_bone if thing.parent == rig and thing.parent_type == "BONE" else ""


def _read(thing: bpy.types.Object, evaluated: bpy.types.Object, rig: bpy.types.Object, index: dict[str, int]) -> Mesh:
    mesh = evaluated.data
    to_rig = np.array(rig.matrix_world.inverted_safe() @ evaluated.matrix_world)
    vertices = _values(mesh.vertices, "co", np.float32, 3) @ to_rig[:3, :3].T + to_rig[:3, 3]
    weighed = np.arange(len(vertices))
    if len(weighed) > _MOST_WEIGHED:
        weighed = np.sort(np.random.default_rng(0).choice(weighed, _MOST_WEIGHED, replace=False))
    bones, weights = np.zeros((len(weighed), INFLUENCES), int), np.zeros((len(weighed), INFLUENCES))
    if _is_skinned(thing, rig):
        deforming = {bone.name for bone in rig.data.bones if bone.use_deform}
        groups = [index[group.name] if group.name in deforming else -1 for group in thing.vertex_groups]
        _weigh(mesh, weighed, groups, bones, weights)
    if (carrier := _bone(thing, rig)) in index:
        unweighted = weights[:, 0] == 0
        bones[unweighted, 0], weights[unweighted, 0] = index[carrier], 1
    slots = _values(mesh.polygons, "material_index", np.int32).repeat(_values(mesh.polygons, "loop_total", np.int32))
    corners = _values(mesh.loops, "vertex_index", np.int32)
    materials = {slot.name: corners[slots == number] for number, slot in enumerate(thing.material_slots)}
    return Mesh(thing.name, vertices, _values(mesh.edges, "vertices", np.int32, 2), materials, weighed, bones, weights)


def _weigh(
    mesh: bpy.types.Mesh, weighed: np.ndarray, groups: list[int], bones: np.ndarray, weights: np.ndarray
) -> None:
    """Fill in the weightiest bones of each of those vertices. `groups` has each vertex group's bone, or -1."""
    vertices = mesh.vertices
    entries = [
        (row, groups[each.group], each.weight)
        for row, vertex in enumerate(weighed.tolist())
        for each in vertices[vertex].groups
        if each.group < len(groups)
    ]
    table = np.array(entries).reshape(-1, 3)
    table = table[table[:, 1] >= 0]
    rows, own, shares = table[np.lexsort((-table[:, 2], table[:, 0]))].T
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    kept = ranks < INFLUENCES
    slots = rows[kept].astype(int), ranks[kept]
    bones[slots], weights[slots] = own[kept], shares[kept]


def _values(collection: bpy.types.bpy_prop_collection, name: str, kind: type, width: int = 1) -> np.ndarray:
    values: np.ndarray = np.empty(len(collection) * width, kind)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values
