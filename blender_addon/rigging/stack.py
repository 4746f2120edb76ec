"""An owner's animation as Blender stacks it: NLA tracks, and the active action on top."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import bpy

from ..status import status
from .actions import SLOTTED, Draft, curves_of, set_action

PLACE = "posewright_place"  # marks an action that only keeps the object where it stands, and is no motion


def active_action(owner: bpy.types.ID) -> bpy.types.Action | None:
    return owner.animation_data.action if owner.animation_data else None


def active_slot(owner: bpy.types.ID) -> Any:
    return owner.animation_data.action_slot if SLOTTED and owner.animation_data else None


def strip_slot(strip: bpy.types.NlaStrip) -> Any:
    return strip.action_slot if SLOTTED else None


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
    curves = curves_of(action, active_slot(owner)) if (action := active_action(owner)) else []
    return any(modifier.type == "CYCLES" for curve in curves for modifier in curve.modifiers)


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


def play(draft: Draft, push: bool, follows: bool = False) -> None:
    """Make the draft play in full. The action that it replaces is kept: by a fake user, or as the strip under it.

    A strip that `follows` other motion does not show before its start, even if it is its owner's only one.
    """
    owner = draft.owner
    data = owner.animation_data or owner.animation_data_create()
    if data.action and push:
        _push_down(owner, data.action_extrapolation)
    elif data.action not in (None, draft.action) and not data.action.library:
        data.action.use_fake_user = True
    if is_blended(owner) and not push:
        status.say("INFO", f"The action of {owner.name} is set to Replace at full influence, so that it plays as baked")
    data.action_blend_type, data.action_influence = "REPLACE", 1.0
    set_action(owner, draft.action, draft.slot)
    if push:
        _push_down(owner, "HOLD_FORWARD" if follows or playing_strips(owner) else "HOLD")


def _push_down(owner: bpy.types.ID, extrapolation: str) -> None:
    data, slot = owner.animation_data, active_slot(owner)
    action, track = data.action, data.nla_tracks.new()
    track.name, (first, last) = action.name, action.frame_range
    strip = track.strips.new(action.name, int(first), action)
    if slot:
        strip.action_slot = slot
    strip.blend_type, strip.extrapolation = data.action_blend_type, extrapolation
    if data.action_influence < 1:
        strip.influence, strip.use_animated_influence = data.action_influence, True
    if cycles(owner) and last > first:
        # A strip's Repeat would start each lap from the same place; the curves' own cycles travel on.
        laps = max(math.ceil((bpy.context.scene.frame_end - first) / (last - first)), 1)
        strip.use_sync_length, strip.action_frame_end = False, first + laps * (last - first)
    data.action = None
