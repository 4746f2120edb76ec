"""A .blend of release 1 or 2 has one video's settings in the scene, and fixes by file name. They become takes."""

import json
import zlib
from contextlib import suppress

import bpy
import numpy as np
from bpy.app.handlers import persistent

from posewright.errors import PosewrightError

from ..paths import absolute
from ..rigging.animation import stack
from ..rigging.animation.actions import curves_in
from ..rigging.animation.edits import read_keys
from ..rigging.animation.face_actions import with_faces
from ..rigging.baking.updating import stamp
from ..rigging.cameras.viewpoint import Viewpoint, stored_viewpoint
from ..rigging.settings import frame_rate
from . import fixes, listing, settings, sources
from .take import Take, claim, origin_of

_RELEASE_1_HEIGHT = 1.75  # its default, which Blender did not store


@persistent
def upgrade_file(*_: object) -> None:
    for scene in bpy.data.scenes:
        upgrade(scene)


def upgrade(scene: bpy.types.Scene) -> None:
    """Also for a scene that is appended from such a file."""
    chosen = scene.posewright
    if chosen.use_height and not chosen.is_property_set("height"):
        chosen.height = _RELEASE_1_HEIGHT
    if chosen.takes or scene.library:
        return
    keys = list(dict.fromkeys(each.footage for each in scene.posewright_review.fixes))
    if chosen.source:
        own = _key_of(chosen.source, keys)
        keys = [key for key in keys if key != own]
        take = _add(scene, own, chosen.source, settings.in_panel(scene))
        chosen.take_key, chosen.source = take.key, take.source
    for key in keys:  # the videos that were mended before it
        baked = next(filter(None, map(stored_viewpoint, _actions_of(key))), None)
        own_settings = _trimmed(settings.for_new_take(scene), baked) if baked else settings.for_new_take(scene)
        _add(scene, key, baked.source if baked else key.rpartition(":")[0] or key, own_settings)


def _key_of(source: str, with_fixes: list[str]) -> str:
    """Release 2 knew a file as `NAME:SIZE`, and numbered pictures as `FOLDER/NAME`."""
    name = sources.file_name(source)
    with suppress(PosewrightError, OSError):
        if (path := absolute(source)).is_file():
            return f"{name}:{path.stat().st_size}"
        if sources.is_there(source):
            return f"{path.parent.name}/{name}"
    known = [*with_fixes, *(action.get("posewright_footage", "") for action in bpy.data.actions)]
    return next((key for key in known if name in (key.rpartition(":")[0], sources.file_name(key))), name)


def _actions_of(key: str) -> list[bpy.types.Action]:
    return [action for action in bpy.data.actions if action.get("posewright_footage") == key and not action.library]


def _add(scene: bpy.types.Scene, key: str, source: str, own: settings.Settings) -> Take:
    take = listing.add(scene, source, own)
    take.key = key
    if (size := key.rpartition(":")[2]).isdigit() and not take.content.startswith(f"{size}:"):
        take.content = f"{size}:"
        listing.locate(scene, take)
    rigs = [thing for thing in scene.objects if thing.type == "ARMATURE" and not thing.library]
    for rig in rigs:
        held = [action for action in stack.playing_actions(rig) if action in _actions_of(key)]
        spare = _actions_of(key)[-1:] if len(rigs) == 1 else []
        if (action := next(iter(held or spare), None)) and not origin_of(action):
            _adopt(scene, take, rig, action, own)
    return take


def _adopt(
    scene: bpy.types.Scene, take: Take, rig: bpy.types.Object, action: bpy.types.Action, own: settings.Settings
) -> None:
    if not (seen := stored_viewpoint(action)):
        return
    if action.get("posewright_keys") == _checksum(rig, action):  # or else all its keys count as edited
        stamp(action)
    recipe = ""
    with suppress(PosewrightError):
        recipe = fixes.recipe_of(fixes.fixes_of(scene, take.key), settings.capture_options(own))
    bake = take.bakes.add()
    if recipe == action.get("posewright_recipe"):
        bake.recipe = recipe
    else:  # the panel has changed since
        own = _trimmed(own, seen)
    motion = settings.read(scene.posewright_bake) | own["motion"] | {"mirror": seen.mirrored, "loop": action.use_cyclic}
    bake.name, bake.action, bake.rig = sources.stem_of(take.source), action, claim(rig)
    bake.settings, bake.rate = json.dumps(own | {"motion": motion}), frame_rate(scene)
    bake.span = seen.start, seen.start + (seen.frames - 1) * seen.step
    bake.start, bake.frames = round(seen.first_frame), [round(end) for end in action.frame_range]
    bake.continued = motion["continue_motion"] and bool(stack.playing_strip(rig, action))


def _trimmed(own: settings.Settings, seen: Viewpoint) -> settings.Settings:
    """To what an action shows."""
    trim = {"start": round(seen.start, 3), "use_end": True, "end": round(seen.start + seen.frames * seen.step, 3)}
    return {"capture": own["capture"] | trim, "motion": own["motion"] | {"use_range": False}}


def _checksum(rig: bpy.types.Object, action: bpy.types.Action) -> str:
    """Release 2's, by which it told an edited action."""
    strips = [strip for _, strip in stack.all_strips(rig) if strip.action == action]
    facts = [(each.frame_start, each.frame_end, each.blend_type, each.blend_in, each.blend_out) for each in strips]
    total = zlib.crc32(repr([facts, len(action.pose_markers)]).encode())
    for curve in (curve for each in with_faces(action) for curve in curves_in(each)):
        own = (curve.data_path, curve.array_index, curve.mute, curve.extrapolation, len(curve.modifiers))
        total = zlib.crc32(repr(own).encode(), total)
        for values in read_keys(curve, ("co", "handle_left", "handle_right", "interpolation")).values():
            total = zlib.crc32(np.ascontiguousarray(values).tobytes(), total)
    return f"{total:08x}"
