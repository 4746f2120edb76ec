"""Choosing another action for a rig brings its face along, and clears what the last bake left behind.

Blender changes one owner's action at a time, slots or no slots, and leaves each property where the last action had it.
The name of the action that was last followed is kept on the rig, so that undo takes it back with everything else.
"""

from collections.abc import Iterable

import bpy
from bpy.app.handlers import persistent

from .actions import SLOTTED, curves_of, object_slot, set_action
from .face_actions import HAS_FACE, FaceAction, face_actions, shape_keys_of
from .home import leave_path
from .keys import AT_REST
from .stack import active_action, active_slot

BAKED = "posewright_baked"  # marks our actions, with the name that each had when it was last followed


def follow_action(rig: bpy.types.Object) -> None:
    action, name = active_action(rig), rig.posewright_followed
    if not action or action.name == name or rig.animation_data.use_tweak_mode or rig.library:
        return
    if not name and BAKED not in action:
        return
    if SLOTTED and BAKED in action and not active_slot(rig):  # the rig has been renamed since
        set_action(rig, action, object_slot(action))
    renamed = (each for each in bpy.data.actions if each.get(BAKED) == name and each != action)
    if last := bpy.data.actions.get(name) or next(renamed, None):
        leave_path(rig, last)
    take_over(rig, last)


def take_over(rig: bpy.types.Object, last: bpy.types.Action | None) -> None:
    """Finish the change from `last` to the rig's active action."""
    action = rig.animation_data.action
    rig.posewright_followed = action.name
    if BAKED in action and not action.library:
        action[BAKED] = action.name
    if last and BAKED in last:
        _rest_bones(rig, last)
        if not last.library:
            last.use_fake_user = True  # or saving would drop it
    _show_faces(rig, action, last)


def _show_faces(rig: bpy.types.Object, action: bpy.types.Action, last: bpy.types.Action | None) -> None:
    """Give the meshes the face of `action`, or none. A face that the user has animated is left alone."""
    wanted, had = face_actions(rig, action), face_actions(rig, last) if last else {}
    for key in (key for key in shape_keys_of(rig) if not key.library):
        shown = FaceAction(active_action(key), active_slot(key))
        if shown == wanted.get(key) or (key.animation_data and key.animation_data.use_tweak_mode):
            continue
        if shown.action and (HAS_FACE in shown.action or shown == had.get(key)):
            _rest_shapes(key, shown)
        if key in wanted and not active_action(key):
            set_action(key, *wanted[key])


def _rest_shapes(key: bpy.types.Key, shown: FaceAction) -> None:
    paths = {curve.data_path for curve in curves_of(*shown)}
    if not shown.action.library:
        shown.action.use_fake_user = True
    set_action(key, None)
    for block in key.key_blocks:
        if block.path_from_id("value") in paths:
            block.value = 0


def _rest_bones(rig: bpy.types.Object, last: bpy.types.Action) -> None:
    before, now = curves_of(last, object_slot(last)), curves_of(active_action(rig), active_slot(rig))
    left = {curve.data_path for curve in before} - {curve.data_path for curve in now}
    for bone in rig.pose.bones if left else ():
        for name, rest in AT_REST.items():
            if bone.path_from_id(name) in left:
                setattr(bone, name, rest)


def _follow_in(scene: bpy.types.Scene, things: Iterable[bpy.types.Object]) -> None:
    shown = [window.scene for manager in bpy.data.window_managers for window in manager.windows]
    if scene in shown:  # not where we sample or export
        for rig in [thing for thing in things if thing.type == "ARMATURE"]:
            follow_action(rig)


@persistent
def _before_frame(scene: bpy.types.Scene, _graph: bpy.types.Depsgraph | None = None) -> None:
    """A script may choose an action and go to a frame with no update between."""
    _follow_in(scene, scene.objects)


@persistent
def _after_update(scene: bpy.types.Scene, graph: bpy.types.Depsgraph) -> None:
    _follow_in(scene, (update.id.original for update in graph.updates if isinstance(update.id, bpy.types.Object)))


def register() -> None:
    bpy.types.Object.posewright_followed = bpy.props.StringProperty(
        options={"HIDDEN"}, override={"LIBRARY_OVERRIDABLE"}
    )
    bpy.app.handlers.frame_change_pre.append(_before_frame)
    bpy.app.handlers.depsgraph_update_post.append(_after_update)


def unregister() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
    bpy.app.handlers.frame_change_pre.remove(_before_frame)
    del bpy.types.Object.posewright_followed
