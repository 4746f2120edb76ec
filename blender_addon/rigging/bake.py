"""Baking a clip into a new action."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import bpy
import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.clip import Clip
from posewright.motion.skeleton import INDEX
from posewright.retarget.bake import Baked, retarget, suited
from posewright.retarget.body import RigBody
from posewright.retarget.channels import Wiring
from posewright.retarget.settings import Settings

from ..status import status
from . import layering, obstacles, stack
from .armature import read_body
from .face import POSED, RigFace, read_face
from .face_actions import HAS_FACE, stray_faces
from .flesh import read_shape
from .home import Home, keep_place
from .keys import thin_out
from .layering import Layer
from .markers import mark_doubts
from .overrides import make_keyable
from .settings import frame_rate, retarget_settings
from .switching import take_over
from .viewpoint import Viewpoint, forget_viewpoint, remember_viewpoint
from .writing import channels_of, end_as_begun, write_actions

_FINGERS = Settings(parts=frozenset({"left_fingers", "right_fingers"}), foot_lock=False)


def check_rig(rig: bpy.types.Object | None) -> None:
    """Raise PosewrightError if the rig cannot take a bake with the scene's settings."""
    _checked_body(rig, retarget_settings(bpy.context.scene))


def bake_clip(
    context: bpy.types.Context,
    rig: bpy.types.Object,
    clip: Clip,
    name: str,
    source: Path | None = None,
    *,
    fingers_only: bool = False,
    shared_floor: bool = False,
    recentre: bool = True,
) -> bpy.types.Action:
    """Give `rig` a new action that performs `clip`, and see that it plays. If this fails, nothing has changed.

    `source` is the clip's footage, for its camera.
    `fingers_only` lays the clip's fingers over what the rig plays. `shared_floor` keeps the clip's own place in the
    world, for performers who were filmed together. Without `recentre`, the clip's origin, not its first pose, is where
    the rig stands, as in a live preview.
    """
    scene, chosen = context.scene, context.scene.posewright_bake
    asked = _FINGERS if fingers_only else retarget_settings(scene, shared_floor, recentre)
    body, home, replaced = _checked_body(rig, asked), Home(rig), stack.active_action(rig)
    settings = suited(body, asked, rig.name)
    has_face = "face" in settings.parts and "face_weights" in clip.channels
    pushed = layering.is_pushed(scene, rig, settings, fingers_only)

    with ExitStack() as undo:
        notes = [*_leave_rest_position(rig, undo), *stack.clear_the_way(rig, pushed, undo)]
        layer = layering.choose_layer(scene, rig, settings, fingers_only, pushed)
        if not has_face and "face" in settings.parts and _follows_a_face(rig, layer):
            clip = clip.with_channels(face_weights=np.zeros((len(clip), len(FACE_SHAPES))))
        ending = layering.ending_at(rig, body, layer.start) if layer.continues else None
        beneath = partial(layering.beneath, rig, body, layer)
        baked = retarget(body, clip, frame_rate(scene), settings, ending, beneath, read_shape(rig, body, settings))
        face = _keyable_face(rig, baked, settings, undo, notes)
        for keys in face.keys:
            notes += stack.clear_the_way(keys.key, pushed, undo)

        placed = bool(baked.travel) or ("hips" in settings.parts and layering.must_pin_object(rig, layer))
        channels = channels_of(rig, baked, face, layer, placed, chosen)
        cyclic = baked.repeats or bool(fingers_only and layer.copied and replaced and replaced.use_cyclic)
        if cyclic and fingers_only:
            end_as_begun(channels[rig], chosen.blend * baked.clip.rate)
        thin_out([channel for owned in channels.values() for channel in owned], baked.clip.shots, chosen.reduce_keys)
        made = write_actions(rig, name, channels, baked, layer, settings, cyclic)
        undo.pop_all()

    action, first = made[0].action, layer.start - baked.lead
    if placed:
        home.remember_in(action)
    if "hips" in settings.parts and source and clip.camera:
        remember_viewpoint(action, Viewpoint.of(baked.clip, baked.placement, settings, home.world, first, source))
    elif "hips" in settings.parts:
        forget_viewpoint(action)  # it may be the copy of an action that had one
    frames = range(first, first + len(baked.clip))
    if not fingers_only:
        scene.frame_end = max(scene.frame_end, frames[-1])  # first, since a loop that becomes a strip runs to here
    if placed and pushed:
        keep_place(rig, channels[rig], first)
    stack.play(made[0], pushed)
    if pushed:
        rig.posewright_followed = ""
    else:
        take_over(rig, replaced)
    for draft in made[1:]:
        stack.play(draft, pushed, follows=len(stack.playing_strips(rig)) > 1)
    if not fingers_only:
        home.go_back()
        mark_doubts(scene, rig, baked.clip, first, layered=pushed or "hips" not in settings.parts)

    if settings != asked:
        notes.append(f"The root of {rig.name} is the object itself, so the object travels")
    if baked.cycle:
        start = settings.start + baked.cycle.start
        notes.append(f"{name} loops from {start:.2f} s to {start + baked.cycle.clip.times[-1]:.2f} s")
    for note in notes:
        status.say("INFO", note)
    for warning in (
        *obstacles.forced_fit(name, baked),
        *(obstacles.carried_off(rig) if "hips" in settings.parts and not placed else ()),
        *(obstacles.held_back(rig, frames) if baked.travel else ()),
        *obstacles.overruled(rig, channels[rig]),
        *(obstacles.astray(rig, baked, first) if settings.moves_body else ()),
        *obstacles.crossed_sides(rig, body),
        *(obstacles.blank_face(rig, body, face) if has_face else ()),
        *obstacles.out_of_sight(scene, rig, frames),
    ):
        status.say("WARNING", warning)
    return action


def _checked_body(rig: bpy.types.Object, settings: Settings) -> RigBody:
    body = read_body(rig)
    _check_editable(rig)
    if rig.data.pose_position == "REST" and rig.data.library:
        raise PosewrightError(f"{rig.name} is in Rest Position in {rig.data.library.name}: switch it to Pose there")
    if settings.loop and bpy.context.scene.posewright_bake.continue_motion:
        raise PosewrightError("A loop must start as it ends, so it cannot continue a motion: choose Loop or Continue")
    settings = suited(body, settings, rig.name)
    keyed = Wiring(body, settings.parts, settings.root_motion == "root").keyed
    if not keyed and not ("face" in settings.parts and read_face(rig, body, ()).shown.any()):
        parts = " or ".join(sorted(settings.parts)).replace("_", " ")
        advice = ", and no shape key in its Face Map" if "face" in settings.parts else ""
        raise PosewrightError(f"The rig has no bones for {parts}{advice}")
    return body


def _check_editable(owner: bpy.types.ID) -> None:
    if owner.animation_data and owner.animation_data.use_tweak_mode:
        raise PosewrightError(f"An NLA strip of {owner.name} is being tweaked: leave Tweak Mode first")
    if owner.library:
        raise PosewrightError(f"{owner.name} is linked from another file: make a library override of it first")
    if owner.override_library and owner.override_library.is_system_override:
        raise PosewrightError(f"The library override of {owner.name} is not editable: make it editable first")


def _leave_rest_position(rig: bpy.types.Object, undo: ExitStack) -> Iterator[str]:
    if rig.data.pose_position == "REST":
        stack.switch(undo, rig.data, "pose_position", "POSE")
        yield f"{rig.name} is switched from Rest Position to Pose Position, so that the new motion plays"


def _follows_a_face(rig: bpy.types.Object, layer: Layer) -> bool:
    """Whether an earlier bake's face would play on, or stay as it ended, unless this one keys a face at rest."""
    replaces = layer.continues or not layer.pushed
    return bool(stray_faces(rig)) or (replaces and any(HAS_FACE in action for action in stack.playing_actions(rig)))


def _keyable_face(
    rig: bpy.types.Object, baked: Baked, settings: Settings, undo: ExitStack, notes: list[str]
) -> RigFace:
    if "face" not in settings.parts or "face_weights" not in baked.clip.channels:
        return RigFace([], {})
    body, posed = baked.wiring.body, [joint for joint in POSED if baked.clip.poses[:, INDEX[joint]].any()]
    face = read_face(rig, body, posed)
    if overridden := make_keyable(rig, [keys.key for keys in face.keys], undo):
        face = read_face(rig, body, posed)
    notes += overridden
    for keys in face.keys:
        _check_editable(keys.key)
    return face
