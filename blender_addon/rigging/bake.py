"""Baking a clip into a new action."""

import re

import bpy
import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip import DOUBTFUL, Clip
from posewright.motion.filters import runs
from posewright.retarget.bake import retarget
from posewright.retarget.body import Body
from posewright.retarget.channels import Wiring
from posewright.retarget.settings import Settings

from .actions import Draft, drafts
from .armature import read_body
from .face import face_keys
from .face_actions import FACES, HAS_FACE
from .home import Home
from .keys import bone_channels, object_channels, thin_out
from .sampling import action_frames
from .settings import first_frame, frame_rate, retarget_settings

_FINGERS = Settings(parts=frozenset({"left_fingers", "right_fingers"}), foot_lock=False)
_SAME_DOUBT = 0.5  # seconds: doubtful stretches nearer than this share a marker


def check_rig(rig: bpy.types.Object | None) -> None:
    """Raise PosewrightError if the rig cannot take a bake with the scene's settings."""
    _checked_body(rig, retarget_settings(bpy.context.scene))


def bake_clip(
    context: bpy.types.Context,
    rig: bpy.types.Object,
    clip: Clip,
    name: str,
    *,
    fingers_only: bool = False,
    shared_floor: bool = False,
    recentre: bool = True,
) -> bpy.types.Action:
    """Give `rig` a new action that performs `clip`. If this fails, nothing has changed.

    `fingers_only` makes a copy of the rig's present action with the clip's fingers. `shared_floor` keeps the clip's
    own place in the world, for performers who were filmed together. Without `recentre`, the clip's origin, not its
    first pose, is where the rig stands, as in a live preview.
    """
    scene, chosen = context.scene, context.scene.posewright_bake
    settings = _FINGERS if fingers_only else retarget_settings(scene, shared_floor, recentre)
    body = _checked_body(rig, settings)
    replaced = rig.animation_data and rig.animation_data.action
    if replaced and HAS_FACE in replaced and "face_weights" not in clip.channels and not chosen.push_to_nla:
        clip = clip.with_channels(face_weights=np.zeros((len(clip), 52)))  # or the last take's face would play on
    baked = retarget(body, clip, frame_rate(scene), settings)
    start = action_frames(rig).start if fingers_only else first_frame(scene)

    channels = {rig: [*object_channels(rig, baked, chosen.tolerance), *bone_channels(rig, baked, chosen.tolerance)]}
    if "face" in settings.parts and (weights := baked.clip.channels.get("face_weights")) is not None:
        channels |= {face.key: list(face.channels(weights, chosen.tolerance)) for face in face_keys(rig)}
    for owner in channels:
        _check_editable(owner)
    thin_out([channel for owned in channels.values() for channel in owned], baked.clip.shots, chosen.reduce_keys)

    home = Home(rig)
    with drafts() as made:
        for owner, owned in channels.items():
            title = name if owner == rig else f"{name} {owner.user.name}"
            made.append(draft := Draft(owner, title, fingers_only, beside=made[0] if made else None))
            if fingers_only:
                fingers = {body.rig.names[bone] for bone in baked.wiring.keyed}
                draft.remove({channel.path for channel in owned if channel.group in fingers})
                owned = [channel for channel in owned if not draft.has(channel.path)]
            for channel in owned:
                draft.write(channel, start, baked.clip.cuts)
        if "face" in baked.wiring.parts or len(made) > 1:
            made[0].action[HAS_FACE] = True
        if apart := {draft.owner.name: draft.action for draft in made if draft.action != made[0].action}:
            made[0].action[FACES] = apart
        if baked.travel is not None:
            home.remember_in(made[0].action)

    for draft in made:
        draft.assign(chosen.push_to_nla and not fingers_only)
    if not fingers_only:
        home.go_back()
        scene.frame_end = max(scene.frame_end, start + len(baked.clip) - 1)
        _mark_doubts(scene, rig, baked.clip, start)
    return made[0].action


def _checked_body(rig: bpy.types.Object | None, settings: Settings) -> Body:
    body = read_body(rig)
    _check_editable(rig)
    keyed = Wiring(body, settings.parts, settings.root_motion == "root").keyed
    if not keyed and not ("face" in settings.parts and face_keys(rig)):
        parts = " or ".join(sorted(settings.parts)).replace("_", " ")
        raise PosewrightError(f"The rig has no bones for {parts}")
    return body


def _check_editable(owner: bpy.types.ID) -> None:
    if owner.animation_data and owner.animation_data.use_tweak_mode:
        raise PosewrightError(f"An NLA strip of {owner.name} is being tweaked: leave Tweak Mode first")
    if owner.override_library and owner.override_library.is_system_override:
        raise PosewrightError(f"The library override of {owner.name} is not editable: make it editable first")


def _mark_doubts(scene: bpy.types.Scene, rig: bpy.types.Object, clip: Clip, start: int) -> None:
    """Mark the start of each doubtful stretch, in place of this rig's earlier marks within the new action."""
    markers, ours = scene.timeline_markers, re.compile(r"Doubtful to -?\d+: (.+)")
    whose = rig.name.encode()[:40].decode(errors="ignore")  # a marker's name holds 63 bytes
    for marker in list(markers):
        match = ours.fullmatch(marker.name)
        replaced = not scene.posewright_bake.push_to_nla or start <= marker.frame < start + len(clip)
        if match and match[1] == whose and replaced:
            markers.remove(marker)
    stretches: list[tuple[int, int]] = []
    for first, stop in runs(clip.channels.get("confidence", np.ones(1)) < DOUBTFUL):
        joins = stretches and first - stretches[-1][1] < _SAME_DOUBT * clip.rate
        stretches.append((stretches.pop()[0] if joins else first, stop))
    for first, stop in stretches:
        markers.new(f"Doubtful to {start + stop - 1}: {whose}", frame=start + first)
