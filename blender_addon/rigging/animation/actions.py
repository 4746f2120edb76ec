"""Making and filling actions, with slots where Blender has them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any

import bpy
import numpy as np

SLOTTED = bpy.app.version >= (4, 4)
_NAME_BYTES = 255 if bpy.app.version >= (5, 0) else 63
AT_REST = {
    "location": (0, 0, 0),
    "rotation_quaternion": (1, 0, 0, 0),
    "rotation_euler": (0, 0, 0),
    "rotation_axis_angle": (0, 0, 1, 0),
    "scale": (1, 1, 1),
}
_CONSTANT, _LINEAR, BEZIER, _ALIGNED = 0, 1, 2, 3  # the values behind Keyframe's enums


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


def curves_in(action: bpy.types.Action) -> list[bpy.types.FCurve]:
    """Those of all its slots."""
    return [curve for slot in (action.slots if SLOTTED else [None]) for curve in curves_of(action, slot)]


def object_slot(action: bpy.types.Action) -> Any:
    """The slot that animates the rig, in an action that a bake made."""
    return next((slot for slot in action.slots if slot.target_id_type == "OBJECT"), None) if SLOTTED else None


def unused_name(name: str, note: str = "", own: str = "") -> str:
    """`name (note)`, or that with a number, which no action but `own` has. Blender's would end in .001."""
    marks = (" ".join(filter(None, (note, str(number) if number > 1 else ""))) for number in count(1))
    names = (_shortened(f"{name} ({mark})" if note else f"{name} {mark}".rstrip()) for mark in marks)
    return next(each for each in names if each == own or each not in bpy.data.actions)


def _shortened(name: str) -> str:
    """From its middle, since names are told apart by their ends."""
    if len(data := name.encode(errors="replace")) <= _NAME_BYTES:
        return name
    half = _NAME_BYTES // 2
    return f"{data[:half].decode(errors='ignore')}~{data[-half:].decode(errors='ignore')}"


def set_action(owner: bpy.types.ID, action: bpy.types.Action | None, slot: Any = None) -> None:
    data = owner.animation_data or owner.animation_data_create()
    data.action = action
    if slot:
        data.action_slot = slot


class Draft:
    """A new action for `owner`, an object or a mesh's shape keys, that nothing uses until `stack.play`.

    With `beside`, it is a slot in that action, where Blender has slots. `copy_of` is an action and its slot.
    """

    def __init__(
        self,
        owner: bpy.types.ID,
        name: str,
        copy_of: tuple[bpy.types.Action, Any] | None = None,
        beside: bpy.types.Action | None = None,
    ) -> None:
        self.owner, self.slot = owner, None
        if beside and SLOTTED:
            self.action = beside
        else:
            self.action = copy_of[0].copy() if copy_of else bpy.data.actions.new(name)
            self.action.name = name
        if SLOTTED:
            used = copy_of[1] if copy_of else None
            self.slot = self.action.slots[used.identifier] if used else self.action.slots.new(owner.id_type, owner.name)
            for other in list(self.action.slots) if copy_of else ():
                if other.target_id_type == owner.id_type and other != self.slot:  # another object's, in the original
                    self.action.slots.remove(other)
        self._bag = _bag_of(self.action, self.slot)

    @classmethod
    def within(cls, owner: bpy.types.ID, action: bpy.types.Action, slot: Any) -> "Draft":
        """For changing an action that there is."""
        draft = cls.__new__(cls)
        if SLOTTED and not slot:
            slot = action.slots.new(owner.id_type, owner.name)
        draft.owner, draft.action, draft.slot, draft._bag = owner, action, slot, _bag_of(action, slot)
        return draft

    def add_curve(self, path: str, index: int, group: str | None) -> bpy.types.FCurve:
        curve = self._bag.fcurves.new(path, index=index)
        if group:
            curve.group = self._bag.groups.get(group) or self._bag.groups.new(group)
        return curve

    def remove_curve(self, curve: bpy.types.FCurve) -> None:
        self._bag.fcurves.remove(curve)

    def paths(self) -> set[str]:
        return {curve.data_path for curve in self._bag.fcurves}

    def remove(self, paths: set[str]) -> None:
        for curve in [curve for curve in self._bag.fcurves if curve.data_path in paths]:
            self.remove_curve(curve)
        for group in [group for group in self._bag.groups if not group.channels]:
            self._bag.groups.remove(group)  # if muted, it would silence the new curves

    def write(self, channel: Channel, start: int, cuts: tuple[int, ...], cyclic: bool = False) -> None:
        """Key every frame, or the kept frames with Bezier handles that follow the motion."""
        frames = np.arange(len(channel.values)) if channel.keyed is None else np.flatnonzero(channel.keyed)
        # Between neighbouring frames a curve could only overshoot.
        interpolation = np.where(np.diff(frames, append=frames[-1] + 1) > 1, BEZIER, _LINEAR).astype(np.int32)
        interpolation[np.isin(frames + 1, cuts)] = _CONSTANT
        for index, values in enumerate(channel.values[frames].T):
            curve = self.add_curve(channel.path, index, channel.group)
            points = curve.keyframe_points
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
            if cyclic and len(frames) > 1:
                cycles = curve.modifiers.new("CYCLES")
                if channel.path.endswith("location"):
                    cycles.mode_before = cycles.mode_after = "REPEAT_OFFSET"
            curve.update()

    def set_range(self, first: int, last: int, cyclic: bool) -> None:
        self.action.use_frame_range, self.action.use_cyclic = True, cyclic
        self.action.frame_start, self.action.frame_end = first, last


def _bag_of(action: bpy.types.Action, slot: Any) -> Any:
    """What holds the slot's curves and groups."""
    if not SLOTTED:
        return action
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    return strip.channelbag(slot, ensure=True)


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
