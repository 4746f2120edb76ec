"""Where a rig's object stands. Root motion on the object moves it, so each such action remembers the place."""

import json
from itertools import chain
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Quaternion

from .actions import Channel, Draft, curves_of, object_slot
from .heard import played_by
from .stack import PLACE, all_strips, playing_actions, playing_tracks, strip_slot
from .strips import play

_HOME = "posewright_home"  # the object's own location and rotation, as three numbers and a quaternion
PLACING = {"location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle"}
_SAME = 1e-5


def own_rotation(rig: bpy.types.Object) -> Quaternion:
    if rig.rotation_mode == "AXIS_ANGLE":
        angle, *axis = rig.rotation_axis_angle
        return Quaternion(axis, angle)
    return (
        rig.rotation_quaternion.normalized()
        if rig.rotation_mode == "QUATERNION"
        else rig.rotation_euler.to_quaternion()
    )


def travels(action: bpy.types.Action) -> bool:
    """Whether this is a bake that moves the object."""
    return _HOME in action


def forget_home(action: bpy.types.Action) -> None:
    action.pop(_HOME, None)


def object_curves(action: bpy.types.Action, slot: Any) -> list[bpy.types.FCurve]:
    return [curve for curve in curves_of(action, slot) if curve.data_path in PLACING]


def held_by_strips(rig: bpy.types.Object) -> bool:
    """Whether a bake's strip decides where the object stands. Even a muted one does: the NLA then takes the origin."""
    strips = (strip for track in playing_tracks(rig) for strip in track.strips if strip.action)
    return any(travels(strip.action) or PLACE in strip.action for strip in strips)


def keep_place(rig: bpy.types.Object, placing: list[Channel], frame: int) -> None:
    """Before a strip with `placing` goes over other motion, lay one that holds the object where it stands.

    Where no strip gives it a value, the NLA puts the object at the origin, and the earlier motion would play there.
    """
    played = played_by(rig)
    keyed = {path for each in played for path in each.paths}
    strips = (strip for track in playing_tracks(rig) for strip in track.strips if strip.action and not strip.mute)
    for strip in (strip for strip in strips if PLACE in strip.action):
        keyed |= {curve.data_path for curve in object_curves(strip.action, strip_slot(strip))}
    if not played or not (loose := [each for each in placing if each.path in PLACING - keyed]):
        return
    draft = Draft(rig, f"Place of {rig.name}")
    draft.action[PLACE] = True
    for channel in loose:
        draft.write(Channel(channel.path, channel.group, np.array([getattr(rig, channel.path)])), frame, ())
    play(draft, push=True)
    next(strip for _, strip in all_strips(rig) if strip.action == draft.action).extrapolation = "HOLD"


def leave_path(rig: bpy.types.Object, action: bpy.types.Action) -> None:
    """Take the object home if it stands where `action`, which it no longer plays, has left it."""
    if _stands_on_path(rig, action):
        _put(rig, list(action[_HOME]))


def follow_travel(rig: bpy.types.Object) -> None:
    """Take the object home when the last bake that moves it stops playing, even if its action is gone."""
    action = next(filter(travels, playing_actions(rig)), None)
    before, now = rig.posewright_travel, json.dumps([action.name, list(action[_HOME])]) if action else ""
    if before == now:
        return
    rig.posewright_travel = now
    if not action:
        name, home = json.loads(before)
        if last := bpy.data.actions.get(name):
            leave_path(rig, last)
        else:
            _put(rig, home)


def _stands_on_path(rig: bpy.types.Object, action: bpy.types.Action) -> bool:
    if not travels(action) or not (curves := object_curves(action, object_slot(action))):
        return False
    scene, now = bpy.context.scene, [getattr(rig, curve.data_path)[curve.array_index] for curve in curves]
    first, last = (round(end) for end in action.frame_range)
    return any(
        all(abs(curve.evaluate(frame) - value) < _SAME * (1 + abs(value)) for curve, value in zip(curves, now))
        for frame in (scene.frame_current_final, *range(first, max(last, scene.frame_end) + 1))
    )


def _remembered(rig: bpy.types.Object) -> list[float] | None:
    """A bake that no longer plays has a say only until the user moves the rig."""
    tracks = rig.animation_data.nla_tracks if rig.animation_data else ()
    idle = [strip.action for track in tracks for strip in track.strips]
    idle = [action for action in (bpy.data.actions.get(rig.posewright_followed), *idle) if action]
    found = chain(filter(travels, playing_actions(rig)), (action for action in idle if _stands_on_path(rig, action)))
    return next((list(action[_HOME]) for action in found), None)


def _put(rig: bpy.types.Object, values: list[float]) -> None:
    rotation = Quaternion(values[3:])
    rig.location, rig.rotation_quaternion = values[:3], rotation
    rig.rotation_euler = rotation.to_euler(rig.rotation_euler.order)
    rig.rotation_axis_angle = (rotation.angle, *rotation.axis)


def _parent_space(thing: bpy.types.Object) -> Matrix:
    """Worked out where it can be: Blender does not keep the `matrix_world` of a disabled object up to date."""
    if thing.constraints or (thing.parent and thing.parent_type != "OBJECT"):
        return thing.matrix_world @ thing.matrix_basis.inverted_safe()
    if parent := thing.parent:
        return _parent_space(parent) @ parent.matrix_basis @ thing.matrix_parent_inverse
    return Matrix()


class Home:
    """The object's transform, less the root motion of an earlier bake."""

    def __init__(self, rig: bpy.types.Object) -> None:
        self._rig, self._earlier = rig, _remembered(rig)
        self._values = self._earlier or [*rig.location, *own_rotation(rig)]
        now = np.array(rig.matrix_basis)
        self.scale = np.array(rig.scale) * rig.delta_scale
        self.delta_location = np.array(rig.delta_location)
        self.delta_rotation = (
            now[:3, :3] / np.where(self.scale, self.scale, 1) @ np.array(own_rotation(rig).to_matrix()).T
        )
        self.basis = np.eye(4)
        self.basis[:3, :3] = self.delta_rotation @ np.array(Quaternion(self._values[3:]).to_matrix()) * self.scale
        self.basis[:3, 3] = self.delta_location + self._values[:3]
        self.world = np.array(_parent_space(rig)) @ self.basis

    def remember_in(self, action: bpy.types.Action) -> None:
        action[_HOME] = self._values

    def go_back(self) -> None:
        if self._earlier:
            _put(self._rig, self._earlier)
