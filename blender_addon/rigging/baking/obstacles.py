"""What keeps a finished bake from being seen as it was baked, and is the user's to change. Each is one warning."""

from collections.abc import Iterator

import bpy
import numpy as np

from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.rotations import matrix_to_axis_angle, transpose
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    ELBOW_JOINTS,
    HIP_JOINTS,
    KNEE_JOINTS,
    NAMES,
    SHOULDER_JOINTS,
    WRIST_JOINTS,
)
from posewright.retarget.bake import Baked
from posewright.retarget.body import HEAD, RigBody
from posewright.retarget.mapping.bone_map import EXCHANGED, label
from posewright.retarget.mapping.sides import exchanged_joints

from ..animation.actions import Channel
from ..animation.face_actions import meshes_of, shape_keys_of
from ..animation.heard import played_by
from ..animation.home import object_curves
from ..character.face import RigFace, shape_names
from .sampling import played_bones, played_values

_PLACED = np.r_[HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS, SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS]
_TURNED = np.r_[HEAD, ANKLE_JOINTS, WRIST_JOINTS]
_ASTRAY = 0.1  # leg lengths; Rigify's own spine and IK stay within a third of this
_ASKEW = np.radians(20)
_FRAMES_TRIED = 5
_NO_CYCLE = 0.08  # metres between a loop's ends, over which closing it changes the motion plainly
_NO_LINE = np.radians(30)
_OUT_OF_STEP = 0.1  # leg lengths
_PARENTING = ("CHILD_OF", "ARMATURE")
_SAME_SPACE = 1e-3
_MAIN_SHAPES = {"blinks": ("eyeBlinkLeft", "eyeBlinkRight"), "the open mouth": ("jawOpen",)}


def out_of_sight(scene: bpy.types.Scene, rig: bpy.types.Object, frames: range) -> Iterator[str]:
    meshes = meshes_of(rig)
    if not any(thing.visible_get() for thing in meshes or [rig]):
        yield f"{rig.name} has the motion, but {'its meshes are' if meshes else 'is'} hidden"
    for thing in meshes:
        skins = [mod for mod in thing.modifiers if mod.type == "ARMATURE" and mod.object == rig]
        if skins and not any(mod.show_viewport for mod in skins):
            yield f"{thing.name} does not move: its Armature modifier is switched off"
    linked = rig.override_library and rig.override_library.reference
    if linked and not meshes and any(thing.visible_get() for thing in meshes_of(linked)):
        yield f"The meshes follow the linked {rig.name}, not its override: override the whole character"
    if frames.start < scene.frame_start:
        yield f"The motion starts at frame {frames.start}, before the scene does"
    if scene.use_preview_range and (scene.frame_preview_start >= frames.stop or scene.frame_preview_end < frames.start):
        yield f"The motion, frames {frames.start} to {frames.stop - 1}, is outside the preview range"


def forced_fit(name: str, baked: Baked) -> Iterator[str]:
    """A loop or a join that the motion did not lend itself to."""
    if (cycle := baked.cycle) and cycle.mismatch > _NO_CYCLE:
        apart = f"{100 * cycle.mismatch:.0f} cm"
        yield f"{name} does not repeat itself: the best loop's ends were {apart} apart. Try a longer Range"
    elif cycle and abs(cycle.turn) > _NO_LINE:
        yield f"The best loop of {name} turned by {np.degrees(abs(cycle.turn)):.0f}°, which is taken out"
    if baked.shuffle > _OUT_OF_STEP and "legs" in baked.wiring.parts:
        advice = "start it on the same foot, with Range or Start Frame"
        yield f"{name} is out of step with the motion before it, so the feet slide at the join: {advice}"


def carried_off(rig: bpy.types.Object) -> Iterator[str]:
    """The user's own animation of the object may be meant, so it stays."""
    for action, slot, *_ in played_by(rig):
        if any(len(curve.keyframe_points) > 1 for curve in object_curves(action, slot)):
            yield f'"{action.name}" also moves the object {rig.name}, which adds to the new motion\'s travel'


def held_back(rig: bpy.types.Object, frames: range) -> Iterator[str]:
    """For travel on the object. A constraint that acts as a parent only carries it along."""
    carried = set(rig.children_recursive)
    for thing in meshes_of(rig):
        if thing not in carried and not thing.constraints:
            yield f"{thing.name} stays behind as {rig.name} travels: parent it to the rig, or choose Travel On Hips"
    acting = [each for each in rig.constraints if not each.mute and each.influence and each.type not in _PARENTING]
    if not acting:
        return
    matrices, spaces = [(rig, "matrix_world"), (rig, "matrix_basis")], []
    for frame in np.linspace(frames[0], frames[-1], _FRAMES_TRIED).astype(int).tolist():
        world, own = played_values(rig, frame, matrices)
        spaces.append(world @ np.linalg.pinv(own))
    if not np.allclose(spaces, spaces[0], rtol=_SAME_SPACE, atol=_SAME_SPACE):
        yield f'The constraint "{acting[-1].name}" on {rig.name} overrules its travel: choose Travel On Hips'


def overruled(rig: bpy.types.Object, channels: list[Channel]) -> Iterator[str]:
    driven = {driver.data_path for driver in rig.animation_data.drivers if not driver.mute}
    if held := [channel.group for channel in channels if channel.path in driven and len(channel.values) > 1]:
        yield f"Drivers overrule the keys of {', '.join(dict.fromkeys(held))}"


def astray(rig: bpy.types.Object, baked: Baked, first: int) -> Iterator[str]:
    """Play a few frames, and compare the body with what was meant."""
    body = baked.wiring.body
    rows = np.unique(np.linspace(0, len(baked.clip) - 1, _FRAMES_TRIED).astype(int))
    played = body.pose_of(*played_bones(rig, body, (first + rows).tolist(), with_travel=False))
    meant = baked.pose.at(rows)
    distances = np.linalg.norm(played.heads - meant.heads, axis=-1).max(0) / body.leg_length
    angles = np.linalg.norm(matrix_to_axis_angle(transpose(played.turns) @ meant.turns), axis=-1).max(0)
    wrong = [*_PLACED[distances[_PLACED] > _ASTRAY], *_TURNED[angles[_TURNED] > _ASKEW]]
    if wrong := [node for node in wrong if body.bones[node] >= 0]:
        yield f"The {label(NAMES[wrong[0]])} of {rig.name} does not play as baked: {_cause(rig, baked, wrong[0])}"


def _cause(rig: bpy.types.Object, baked: Baked, node: int) -> str:
    body = baked.wiring.body
    if body.parts[node] not in baked.wiring.parts:
        return "it does not go with the trunk on this rig, so add it to the Body Parts"
    for bone in reversed(body.rig.lineage[body.bones[node]]):
        constraints = rig.pose.bones[body.rig.names[bone]].constraints
        acting = [each for each in constraints if not each.mute and each.influence]
        if acting and (bone in baked.wiring.keyed or bone in baked.wiring.resting):
            return f'the constraint "{acting[-1].name}" on {body.rig.names[bone]} overrules its keys'
    return "the rig's own constraints or drivers move it elsewhere"


def crossed_sides(rig: bpy.types.Object, body: RigBody) -> Iterator[str]:
    if body.map_source.endswith(EXCHANGED):
        yield f"Bones of {rig.name} that are named Left lie on its right, so each side is taken by its place"
    elif rig.posewright_map and (joints := exchanged_joints(body.rig, body.joints)):
        joint = min(joints, key=NAMES.index)
        yield f"The Bone Map gives the {label(joint)} a bone on the other side of {rig.name}: Reset finds the sides"


def blank_face(rig: bpy.types.Object, body: RigBody, face: RigFace) -> Iterator[str]:
    """For a clip that has a face."""
    shown, mapped = face.shown, {name for keys in face.keys for name in keys.names}
    shown[FACE_SHAPES.index("jawOpen")] |= "jaw" in body.joints
    missing = [
        what for what, shapes in _MAIN_SHAPES.items() if not any(shown[FACE_SHAPES.index(name)] for name in shapes)
    ]
    if missing and set(shape_names(rig)) - mapped:
        yield f"No shape key of {rig.name} is known to show {' or '.join(missing)}: fill in its Face Map"
    elif not shown.any():
        reason = "drivers hold all its shape keys" if shape_keys_of(rig) else "it has no shape keys and no face rig"
        yield f"{rig.name} shows no expression: {reason}"
    meshes = meshes_of(rig)
    for keys in face.keys:
        users = [thing for thing in bpy.data.objects if thing.data == keys.key.user and thing.users]
        if muted := [name for name in keys.names if keys.key.key_blocks[name].mute]:
            yield f"Shape keys of {users[0].name} are muted: {', '.join(muted)}"
        if not keys.key.use_relative:
            yield f"{users[0].name} shows no expression while its shape keys are not Relative"
        for thing in users:
            if thing not in meshes:
                yield f"{thing.name} shares its mesh with {rig.name}'s, so it makes the same faces: make it single-user"
            elif thing.show_only_shape_key:
                yield f"{thing.name} shows no expression while its active shape key is pinned"
