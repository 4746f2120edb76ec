"""What a rig plays now, and which of the file's actions it could play."""

import re
from typing import Any

import bpy

from ..rigging.animation.actions import SLOTTED, curves_of
from ..rigging.animation.face_actions import face_actions
from ..rigging.animation.stack import PLACE, active_action, all_strips
from ..takes.take import origin_of, rig_id

_BONE_PATH = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]')


def actions_for(rig: bpy.types.Object) -> list[bpy.types.Action]:
    """By name: those that the rig holds, and those that suit its bones and are no other armature's."""
    others = [thing for thing in bpy.data.objects if thing.type == "ARMATURE" and thing != rig]
    own, theirs = set(held_by(rig)), {action for other in others for action in held_by(other)}
    other_names = {other.name for other in others} - {rig.name}
    ids = {rig_id(each) for each in (rig, *others)}

    def belongs(action: bpy.types.Action) -> bool:
        if (origin := origin_of(action)) and origin[1].rig in ids and action not in own:
            return origin[1].rig == rig_id(rig)
        made_for = slot.name_display if (slot := slot_for(action, rig)) else None
        return action in own or made_for == rig.name or not (action in theirs or made_for in other_names)

    found = (action for action in bpy.data.actions if PLACE not in action and belongs(action) and suits(action, rig))
    return sorted(found, key=lambda action: action.name)


def suits(action: bpy.types.Action, rig: bpy.types.Object) -> bool:
    """Whether the rig holds the action, or has most of the bones that it keys, or has a face in it."""
    curves = curves_of(action, slot_for(action, rig))
    if not curves:
        return bool(face_actions(rig, action))
    return action in held_by(rig) or _fit(curves, rig) > 0.5


def slot_for(action: bpy.types.Action, rig: bpy.types.Object) -> Any:
    """The slot that the rig plays, or else would; None if there is none, as before Blender 4.4."""
    if not SLOTTED:
        return None
    if (data := rig.animation_data) and data.action == action and data.action_slot:
        return data.action_slot
    slots = [slot for slot in action.slots if slot.target_id_type in ("OBJECT", "UNSPECIFIED")]
    return max(
        slots, key=lambda slot: (slot.name_display == rig.name, _fit(curves_of(action, slot), rig)), default=None
    )


def _fit(curves: list[bpy.types.FCurve], rig: bpy.types.Object) -> float:
    matches = (_BONE_PATH.match(curve.data_path) for curve in curves)
    names = {bpy.utils.unescape_identifier(match[1]) for match in matches if match}
    return len(names.intersection(rig.data.bones.keys())) / max(len(names), 1)


def held_by(owner: bpy.types.ID) -> list[bpy.types.Action]:
    """Its action and its strips', heard or not."""
    return [*filter(None, [active_action(owner)]), *(strip.action for _, strip in all_strips(owner))]
