"""An owner's animation as Blender stacks it: NLA tracks, and the active action on top."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import bpy

from .actions import SLOTTED, curves_of

PLACE = "posewright_place"  # marks an action that only keeps the object where it stands, and is no motion


def active_action(owner: bpy.types.ID) -> bpy.types.Action | None:
    return owner.animation_data.action if owner.animation_data else None


def active_slot(owner: bpy.types.ID) -> Any:
    return owner.animation_data.action_slot if SLOTTED and owner.animation_data else None


def strip_slot(strip: bpy.types.NlaStrip) -> Any:
    return strip.action_slot if SLOTTED else None


def is_editable(owner: bpy.types.ID) -> bool:
    return not owner.library and not (owner.animation_data and owner.animation_data.use_tweak_mode)


def all_strips(owner: bpy.types.ID) -> list[tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    """The strips that have an action, muted or not, with their tracks; the lowest first."""
    tracks = owner.animation_data.nla_tracks if owner.animation_data else ()
    return [(track, strip) for track in tracks for strip in _leaves(track.strips)]


def _leaves(strips: bpy.types.bpy_prop_collection) -> Iterator[bpy.types.NlaStrip]:
    for strip in strips:
        yield from [strip] if strip.action else _leaves(strip.strips)


def track_of(owner: bpy.types.ID, strip: bpy.types.NlaStrip) -> bpy.types.NlaTrack:
    return next(track for track, each in all_strips(owner) if each == strip)


def playing_strip(owner: bpy.types.ID, action: bpy.types.Action) -> bpy.types.NlaStrip | None:
    return next((strip for strip in playing_strips(owner) if strip.action == action), None)


def playing_tracks(owner: bpy.types.ID) -> list[bpy.types.NlaTrack]:
    data = owner.animation_data
    tracks = list(data.nla_tracks) if data and data.use_nla else []
    return [track for track in tracks if track.is_solo] or [track for track in tracks if not track.mute]


def playing_strips(owner: bpy.types.ID) -> list[bpy.types.NlaStrip]:
    """The strips of motion that are neither muted nor silenced by a solo, the topmost first."""
    strips = (strip for track in reversed(playing_tracks(owner)) for strip in _unmuted(track.strips))
    return [strip for strip in strips if PLACE not in strip.action]


def _unmuted(strips: bpy.types.bpy_prop_collection) -> Iterator[bpy.types.NlaStrip]:
    for strip in (strip for strip in strips if not strip.mute):
        yield from [strip] if strip.action else _unmuted(strip.strips)


def playing_actions(owner: bpy.types.ID) -> list[bpy.types.Action]:
    """The topmost first."""
    actions = [active_action(owner), *(strip.action for strip in playing_strips(owner))]
    return [action for action in actions if action]


def cycles(owner: bpy.types.ID) -> bool:
    """Whether the active action goes on beyond its last key."""
    return bool(action := active_action(owner)) and repeats(action, active_slot(owner))


def repeats(action: bpy.types.Action, slot: Any) -> bool:
    return any(modifier.type == "CYCLES" for curve in curves_of(action, slot) for modifier in curve.modifiers)


def is_blended(owner: bpy.types.ID) -> bool:
    """Whether the active action is mixed with what is under it, so that its keys alone are not what plays."""
    data = owner.animation_data
    return bool(data and (data.action_blend_type != "REPLACE" or data.action_influence < 1))


def switch(undo: ExitStack, holder: Any, name: str, value: Any) -> None:
    """Set a property until `undo` is closed."""
    undo.callback(setattr, holder, name, getattr(holder, name))
    setattr(holder, name, value)


def clear_the_way(owner: bpy.types.ID, push: bool, undo: ExitStack) -> list[str]:
    """Switch off what would silence a new action or strip, and tell what that was."""
    data, done = owner.animation_data, []
    for track in data.nla_tracks if data else ():
        if track.is_solo:
            switch(undo, track, "is_solo", False)
            done.append(f'The NLA track "{track.name}" is no longer soloed, so that the new motion plays')
    if data and push and not data.use_nla:
        switch(undo, data, "use_nla", True)
        done.append(f"The NLA of {owner.name} is switched on again, so that the new strip plays")
    return done


def has_active_layer(owner: bpy.types.ID) -> bool:
    """A layer is an action or a strip that adds to what is under it, as with Combine, and does not replace it."""
    return bool(active_action(owner)) and owner.animation_data.action_blend_type != "REPLACE"


def has_layers(owner: bpy.types.ID) -> bool:
    data = owner.animation_data
    return has_active_layer(owner) or bool(data and first_layer(owner) < len(data.nla_tracks))


def first_layer(owner: bpy.types.ID) -> int:
    """The lowest track with a layer that no strip above it cancels; or else the number of tracks."""
    tracks, strips = owner.animation_data.nla_tracks.values(), all_strips(owner)
    first, replaced = len(tracks), set[str]()
    if all(strip.blend_type == "REPLACE" for _, strip in strips):
        return first
    playing = playing_strips(owner)
    for track, strip in reversed(strips):
        paths = {curve.data_path for curve in curves_of(strip.action, strip_slot(strip))}
        if strip.blend_type == "REPLACE":
            replaced |= paths if strip in playing else set()
        elif not paths or not paths <= replaced:
            first = tracks.index(track)
    return first


def silence_layers(owner: bpy.types.ID, undo: ExitStack) -> None:
    if owner.animation_data:
        _silence(owner, first_layer(owner), has_active_layer(owner), undo)


def silence_from(owner: bpy.types.ID, strip: bpy.types.NlaStrip, undo: ExitStack) -> None:
    """The strip, those after it in its track, and all that is above it."""
    track = track_of(owner, strip)
    for each in (each for each in _leaves(track.strips) if each.frame_start >= strip.frame_start):
        switch(undo, each, "mute", True)
    _silence(owner, owner.animation_data.nla_tracks.values().index(track) + 1, True, undo)


def _silence(owner: bpy.types.ID, first_track: int, with_action: bool, undo: ExitStack) -> None:
    for track in owner.animation_data.nla_tracks.values()[first_track:]:
        switch(undo, track, "mute", True)
    if with_action:
        switch(undo, owner.animation_data, "action_influence", 0.0)
