"""A baked body's NLA strip has a twin on each mesh for its face, which follows whatever is done to the body's.

Only what has changed on the body's strip is passed on, so the animator may still adjust a twin by itself.
"""

from typing import Any

import bpy

from . import stack
from .face_actions import HAS_FACE, FaceAction, face_actions, rest_shapes, shape_keys_of
from .strips import add_strip, remove_strip

_TIMING = ("action_frame_start", "action_frame_end", "scale", "repeat", "frame_start_raw", "frame_end_raw")
_MIXING = ("blend_type", "blend_in", "blend_out", "use_reverse", "use_animated_time_cyclic")
_ANIMATED = {"influence": "use_animated_influence", "strip_time": "use_animated_time"}

Layout = dict[str, dict[str, Any]]  # the facts of each body's strip, by its name, the lowest first


def layout_of(rig: bpy.types.Object) -> Layout:
    """Plain values, as JSON keeps them."""
    if not (bodies := _bodies(rig)):
        return {}
    playing, layout = stack.playing_strips(rig), {}
    for track, strip in bodies:
        holds_back = strip.extrapolation == "HOLD" and strip.frame_start > track.strips[0].frame_start
        layout[strip.name] = {
            "action": strip.action.name,
            "timing": [getattr(strip, name) for name in _TIMING],
            "mute": strip not in playing,
            "extrapolation": "HOLD_FORWARD" if holds_back else strip.extrapolation,  # a twin is alone in its track
            **{name: getattr(strip, name) for name in _MIXING},
            **{path: _keys_of(strip, path) for path in _ANIMATED},
        }
    return layout


def _bodies(rig: bpy.types.Object) -> list[tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    return [(track, strip) for track, strip in stack.all_strips(rig) if HAS_FACE in strip.action]


def _keys_of(strip: bpy.types.NlaStrip, path: str) -> list[list[Any]] | None:
    if not getattr(strip, _ANIMATED[path]):
        return None
    curve = strip.fcurves.find(path)
    points = curve.keyframe_points if curve else ()
    keys = [[*point.co, *point.handle_left, *point.handle_right, point.interpolation] for point in points]
    return keys or [[0.0, getattr(strip, path), 0.0, 0.0, 0.0, 0.0, "CONSTANT"]]


def follow_strips(rig: bpy.types.Object, before: Layout, now: Layout, baked: bpy.types.Action | None) -> None:
    """`baked` has just been given its face, and gets twins even if it had none before."""
    bodies = [strip for _, strip in _bodies(rig)]
    known = {name for name in now if before.get(name, {}).get("action") == now[name]["action"]}
    known -= {strip.name for strip in bodies if strip.action == baked}
    faces = {action: face_actions(rig, action) for action in {strip.action for strip in bodies}}
    reordered = [name for name in before if name in now] != [name for name in now if name in before]
    for key in (key for key in shape_keys_of(rig) if stack.is_editable(key)):
        own = [(strip.name, faces[strip.action][key]) for strip in bodies if key in faces[strip.action]]
        twins = _paired(key, own)
        stale = [strip for _, strip in stack.all_strips(key) if strip.name in before and HAS_FACE in strip.action]
        remade = {name for name, twin in twins.items() if reordered and twin in stale}
        for strip in [strip for strip in stale if reordered or strip not in twins.values()]:
            rest_shapes(key, FaceAction(strip.action, stack.strip_slot(strip)))
            remove_strip(key, strip)
        below = None
        for name, face in own:
            if name in twins and name not in remade:
                twin = twins[name]
                _pass_on(twin, now[name], before.get(twin.name, now[name]))
            elif name in remade or name not in known:
                twin = add_strip(key, *face, above=below, under_layers=bool(baked))
                _pass_on(twin, now[name], {})
            else:
                continue  # the animator has deleted it
            twin.name, below = name, twin


def _paired(key: bpy.types.Key, own: list[tuple[str, FaceAction]]) -> dict[str, bpy.types.NlaStrip]:
    """Each body's twin: by its name, or else, after a renaming, any strip of its face that is left."""
    free, twins = [strip for _, strip in stack.all_strips(key)], {}
    for by_name in (True, False):
        for name, face in (each for each in own if each[0] not in twins):
            fitting = (strip for strip in free if strip.action == face.action and (strip.name == name or not by_name))
            if twin := next(fitting, None):
                twins[name] = twin
                free.remove(twin)
    return twins


def _pass_on(twin: bpy.types.NlaStrip, now: dict[str, Any], before: dict[str, Any]) -> None:
    changed = {name: value for name, value in now.items() if name not in before or before[name] != value}
    if timing := changed.get("timing"):
        twin.use_sync_length, twin.action_frame_end = False, max(timing[1], twin.action_frame_start)
        for name, value in zip(_TIMING, timing):
            setattr(twin, name, value)
    for name in (name for name in ("mute", "extrapolation", *_MIXING) if name in changed):
        setattr(twin, name, changed[name])
    for path in (path for path in _ANIMATED if path in changed):
        setattr(twin, _ANIMATED[path], changed[path] is not None)
        if changed[path]:
            _set_keys(twin.fcurves.find(path), changed[path])


def _set_keys(curve: bpy.types.FCurve, keys: list[list[Any]]) -> None:
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(keys))
    for point, (*places, interpolation) in zip(curve.keyframe_points, keys):
        point.handle_left_type = point.handle_right_type = "FREE"
        point.co, point.handle_left, point.handle_right = places[:2], places[2:4], places[4:]
        point.interpolation = interpolation
