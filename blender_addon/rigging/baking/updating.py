"""Putting a new bake's keys into the action of an earlier one.

The action stays the same data-block, so its name, marks, modifiers and strips stay as the animator has them.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import bpy

from ...status import status
from ..animation.actions import AT_REST, Draft, curves_of, object_slot, unused_name
from ..animation.edits import Edits, digests_of, name_of, remember_keys, shape_of, store_digests, write_keys
from ..animation.face_actions import FACES, HAS_FACE, face_actions, face_of_another, rename_faces, tie_faces, with_faces
from ..animation.home import forget_home, travels
from ..animation.strips import refit_strips

_RANGE = "posewright_range"  # an action's manual frame range, as it was baked
_RANGE_FIELDS = ("use_frame_range", "use_cyclic", "frame_start", "frame_end", "frame_start")  # each clamps the other
_MOST_NAMED = 3
EDITS_SET_ASIDE = "Your edits do not suit the new keys"


@dataclass(frozen=True)
class Earlier:
    """The bake that a new one updates."""

    action: bpy.types.Action
    start: int
    continued: bool
    in_step: bool  # each frame shows the same moment as before, so an edit still suits it


def stamp(action: bpy.types.Action) -> None:
    """Take the action and its face as they are now for what was baked."""
    for each in with_faces(action):
        if each == action or not face_of_another(each, action):
            remember_keys(each)
            each[_RANGE] = _range_of(each)


def is_edited(rig: bpy.types.Object, action: bpy.types.Action) -> bool:
    return any(Edits(*part).paths for part in _parts(rig, action).values())


def update(rig: bpy.types.Object, action: bpy.types.Action, fresh: bpy.types.Action, in_step: bool) -> list[Draft]:
    """Move the keys of `fresh` and its face into `action`, and remove it. Gives the rig's draft, then the faces'."""
    old, new = _parts(rig, action), _parts(rig, fresh)
    edits = {owner: Edits(*part) for owner, part in old.items()}
    curves = {owner: curves_of(*new[owner]) if owner in new else [] for owner in (*old, *new)}
    risked = {each: paths for owner, each in edits.items() if (paths := each.at_risk(curves[owner]))}
    cut_off = fresh.frame_range[1] if fresh.frame_range[1] < action.frame_range[1] else math.inf
    merges = in_step and not any(each.is_thorough or each.reach_past(paths, cut_off) for each, paths in risked.items())
    if risked and not merges:
        _keep_copy(action)
    elif risked:
        status.say("INFO", f'Your edits of {_edited_parts(set().union(*risked.values()))} stay in "{action.name}"')
    ends, drafts = tuple(action.frame_range), []
    for owner in curves:
        if owner in old and (owner == rig or not face_of_another(old[owner][0], action)):
            draft = Draft.within(owner, *old[owner])
        elif owner in new:
            draft = Draft(owner, f"{action.name} {owner.user.name}", beside=action)
            edits[owner] = Edits(draft.action, draft.slot)
        else:
            continue
        _fill(draft, curves[owner], edits[owner], merges)
        drafts.append(draft)
    for draft in {draft.action: draft for draft in reversed(drafts) if draft.owner in new}.values():
        _copy_range(new[draft.owner][0], draft.action)
    if HAS_FACE in fresh:
        tie_faces(action, drafts[1:])
    if not travels(fresh):
        forget_home(action)
    for each in [each for each in with_faces(fresh) if each == fresh or not face_of_another(each, fresh)]:
        if each not in with_faces(action):
            bpy.data.actions.remove(each)
    refit_strips(action, ends)
    return drafts


def _parts(rig: bpy.types.Object, action: bpy.types.Action) -> dict[bpy.types.ID, tuple[bpy.types.Action, Any]]:
    return {rig: (action, object_slot(action)), **face_actions(rig, action)}


def _fill(draft: Draft, fresh: list[bpy.types.FCurve], edits: Edits, merges: bool) -> None:
    digests = {name: edits.baked[name] for name in edits.deleted} if merges else {}
    was_cyclic = bool(draft.action.get(_RANGE, (0, 0))[1])
    for source in (curve for curve in fresh if name_of(curve) not in digests):
        if merges:
            keys, digests[name_of(source)] = edits.merge(source)
        else:
            keys = shape_of(source)
            digests[name_of(source)] = digests_of(keys)
        group = source.group.name if source.group else None
        curve = edits.curves.get(name_of(source)) or draft.add_curve(*name_of(source), group)
        write_keys(curve, keys)
        _copy_cycles(source, curve, was_cyclic)
    kept = edits.paths if merges else set()
    for name in edits.baked.keys() & edits.curves.keys() - digests.keys():
        if name[0] not in kept:
            draft.remove_curve(edits.curves[name])
            _put_to_rest(draft.owner, *name)
    store_digests(draft.action, draft.slot, digests)
    draft.action.update_tag()


def _put_to_rest(owner: bpy.types.ID, path: str, index: int) -> None:
    """A bone or a shape key that is no longer keyed would stay as it last was."""
    holder, _, name = path.rpartition(".")
    with suppress(ValueError):  # it is gone
        if holder and name in AT_REST:
            owner.path_resolve(path)[index] = AT_REST[name][index]
        elif holder and name == "value":
            owner.path_resolve(holder).value = 0


def _copy_cycles(source: bpy.types.FCurve, curve: bpy.types.FCurve, was_cyclic: bool) -> None:
    wanted, present = (next((mod for mod in each.modifiers if mod.type == "CYCLES"), None) for each in (source, curve))
    if wanted and not curve.modifiers:  # Cycles can only be the first
        added = curve.modifiers.new("CYCLES")
        added.mode_before, added.mode_after = wanted.mode_before, wanted.mode_after
    elif present and was_cyclic and not wanted:
        curve.modifiers.remove(present)


def _range_of(action: bpy.types.Action) -> list[float]:
    return [float(getattr(action, name)) for name in _RANGE_FIELDS] if action.use_frame_range else [0.0, 0.0]


def _copy_range(source: bpy.types.Action, action: bpy.types.Action) -> None:
    """Unless the animator has set another."""
    if list(action.get(_RANGE, _range_of(action))) == _range_of(action):
        for name in _RANGE_FIELDS:
            setattr(action, name, getattr(source, name))
    action[_RANGE] = _range_of(source)


def _keep_copy(action: bpy.types.Action) -> None:
    copy = action.copy()
    copy.name, copy.use_fake_user = unused_name(action.name, "edited"), True
    if faces := {key: face.copy() for key, face in action.get(FACES, {}).items() if face}:
        copy[FACES] = faces
        rename_faces(copy, action.name)
    status.say("WARNING", f'{EDITS_SET_ASIDE}, so they are kept in the action "{copy.name}"')


def _edited_parts(paths: set[str]) -> str:
    names = sorted({path.split('"')[1] if '"' in path else "the object" for path in paths})
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
