"""Telling the keys that an animator has edited from those that a bake wrote, and keeping them through the next bake.

An action holds a digest of each key as it was baked. A key's digest covers the frame of the key before it, so a
deletion shows too.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from .actions import BEZIER, SLOTTED, curves_of

_DIGESTS = "posewright_digests"
_DIGEST = np.dtype([("key", "<u4"), ("handles", "<f4")])
_FACTORS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], np.uint64)
_HANDLE_WEIGHTS = np.array([0.01, 1], np.float32)  # of frames and values
_HANDLE_DRIFT = 1e-4  # Blender aligns a curve's handles anew at each change, and rounds them otherwise
_PLACES = ("co", "handle_left", "handle_right")
_KINDS = ("interpolation", "handle_left_type", "handle_right_type", "type", "easing")
_EASING = ("back", "amplitude", "period")
_SHAPE = ("co", "interpolation")
_HANDLES = ("handle_left_type", "handle_right_type", "handle_left", "handle_right")

CurveName = tuple[str, int]  # its data path and index
Digests = dict[CurveName, np.ndarray]
Keys = dict[str, np.ndarray]  # by Keyframe's properties


def name_of(curve: bpy.types.FCurve) -> CurveName:
    return curve.data_path, curve.array_index


def read_keys(curve: bpy.types.FCurve, names: Iterable[str]) -> Keys:
    points, keys = curve.keyframe_points, {}
    for name in names:
        keys[name] = np.empty((len(points), 2 if name in _PLACES else 1), np.int32 if name in _KINDS else np.float32)
        points.foreach_get(name, keys[name].ravel())
    return keys


def shape_of(curve: bpy.types.FCurve) -> Keys:
    """What decides the curve's values. Reading keys is slow, so handles are left out where they have no say."""
    keys = read_keys(curve, _SHAPE)
    return keys | read_keys(curve, _HANDLES) if (keys["interpolation"] == BEZIER).any() else keys


def write_keys(curve: bpy.types.FCurve, keys: Keys) -> None:
    points = curve.keyframe_points
    if len(points) != len(keys["co"]):
        points.clear()
        points.add(len(keys["co"]))
    for name, values in keys.items():
        points.foreach_set(name, values.ravel())
    curve.update()


def digests_of(keys: Keys) -> np.ndarray:
    places, kinds = keys["co"], keys["interpolation"]
    frames_before = np.vstack([places[:1], places[:-1]])[: len(places), :1]
    facts = np.hstack([places, frames_before, kinds.astype(np.float32)]) + np.float32(0)  # -0 is 0
    digests = np.zeros(len(places), _DIGEST)
    digests["key"] = (facts.view(np.uint32).astype(np.uint64) * _FACTORS).sum(1, dtype=np.uint64) >> np.uint64(32)
    if "handle_left" in keys:
        curved = kinds[:-1, 0] == BEZIER
        digests["handles"][1:] += curved * ((keys["handle_left"] - places)[1:] @ _HANDLE_WEIGHTS)
        digests["handles"][:-1] += curved * ((keys["handle_right"] - places)[:-1] @ _HANDLE_WEIGHTS) / 2
    return digests


def _is_among(digests: np.ndarray, others: np.ndarray | None) -> np.ndarray:
    if others is None or not len(others):
        return np.zeros(len(digests), bool)
    if digests.tobytes() == others.tobytes():  # as most curves are
        return np.ones(len(digests), bool)
    others = others[np.argsort(others["key"])]
    nearest = others[np.searchsorted(others["key"], digests["key"]).clip(max=len(others) - 1)]
    return (nearest["key"] == digests["key"]) & np.isclose(nearest["handles"], digests["handles"], 1e-3, _HANDLE_DRIFT)


def remember_keys(action: bpy.types.Action) -> None:
    """Take all of the action's keys as baked."""
    for slot in action.slots if SLOTTED else [None]:
        store_digests(action, slot, {name_of(curve): digests_of(shape_of(curve)) for curve in curves_of(action, slot)})


def store_digests(action: bpy.types.Action, slot: Any, digests: Digests) -> None:
    listed = [[*name, len(each)] for name, each in digests.items()]
    packed = b"".join(each.tobytes() for each in digests.values())
    if _DIGESTS not in action:
        action[_DIGESTS] = {}
    action[_DIGESTS][_owner_of(action, slot)] = {"curves": json.dumps(listed), "keys": packed}


def _stored_digests(action: bpy.types.Action, slot: Any) -> Digests:
    if not (stored := action.get(_DIGESTS, {}).get(_owner_of(action, slot))):
        return {}
    listed = json.loads(stored["curves"])
    parts = np.split(np.frombuffer(stored["keys"], _DIGEST), np.cumsum([count for *_, count in listed], dtype=int))
    return {(path, index): part for (path, index, _), part in zip(listed, parts)}


def _owner_of(action: bpy.types.Action, slot: Any) -> str:
    """An action's first slot stands for one that has none, as a file goes from Blender 4.2 to a later one."""
    return "" if slot is None or slot == action.slots[0] else str(slot.handle)


class Edits:
    """How the curves of one slot differ from their bake."""

    def __init__(self, action: bpy.types.Action, slot: Any) -> None:
        self.curves = {name_of(curve): curve for curve in curves_of(action, slot)}
        self.baked = _stored_digests(action, slot)
        shapes = {name: shape_of(curve) for name, curve in self.curves.items()}
        self._now = {name: digests_of(keys) for name, keys in shapes.items()}
        self._follow_renamed_bones()
        self.deleted = self.baked.keys() - self.curves.keys()
        self._edited = {name: ~_is_among(now, self.baked.get(name)) for name, now in self._now.items()}
        # A rotation's curves only make sense together, so an edit of one holds them all.
        self._stretches: dict[str, list[np.ndarray]] = defaultdict(list)
        self._last_edits: dict[str, float] = defaultdict(lambda: -np.inf)
        first, last = action.frame_range  # no edit reaches into frames that a longer bake adds
        for name, keys in shapes.items():
            own, edited = keys["co"][:, 0], np.flatnonzero(self._edited[name])
            frames = np.r_[own.min(initial=first) - 0.5, own, own.max(initial=last) + 0.5]
            if len(edited):
                self._last_edits[name[0]] = max(self._last_edits[name[0]], own[edited[-1]])
                self._stretches[name[0]].append(np.column_stack([frames[edited], frames[edited + 2]]))
            if name in self.baked and not _is_among(self.baked[name][-1:], self._now[name]).all():  # its end is cut off
                self._stretches[name[0]].append(frames[None, -2:])

    def _follow_renamed_bones(self) -> None:
        for name in sorted(self.curves.keys() - self.baked.keys()):
            now = self._now[name]["key"]
            gone = (each for each in self.baked if each not in self.curves and each[1] == name[1])
            if before := next((each for each in gone if np.array_equal(self.baked[each]["key"], now)), None):
                self.baked[name] = self.baked.pop(before)

    @property
    def paths(self) -> set[str]:
        """The properties whose keys have been edited, added or deleted."""
        return self._stretches.keys() | {path for path, _ in self.deleted}

    def at_risk(self, fresh: list[bpy.types.FCurve]) -> set[str]:
        """Of `paths`, those that a bake with these curves would touch."""
        return self.paths & {path for path, _ in (*self.baked, *map(name_of, fresh))}

    def reach_past(self, paths: set[str], frame: float) -> bool:
        return any(self._last_edits[path] > frame for path in paths)

    @property
    def is_thorough(self) -> bool:
        """Whether so little is left as it was baked that a new bake would hardly show under the edits."""
        unedited = sum(int((~edited).sum()) for edited in self._edited.values())
        return bool(self.curves) and 2 * unedited <= sum(map(len, self.baked.values()))

    def merge(self, fresh: bpy.types.FCurve) -> tuple[Keys, np.ndarray]:
        """The fresh keys, but the animator's in the stretches that they have edited; and the digests to store."""
        name, keys = name_of(fresh), shape_of(fresh)
        digests = digests_of(keys)
        if name not in self.curves or name[0] not in self._stretches:
            return keys, digests
        digests = digests[~_is_among(digests, self._now[name][self._edited[name]])]  # `fresh` may be a copy of them
        own, baked = (read_keys(curve, (*_KINDS, *_EASING, *_PLACES)) for curve in (self.curves[name], fresh))
        kept, taken = self._is_edited(name[0], own["co"][:, 0]), ~self._is_edited(name[0], baked["co"][:, 0])
        order = np.argsort(np.r_[own["co"][kept, 0], baked["co"][taken, 0]])
        return {each: np.vstack([own[each][kept], baked[each][taken]])[order] for each in own}, digests

    def _is_edited(self, path: str, frames: np.ndarray) -> np.ndarray:
        starts, ends = np.sort(np.vstack(self._stretches[path]), axis=0).T
        return np.searchsorted(starts, frames, "left") > np.searchsorted(ends, frames, "right")
