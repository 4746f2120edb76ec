"""How a bake's body and face belong together.

From Blender 4.4 they are one action, with a slot for the rig and one for each mesh's shape keys. Before that, each
mesh's face is an action of its own, which the body's action points to.
"""

from typing import Any, NamedTuple

import bpy

from .actions import SLOTTED, Draft, curves_of
from .heard import Played, frames_of, played_by
from .stack import playing_actions

FACES = "posewright_faces"  # on the body's action: {the shape keys' name: their action}
HAS_FACE = "posewright_face"


class FaceAction(NamedTuple):
    action: bpy.types.Action
    slot: Any  # None before Blender 4.4


def meshes_of(rig: bpy.types.Object) -> list[bpy.types.Object]:
    """The mesh objects that the rig deforms or carries."""
    children = set(rig.children_recursive)
    return [
        thing
        for thing in bpy.data.objects
        if thing.type == "MESH"
        and (thing in children or any(mod.type == "ARMATURE" and mod.object == rig for mod in thing.modifiers))
    ]


def shape_keys_of(rig: bpy.types.Object) -> list[bpy.types.Key]:
    return list({thing.data.shape_keys: None for thing in meshes_of(rig) if thing.data.shape_keys})


def face_actions(rig: bpy.types.Object, action: bpy.types.Action) -> dict[bpy.types.Key, FaceAction]:
    """What each of the rig's meshes should play while the rig plays `action`, on any Blender.

    Meshes for which `action` has no face are left out. `actions.set_action(key, *face)` plays one.
    """
    keys, offered = shape_keys_of(rig), _faces_in(action)
    names = {key.name for key in keys}
    found = {}
    for key in keys:
        # After a renaming, or on another copy of the character, the curves still tell whose they are.
        fitting = [face for name, face in offered.items() if name not in names and _fits(face, key)]
        fullest = max(fitting, key=lambda face: len(curves_of(*face)), default=None)
        if face := offered.get(key.name) or fullest or _by_name(action, key):
            found[key] = face
    return found


def stray_faces(rig: bpy.types.Object) -> list[bpy.types.Action]:
    """The baked faces that show although their bodies do not play, as when a body's track is muted."""
    own, shown = _own_faces(rig), dict.fromkeys(each.action for each in _played_faces(rig))
    return [action for action in shown if HAS_FACE in action and action not in own]


def played_frames(rig: bpy.types.Object) -> range:
    """From the first frame of what is heard, with its faces, to the last; empty if nothing is."""
    own = _own_faces(rig)
    return frames_of([*played_by(rig), *(each for each in _played_faces(rig) if each.action in own)])


def _own_faces(rig: bpy.types.Object) -> set[bpy.types.Action]:
    """Those of the actions that the rig plays."""
    return {face.action for body in playing_actions(rig) for face in face_actions(rig, body).values()}


def _played_faces(rig: bpy.types.Object) -> list[Played]:
    return [each for key in shape_keys_of(rig) for each in played_by(key)]


def rest_shapes(key: bpy.types.Key, face: FaceAction) -> None:
    """For a face that stops playing: Blender would leave its shape keys as they last were."""
    paths = {curve.data_path for curve in curves_of(*face)}
    if not face.action.library:
        face.action.use_fake_user = True
    for block in key.key_blocks:
        if block.path_from_id("value") in paths:
            block.value = 0


def with_faces(action: bpy.types.Action) -> list[bpy.types.Action]:
    return [action, *filter(None, action.get(FACES, {}).values())]


def rename_faces(action: bpy.types.Action, before: str) -> None:
    """Those that are actions of their own, and are named after what the body was called."""
    for name, face in action.get(FACES, {}).items():
        if face and face.name.startswith(f"{before} ") and (key := bpy.data.shape_keys.get(name)):
            face.name = f"{action.name} {key.user.name}"


def face_of_another(face: bpy.types.Action, body: bpy.types.Action) -> bool:
    """Whether a face that is an action of its own is shared, as the copy of a body shares the original's."""
    return face != body and any(face in with_faces(each)[1:] for each in bpy.data.actions if each != body)


def tie_faces(action: bpy.types.Action, faces: list[Draft]) -> None:
    """Make `faces` the face of `action`."""
    for each in (action, *(face.action for face in faces)):
        each[HAS_FACE] = True
    if apart := {face.owner.name: face.action for face in faces if face.action != action}:
        action[FACES] = apart


def drop_faces(rig: bpy.types.Object, action: bpy.types.Action) -> None:
    for face in {face for face in face_actions(rig, action).values() if face.action == action}:
        action.slots.remove(face.slot)
    for mark in (FACES, HAS_FACE):
        action.pop(mark, None)


def _faces_in(action: bpy.types.Action) -> dict[str, FaceAction]:
    faces = {name: _whole(face) for name, face in action.get(FACES, {}).items() if face}
    for slot in action.slots if SLOTTED else ():
        if slot.target_id_type == "KEY":
            faces[slot.name_display] = FaceAction(action, slot)
    return faces


def _by_name(action: bpy.types.Action, key: bpy.types.Key) -> FaceAction | None:
    """Release 1 tied a face to its body by name alone."""
    face = bpy.data.actions.get(f"{action.name} {key.user.name}") if HAS_FACE in action else None
    return _whole(face) if face else None


def _whole(action: bpy.types.Action) -> FaceAction:
    return FaceAction(action, next(iter(action.slots), None) if SLOTTED else None)


def _fits(face: FaceAction, key: bpy.types.Key) -> bool:
    paths = {curve.data_path for curve in curves_of(*face)}
    return bool(paths) and paths <= {block.path_from_id("value") for block in key.key_blocks}
