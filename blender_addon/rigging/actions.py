"""Making, filling and assigning actions. All that differs between Blender's versions is here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

SLOTTED = bpy.app.version >= (4, 4)
_CONSTANT, _LINEAR, _BEZIER, _ALIGNED = 0, 1, 2, 3  # the values behind Keyframe's enums


@dataclass(eq=False)
class Channel:
    """One property's curves, over T frames."""

    path: str
    group: str
    values: np.ndarray  # (T, C), or (1, C) for a constant
    tolerances: np.ndarray | None = None  # (T,): how far key reduction may stray
    keyed: np.ndarray | None = None  # (T,): the frames that reduction has kept
    slopes: np.ndarray | None = None  # (T, C), with `keyed`


def curves_of(action: bpy.types.Action, slot: Any) -> list[bpy.types.FCurve]:
    """The curves that the user of `slot` plays. Before Blender 4.4 `slot` is None, and they are all."""
    if not SLOTTED:
        return list(action.fcurves)
    bags = [strip.channelbag(slot) for layer in action.layers for strip in layer.strips] if slot else []
    return [curve for bag in bags if bag for curve in bag.fcurves]


def set_action(owner: bpy.types.ID, action: bpy.types.Action | None, slot: Any = None) -> None:
    data = owner.animation_data or owner.animation_data_create()
    data.action = action
    if slot:
        data.action_slot = slot


class Draft:
    """A new action for `owner`, an object or a mesh's shape keys, that nothing uses until `assign`.

    With `beside`, it is a slot in that draft's action, where Blender has slots.
    """

    def __init__(
        self, owner: bpy.types.ID, name: str, copy_current: bool = False, beside: "Draft | None" = None
    ) -> None:
        self.owner, self._slot = owner, None
        if beside and SLOTTED:
            self.action: bpy.types.Action = beside.action
        else:
            self.action = owner.animation_data.action.copy() if copy_current else bpy.data.actions.new(name)
            self.action.name = name
        self._bag: Any = self.action
        if SLOTTED:
            used = owner.animation_data.action_slot if copy_current else None
            self._slot = (
                self.action.slots[used.identifier] if used else self.action.slots.new(owner.id_type, owner.name)
            )
            layer = self.action.layers[0] if self.action.layers else self.action.layers.new("Layer")
            strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
            self._bag = strip.channelbag(self._slot, ensure=True)

    def has(self, path: str) -> bool:
        return any(curve.data_path == path for curve in self._bag.fcurves)

    def remove(self, paths: set[str]) -> None:
        for curve in [curve for curve in self._bag.fcurves if curve.data_path in paths]:
            self._bag.fcurves.remove(curve)

    def write(self, channel: Channel, start: int, cuts: tuple[int, ...]) -> None:
        """Key every frame, or the kept frames with Bezier handles that follow the motion."""
        frames = np.arange(len(channel.values)) if channel.keyed is None else np.flatnonzero(channel.keyed)
        # Between neighbouring frames a curve could only overshoot.
        interpolation = np.where(np.diff(frames, append=frames[-1] + 1) > 1, _BEZIER, _LINEAR).astype(np.int32)
        interpolation[np.isin(frames + 1, cuts)] = _CONSTANT
        group = self._bag.groups.get(channel.group) or self._bag.groups.new(channel.group)
        for index, values in enumerate(channel.values[frames].T):
            curve = self._bag.fcurves.new(channel.path, index=index)
            curve.group, points = group, curve.keyframe_points
            places = np.stack([start + frames, values], 1).astype(np.float32)
            points.add(len(frames))
            points.foreach_set("co", places.ravel())
            points.foreach_set("interpolation", interpolation)
            if channel.slopes is not None:
                thirds = np.pad(np.diff(frames), 1, constant_values=1)[:, None] / 3
                tangents = np.stack([np.ones(len(frames)), channel.slopes[frames, index]], 1)
                for side, reach in (("left", -thirds[:-1]), ("right", thirds[1:])):
                    points.foreach_set(f"handle_{side}_type", np.full(len(frames), _ALIGNED, np.int32))
                    points.foreach_set(f"handle_{side}", (places + reach * tangents).astype(np.float32).ravel())
            curve.update()

    def assign(self, push_to_nla: bool) -> None:
        """Make the action play. The one that it replaces is kept: by a fake user, or as the strip under it."""
        data = self.owner.animation_data or self.owner.animation_data_create()
        if data.action and push_to_nla:
            _push_down(data)
        elif data.action:
            data.action.use_fake_user = True
        set_action(self.owner, self.action, self._slot)
        if push_to_nla:
            _push_down(data, hold_before=not data.nla_tracks)


def _push_down(data: bpy.types.AnimData, hold_before: bool = True) -> None:
    action, track = data.action, data.nla_tracks.new()
    track.name = action.name
    strip = track.strips.new(action.name, int(action.frame_range[0]), action)
    if SLOTTED and data.action_slot:
        strip.action_slot = data.action_slot
    strip.blend_type = data.action_blend_type
    strip.extrapolation = data.action_extrapolation if hold_before else "HOLD_FORWARD"
    data.action = None


@contextmanager
def drafts() -> Iterator[list[Draft]]:
    """A list for new drafts, whose actions are removed if the block fails."""
    made: list[Draft] = []
    try:
        yield made
    except BaseException:
        for action in {draft.action for draft in made}:
            bpy.data.actions.remove(action)
        raise
