"""Baking a mended take in place of its last bake, which is kept if the animator has edited it."""

import zlib
from contextlib import ExitStack
from pathlib import Path

import bpy
import numpy as np

from posewright.motion.clip import Clip
from posewright.retarget.flesh.shape import CharacterShape

from ..status import status
from . import stack
from .actions import SLOTTED
from .armature import read_body
from .bake import bake_clip
from .face_actions import FACES, shape_keys_of
from .flesh import read_shape
from .patching import patch, settings_key
from .settings import retarget_settings
from .switching import BAKED

# On an action: the footage that it shows, the options and fixes that made it, and a checksum of it as it was baked.
_FOOTAGE, _RECIPE, _KEYS = "posewright_footage", "posewright_recipe", "posewright_keys"
_SETTINGS = "posewright_settings"
EDITED = "The keys that you edited"


def stamp(rig: bpy.types.Object, action: bpy.types.Action, footage: str, recipe: str) -> None:
    action[_FOOTAGE], action[_RECIPE], action[_KEYS] = footage, recipe, _checksum(rig, action)
    action[_SETTINGS] = settings_key(bpy.context.scene)


class Updater:
    """Keeps a rig playing the latest clip of one piece of footage."""

    def __init__(self, source: Path, footage: str) -> None:
        self._source, self._footage = source, footage
        self._keyed: tuple[str, Clip] | None = None  # the recipe and the clip that the keys last showed
        self._shape: CharacterShape | None = None
        self._has_patched = False

    def __call__(self, rig: bpy.types.Object, clip: Clip, recipe: str) -> bool:
        """False if the rig played this recipe's clip already."""
        old = next((action for action in stack.playing_actions(rig) if action.get(_FOOTAGE) == self._footage), None)
        if old and old.get(_RECIPE) == recipe:
            self._keyed = recipe, clip
            return False
        edited, patched = bool(old and old.get(_KEYS) != _checksum(rig, old)), None
        if old and self._keyed and not edited and _is_patchable(rig, old, self._keyed[0]):
            self._shape = self._shape or read_shape(rig, read_body(rig), retarget_settings(bpy.context.scene))
            patched = patch(rig, self._keyed[1], clip, self._shape)
        action = old if patched else _rebaked(rig, clip, self._source, old, edited)
        stamp(rig, action, self._footage, recipe)
        self._keyed, self._has_patched = (recipe, patched or clip), bool(patched)
        self._shape = self._shape if patched else None
        return True

    def finish(self, rig: bpy.types.Object, clip: Clip) -> bool:
        """Bake the whole clip if the action has patches, whose seams may let a long footfall slide. False if not."""
        action, recipe = stack.active_action(rig), self._keyed[0] if self._keyed else ""
        if not (self._has_patched and action and _is_patchable(rig, action, recipe)):
            return False
        if action.get(_KEYS) != _checksum(rig, action):
            return False
        stamp(rig, _rebaked(rig, clip, self._source, action, edited=False), self._footage, recipe)
        return True


def _is_patchable(rig: bpy.types.Object, action: bpy.types.Action, recipe: str) -> bool:
    its_own = action == stack.active_action(rig) and not action.library and not rig.animation_data.use_tweak_mode
    return its_own and (action.get(_RECIPE), action.get(_SETTINGS)) == (recipe, settings_key(bpy.context.scene))


def _rebaked(
    rig: bpy.types.Object, clip: Clip, source: Path, old: bpy.types.Action | None, edited: bool
) -> bpy.types.Action:
    with ExitStack() as undo:
        for _, _, strip in _strips_of(rig, old):  # or the new motion would continue from its own end
            stack.switch(undo, strip, "mute", True)
        new = bake_clip(bpy.context, rig, clip, source.stem, source)
        undo.pop_all()
    if old:
        name, face_names = old.name, {key: face.name for key, face in old.get(FACES, {}).items() if face}
        if edited or old.library:
            _set_aside(old)
        else:
            _discard(rig, old, new)
        new.name = name
        for key, face in new.get(FACES, {}).items():
            if key in face_names and face_names[key] not in bpy.data.actions:
                face.name = face_names[key]
        new[BAKED] = new.name
        rig.posewright_followed = new.name if stack.active_action(rig) == new else ""
    return new


def _set_aside(action: bpy.types.Action) -> None:
    if not action.library:
        action.name, action.use_fake_user = f"{action.name} (edited)", True
        action[BAKED] = action.name
    status.say("WARNING", f'{EDITED} are kept in the action "{action.name}". The fixes are in a new action')


def _discard(rig: bpy.types.Object, old: bpy.types.Action, new: bpy.types.Action) -> None:
    for owner, track, strip in _strips_of(rig, old):
        track.strips.remove(strip)
        if not track.strips:
            owner.animation_data.nla_tracks.remove(track)
    for action in [action for action in _with_faces(old) if action not in _with_faces(new)]:
        action.use_fake_user = False
        if not action.users:  # another rig may play it too
            bpy.data.actions.remove(action)
        elif action == old:
            action.name += " (before)"


def _with_faces(action: bpy.types.Action) -> list[bpy.types.Action]:
    return [action, *filter(None, action.get(FACES, {}).values())]


def _strips_of(
    rig: bpy.types.Object, action: bpy.types.Action | None
) -> list[tuple[bpy.types.ID, bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    actions = _with_faces(action) if action else []
    owners = [owner for owner in (rig, *shape_keys_of(rig)) if owner.animation_data]
    tracks = [(owner, track) for owner in owners for track in owner.animation_data.nla_tracks]
    return [(owner, track, strip) for owner, track in tracks for strip in track.strips if strip.action in actions]


def _checksum(rig: bpy.types.Object, action: bpy.types.Action) -> str:
    """Of all that an animator edits: keys, handles, modifiers, and where and how its strips play."""
    strips = [strip for owner, _, strip in _strips_of(rig, action) if owner == rig]
    facts = [(each.frame_start, each.frame_end, each.blend_type, each.blend_in, each.blend_out) for each in strips]
    total = zlib.crc32(repr([facts, len(action.pose_markers)]).encode())
    for curve in (curve for each in _with_faces(action) for curve in _all_curves(each)):
        own = (curve.data_path, curve.array_index, curve.mute, curve.extrapolation, len(curve.modifiers))
        total, points = zlib.crc32(repr(own).encode(), total), curve.keyframe_points
        places, kinds = np.empty(2 * len(points), np.float32), np.empty(len(points), np.int32)
        for name, values in (
            ("co", places),
            ("handle_left", places),
            ("handle_right", places),
            ("interpolation", kinds),
        ):
            points.foreach_get(name, values)
            total = zlib.crc32(values.tobytes(), total)
    return f"{total:08x}"


def _all_curves(action: bpy.types.Action) -> list[bpy.types.FCurve]:
    if not SLOTTED:
        return list(action.fcurves)
    bags = [bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags]
    return [curve for bag in bags for curve in bag.fcurves]
