"""Whatever is done to a rig's action or strips, its face comes along, and what the last bake left behind is cleared.

Blender changes one owner's animation at a time, slots or no slots, and leaves each property where the last action had
it. What was last followed is kept on the rig, so that undo takes it back with everything else.
"""

import json
from collections.abc import Callable, Iterable

import bpy
from bpy.app.handlers import persistent

from ...dragging import is_dragging
from .actions import AT_REST, SLOTTED, curves_of, object_slot, set_action
from .face_actions import HAS_FACE, FaceAction, face_actions, rest_shapes, shape_keys_of
from .face_strips import follow_strips, layout_of
from .home import follow_travel, leave_path
from .stack import active_action, active_slot, is_editable

BAKED = "posewright_baked"  # marks our actions, with the name that each had when it was last followed
_STATE = ("posewright_followed", "posewright_faces_followed", "posewright_travel")
_NO_FACES = json.dumps(["", {}])
_RETRY_SECONDS = 0.2

# Told when a rig is given another action, and what the last was called.
on_choice: list[Callable[[bpy.types.Scene, bpy.types.Object, str], None]] = []


def follow(scene: bpy.types.Scene, rig: bpy.types.Object, tell: bool = True) -> None:
    if rig.animation_data and is_editable(rig):
        last = rig.posewright_followed
        chosen = _follow_action(rig)
        follow_travel(rig)
        follow_faces(rig)
        for listener in on_choice if chosen and tell else ():
            listener(scene, rig, last)


def _follow_action(rig: bpy.types.Object) -> bool:
    """Whether the rig has another action than before."""
    action, name = active_action(rig), rig.posewright_followed
    if not action or action.name == name or (not name and BAKED not in action):
        return False
    if SLOTTED and BAKED in action and not active_slot(rig):  # the rig has been renamed since
        set_action(rig, action, object_slot(action))
    renamed = (each for each in bpy.data.actions if each.get(BAKED) == name and each != action)
    only_renamed = action.get(BAKED) == name and name not in bpy.data.actions
    if last := bpy.data.actions.get(name) or next(renamed, None):
        leave_path(rig, last)
    take_over(rig, last)
    return not only_renamed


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


def follow_faces(rig: bpy.types.Object, baked: bpy.types.Action | None = None) -> None:
    """Let the meshes play the faces of the rig's action and strips. `baked` has just been given its face."""
    action, layout = active_action(rig), layout_of(rig)
    name = action.name if action and (BAKED in action or HAS_FACE in action) else ""
    before, now = rig.posewright_faces_followed or _NO_FACES, json.dumps([name, layout])
    if before == now and not baked:
        return
    if is_dragging() and not baked:
        if not bpy.app.timers.is_registered(_after_drag):
            bpy.app.timers.register(_after_drag, first_interval=_RETRY_SECONDS)
        return
    rig.posewright_faces_followed = now
    last, followed = json.loads(before)
    follow_strips(rig, followed, layout, baked)
    if baked or last != name or not followed:
        _show_faces(rig, action, bpy.data.actions.get(last))


def _after_drag() -> float | None:
    if is_dragging():
        return _RETRY_SECONDS
    follow_all(bpy.context.scene)
    return None


def _show_faces(rig: bpy.types.Object, action: bpy.types.Action | None, last: bpy.types.Action | None) -> None:
    """Give the meshes the face of `action`, or none. A face that the user has animated is left alone."""
    wanted, had = (face_actions(rig, each) if each else {} for each in (action, last))
    for key in filter(is_editable, shape_keys_of(rig)):
        shown = FaceAction(active_action(key), active_slot(key))
        if shown == wanted.get(key):
            continue
        if shown.action and (HAS_FACE in shown.action or shown == had.get(key)):
            rest_shapes(key, shown)
            set_action(key, None)
        if key in wanted and not active_action(key):
            set_action(key, *wanted[key])


def _rest_bones(rig: bpy.types.Object, last: bpy.types.Action) -> None:
    before, now = curves_of(last, object_slot(last)), curves_of(active_action(rig), active_slot(rig))
    left = {curve.data_path for curve in before} - {curve.data_path for curve in now}
    for bone in rig.pose.bones if left else ():
        for name, rest in AT_REST.items():
            if bone.path_from_id(name) in left:
                setattr(bone, name, rest)


def _follow_in(scene: bpy.types.Scene, things: Iterable[bpy.types.Object], tell: bool = True) -> None:
    shown = [window.scene for manager in bpy.data.window_managers for window in manager.windows]
    if scene in shown:  # not where we sample or export
        for rig in [thing for thing in things if thing.type == "ARMATURE"]:
            follow(scene, rig, tell)


def follow_all(scene: bpy.types.Scene, tell: bool = True) -> None:
    _follow_in(scene, scene.objects, tell)


@persistent
def _before_frame(scene: bpy.types.Scene, _graph: bpy.types.Depsgraph | None = None) -> None:
    """A script may choose an action and go to a frame with no update between."""
    follow_all(scene)


@persistent
def _after_update(scene: bpy.types.Scene, graph: bpy.types.Depsgraph) -> None:
    _follow_in(scene, (update.id.original for update in graph.updates if isinstance(update.id, bpy.types.Object)))


def register() -> None:
    for name in _STATE:
        setattr(bpy.types.Object, name, bpy.props.StringProperty(options={"HIDDEN"}, override={"LIBRARY_OVERRIDABLE"}))
    bpy.app.handlers.frame_change_pre.append(_before_frame)
    bpy.app.handlers.depsgraph_update_post.append(_after_update)


def unregister() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
    bpy.app.handlers.frame_change_pre.remove(_before_frame)
    for name in _STATE:
        delattr(bpy.types.Object, name)
