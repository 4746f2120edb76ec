"""The channels of a bake: which properties get curves, with what values, and how closely they must be kept."""

import math
from collections.abc import Container, Iterator

import bpy
import numpy as np

from posewright.motion.rotations import nearest_rotation
from posewright.motion.skeleton import ANKLE_JOINTS, HIP_JOINTS, KNEE_JOINTS
from posewright.retarget.bake import Baked
from posewright.retarget.curves import rotation_values, values_per_radian
from posewright.retarget.reduction import reduce_keys, slopes_of

from ..animation.actions import AT_REST, Channel
from ..animation.home import Home

_SUPPORT_TOLERANCE = math.radians(0.05)  # under a millimetre at the foot
_STILL = 2e-4  # leg lengths: a location that stays under this is rounding
_OBJECT = "Object Transforms"


def rotation_property(mode: str) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(mode, "rotation_euler")


def bone_channels(rig: bpy.types.Object, baked: Baked, tolerance: float) -> Iterator[Channel]:
    wiring, body = baked.wiring, baked.wiring.body
    bones = [rig.pose.bones[body.rig.names[bone]] for bone in wiring.keyed]
    leg = body.leg_length / body.rig.scale
    rotations: dict[int, np.ndarray] = {}
    for mode in {bone.rotation_mode for bone in bones}:
        columns = [column for column, bone in enumerate(bones) if bone.rotation_mode == mode]
        rotations |= zip(columns, rotation_values(baked.tracks.rotations[:, columns], mode).swapaxes(0, 1))
    for column, bone in enumerate(bones):
        radians, mode = _tolerances(baked, column, tolerance), bone.rotation_mode
        moving = {rotation_property(mode): (rotations[column], values_per_radian(mode))}
        if abs(locations := baked.tracks.locations[:, column]).max() > _STILL * leg:
            moving["location"] = (locations, leg / 2)
        if column in baked.tracks.scales:
            moving["scale"] = (np.repeat(baked.tracks.scales[column][:, None], 3, 1), 0.5)
        for name, (values, per_radian) in moving.items():
            yield Channel(bone.path_from_id(name), bone.name, values, radians * per_radian)
        yield from _rest_channels(bone, moving)
    for bone in wiring.resting:
        yield from _rest_channels(rig.pose.bones[body.rig.names[bone]], ())


def _tolerances(baked: Baked, column: int, tolerance: float) -> np.ndarray:
    """Radians for each frame: tight while the bone is between the floor and a foot that is on it."""
    wiring, supports = baked.wiring, np.zeros(len(baked.clip), bool)
    for side in range(2):
        leg = [pair.start + side for pair in (HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS)]
        above = any(wiring.keyed[column] in wiring.body.rig.lineage[wiring.body.bones[joint]] for joint in leg)
        if above or wiring.movers[column] in leg or wiring.carries_body(column):
            supports |= baked.grounded[:, side]
    return np.where(supports, min(tolerance, _SUPPORT_TOLERANCE), tolerance)


def _rest_channels(bone: bpy.types.PoseBone, moving: Container[str]) -> Iterator[Channel]:
    """One key at rest for each property that the motion does not use: another action or a strip below may have."""
    for name in ("location", rotation_property(bone.rotation_mode), "scale"):
        if name not in moving and not (name == "location" and bone.bone.use_connect):
            yield Channel(bone.path_from_id(name), bone.name, np.array([AT_REST[name]], float))


def object_channels(rig: bpy.types.Object, baked: Baked, tolerance: float) -> Iterator[Channel]:
    """Root motion on the object, or its home if it has none; in its parent's space and under its delta transforms."""
    body, home = baked.wiring.body, Home(rig)
    travel = np.tile(np.eye(4), (len(baked.clip), 1, 1))
    if baked.travel:
        travel[:, :3, :3], travel[:, :3, 3] = baked.travel
    if np.linalg.det(body.rig.to_world) < 0:  # the rig was posed as its mirror image
        mirror = np.diag([-1.0, 1, 1, 1])
        mirror[0, 3] = 2 * body.rig.to_world[0, 3]
        travel = mirror @ travel @ mirror
    to_parent = home.basis @ np.linalg.inv(body.rig.to_world)
    bases = to_parent @ travel @ body.rig.to_world

    radians = np.where(baked.grounded.any(1), min(tolerance, _SUPPORT_TOLERANCE), tolerance)
    leg = body.leg_length * np.cbrt(abs(np.linalg.det(to_parent)))
    yield Channel("location", _OBJECT, bases[:, :3, 3] - home.delta_location, radians * leg / 2)
    rotations = home.delta_rotation.T @ nearest_rotation(bases[:, :3, :3] / home.scale)
    mode = rig.rotation_mode
    yield Channel(rotation_property(mode), _OBJECT, rotation_values(rotations, mode), radians * values_per_radian(mode))


def thin_out(channels: list[Channel], shots: list[tuple[int, int]], reduce: bool) -> None:
    """Leave one key on a channel that never changes and, if `reduce`, only the needed ones on the others."""
    for channel in channels:
        if np.ptp(channel.values, axis=0).max() < 1e-7:
            channel.values = channel.values[:1]
    moving = [channel for channel in channels if len(channel.values) > 1] if reduce else []
    for width in {channel.values.shape[1] for channel in moving}:
        alike = [channel for channel in moving if channel.values.shape[1] == width]
        values = np.stack([channel.values for channel in alike], 1)
        slopes = slopes_of(values, shots)
        keyed = reduce_keys(values, slopes, np.array([channel.tolerances for channel in alike]).T, shots)
        for column, channel in enumerate(alike):
            channel.keyed, channel.slopes = keyed[:, column], slopes[:, column]
