"""Where a rig's object stands. Root motion on the object moves it, so each such action remembers the place."""

import bpy
import numpy as np
from mathutils import Quaternion

_HOME = "posewright_home"  # the object's own location and rotation, as three numbers and a quaternion


def own_rotation(rig: bpy.types.Object) -> Quaternion:
    if rig.rotation_mode == "AXIS_ANGLE":
        angle, *axis = rig.rotation_axis_angle
        return Quaternion(axis, angle)
    return (
        rig.rotation_quaternion.normalized()
        if rig.rotation_mode == "QUATERNION"
        else rig.rotation_euler.to_quaternion()
    )


def _remembered(rig: bpy.types.Object) -> list[float] | None:
    data = rig.animation_data
    actions = (data.action, *(strip.action for track in data.nla_tracks for strip in track.strips)) if data else ()
    return next((list(action[_HOME]) for action in actions if action and _HOME in action), None)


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
        self.world = np.array(rig.matrix_world @ rig.matrix_basis.inverted_safe()) @ self.basis

    def remember_in(self, action: bpy.types.Action) -> None:
        action[_HOME] = self._values

    def go_back(self) -> None:
        if self._earlier:
            rig, rotation = self._rig, Quaternion(self._earlier[3:])
            rig.location, rig.rotation_quaternion = self._earlier[:3], rotation
            rig.rotation_euler = rotation.to_euler(rig.rotation_euler.order)
            rig.rotation_axis_angle = (rotation.angle, *rotation.axis)
