"""Baking a take onto a rig: into the action that it has there, unless the animator is asking for another motion."""

import json
from contextlib import ExitStack
from dataclasses import replace

import bpy

from posewright.motion.clip import Clip
from posewright.retarget.preparation import in_range
from posewright.retarget.settings import PARTS

from ..rigging.animation import stack
from ..rigging.animation.face_actions import rename_faces
from ..rigging.baking.bake import bake_clip
from ..rigging.baking.updating import Earlier
from ..rigging.settings import frame_rate, retarget_settings
from . import listing, settings, showing, sources
from .jobs import Job
from .settings import Values
from .take import Bake, Take, action_name, claim

_SAME_MOMENT = 0.1  # seconds
_VARIANTS = ("mirror", "loop", "root_motion", "parts")  # with another of these, it is another motion

Span = tuple[float, float]


def bake_take(
    job: Job, rig: bpy.types.Object, clip: Clip, *, person: int = 0, mending: bool = False, repeats: bool = False
) -> bpy.types.Action:
    """If this fails, nothing has changed.

    `mending` keeps the Motion settings that the action was baked with. With `repeats`, Continue adds the take once
    more if nothing about it has changed.
    """
    scene = bpy.context.scene
    take = listing.find(scene, job.key)
    last = take.bake_on(rig, person) if take else None
    motion = settings.read(scene.posewright_bake) | job.settings["motion"]
    with settings.applied(scene, motion):
        span = _span_of(scene, clip)
    own = motion_as_baked(last) | job.settings["motion"] if last and mending else motion
    updates = bool(last and _is_same_motion(last, rig, span, own) and not (repeats and _is_repeat(last, job, motion)))
    motion = own if updates else motion
    name = take.name if take and (updates or not last or last.is_named) else listing.unused_name(scene, job.name)
    job.name, earlier = name, _earlier(last, span, motion) if last and updates else None
    if take and take.recorded:  # it starts where its preview did
        clip = replace(clip, trans=clip.trans + [*(tuple(take.origin) - clip.trans[0, :2]), 0.0])

    with settings.applied(scene, motion), job.noting(), ExitStack() as undo:
        if last and updates:
            showing.uncover(scene, rig, last, undo)
        if not mending:
            showing.end_preview(scene, undo)
        keyed = bake_clip(
            bpy.context,
            rig,
            clip,
            earlier.action.name if earlier else action_name(name, person, rig.name),
            job.path,
            earlier=earlier,
            shared_floor=bool(person),
            recentre=not (take and take.recorded),
        )
        undo.pop_all()

    stands_in = keyed.layer.stands_in or bool(last and updates and last.stands_in and keyed.layer.pushed)
    asked = last.used["motion"] | job.settings["motion"] if last and updates and mending else motion
    take = _listed(scene, job, None if updates else last)
    bake = take.bake_on(rig, person) if updates else None
    if not bake:
        bake = take.bakes.add()
        bake.name, bake.action, bake.rig, bake.person = keyed.action.name, keyed.action, claim(rig), person
        rename_faces(keyed.action, bake.name)  # an earlier action's may have had the names until now
    bake.settings, bake.recipe = json.dumps(job.settings | {"motion": asked}), job.recipe
    bake.span, bake.rate, bake.start = span, frame_rate(scene), keyed.layer.first_key
    bake.frames, bake.doubts = (keyed.frames[0], keyed.frames[-1]), json.dumps(keyed.doubts)
    bake.continued, bake.stands_in = keyed.layer.continues, stands_in
    take.warnings = "\n".join(dict.fromkeys(job.warnings))
    return keyed.action


def motion_as_baked(bake: Bake) -> Values:
    return bake.used["motion"] | {"use_start_frame": True, "start_frame": bake.start, "push_to_nla": False}


def _span_of(scene: bpy.types.Scene, clip: Clip) -> Span:
    part = in_range(clip, retarget_settings(scene))
    return part.source_start, part.source_start + float(part.times[-1])


def _is_same_span(bake: Bake, span: Span) -> bool:
    return all(abs(one - other) < _SAME_MOMENT for one, other in zip(bake.span, span))


def _is_same_variant(bake: Bake, motion: Values) -> bool:
    return all(bake.used["motion"][name] == motion[name] for name in _VARIANTS)


def _is_same_motion(bake: Bake, rig: bpy.types.Object, span: Span, motion: Values) -> bool:
    """Whether this is the earlier bake done better, and not another part or use of the take."""
    (first, last), used = bake.span, bake.used["motion"]
    shared, shorter = min(last, span[1]) - max(first, span[0]), min(last - first, span[1] - span[0])
    if bake.action.library or not (_is_same_span(bake, span) or shared > shorter / 2 + 1e-3):
        return False
    if bake.is_named and not (_is_same_span(bake, span) and _is_same_variant(bake, motion)):
        return False
    if len(motion["parts"]) < len(PARTS) and bake.action not in stack.playing_actions(rig):
        return False  # the parts are laid over another action now
    as_strip = motion["push_to_nla"] or motion["continue_motion"]
    elsewhere = motion["use_start_frame"] and motion["start_frame"] != bake.start
    return not (as_strip and elsewhere and not bake.continued and used["start_frame"] != motion["start_frame"])


def _is_repeat(bake: Bake, job: Job, motion: Values) -> bool:
    """With Continue ticked, a bake that would change nothing can only be meant to follow on."""
    joining = ("continue_motion", "blend", "push_to_nla", "use_start_frame", "start_frame")
    unchanged = all(value == motion[name] for name, value in bake.used["motion"].items() if name not in joining)
    return motion["continue_motion"] and unchanged and bake.recipe == job.recipe


def _earlier(bake: Bake, span: Span, motion: Values) -> Earlier:
    rate = frame_rate(bpy.context.scene)
    same_start = abs(bake.span[0] - span[0]) * rate < 0.5 and (not motion["loop"] or _is_same_span(bake, span))
    same_keys = all(bake.used["motion"][name] == motion[name] for name in ("mirror", "loop", "root_motion"))
    cut_short = span[1] < bake.span[1] - _SAME_MOMENT
    in_step = same_start and same_keys and not cut_short and abs(bake.rate - rate) < 1e-3
    return Earlier(bake.action, bake.start, bake.continued, in_step)


def _listed(scene: bpy.types.Scene, job: Job, superseded: Bake | None) -> Take:
    """The job's take, which is listed now if it was not."""
    if not (take := listing.find(scene, job.key)):
        take = listing.add(scene, job.source, job.settings, job.name, job.fixes)
        job.key, take.rate = take.key, job.rate
        if not listing.active(scene) and job.settings == settings.in_panel(scene):
            listing.select(scene, take)
    elif superseded:
        take = _split(scene, take, superseded, job)
    if take.source != job.source and not sources.is_there(take.source):
        listing.relink(scene, take, job.source)
    return take


def _split(scene: bpy.types.Scene, take: Take, earlier: Bake, job: Job) -> Take:
    """The earlier motion, on every rig, goes on as a take of its own, just before this one in the list."""
    name, used, span = earlier.action.name if earlier.is_named else take.name, earlier.used, tuple(earlier.span)
    alike = [bake for bake in take.bakes if _is_same_span(bake, span) and _is_same_variant(bake, used["motion"])]
    leaving = [take.bakes.values().index(bake) for bake in alike if bake.action and bake.person == earlier.person]
    records = [settings.read(take.bakes[index]) | {"name": take.bakes[index].name} for index in leaving]
    for index in reversed(leaving):
        take.bakes.remove(index)
    take.name = job.name
    if take != listing.active(scene):
        settings.store(take, job.settings)
    parted = listing.duplicate(scene, take, name)
    settings.store(parted, used)
    for record in records:
        settings.write(bake := parted.bakes.add(), record)
        if bake.action.name == parted.name:
            rename_faces(bake.action, bake.name)
            bake.name = parted.name
    takes = scene.posewright.takes
    takes.move(len(takes) - 1, index := [each.key for each in takes].index(job.key))
    return takes[index + 1]
