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
from posewright.retarget.body import Body
from posewright.retarget.channels import Wiring
from posewright.retarget.join import fading
from posewright.retarget.loop import Cycle
from posewright.retarget.settings import Settings

from ..status import status
from . import layering, obstacles, stack
from .actions import Channel, Draft, drafts
from .armature import read_body
from .face import POSED, Face, read_face
from .face_actions import HAS_FACE, drop_faces, tie_faces
from .home import PLACING, Home, forget_home, travels
from .keys import AT_REST, bone_channels, object_channels, thin_out
from .layering import Layer
from .markers import mark_doubts
from .overrides import make_keyable
from .sampling import played_values
from .settings import frame_rate, retarget_settings
from .switching import BAKED, take_over
from .viewpoint import Viewpoint, forget_viewpoint, remember_viewpoint

Channels = dict[bpy.types.ID, list[Channel]]  # the rig's first

_FINGERS = Settings(parts=frozenset({"left_fingers", "right_fingers"}), foot_lock=False)
_NO_CYCLE = 0.08  # metres between a loop's ends, over which closing it changes the motion plainly
_NO_LINE = np.radians(30)
_OUT_OF_STEP = 0.1  # leg lengths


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
        baked = retarget(body, clip, frame_rate(scene), settings, ending, partial(layering.beneath, rig, body, layer))
        face = _keyable_face(rig, baked, settings, undo, notes)
        for keys in face.keys:
            notes += stack.clear_the_way(keys.key, pushed, undo)

        placed = bool(baked.travel) or ("hips" in settings.parts and layering.must_pin_object(rig, layer))
        channels = _channels(rig, baked, face, layer, placed, chosen)
        cyclic = baked.repeats or bool(fingers_only and layer.copied and replaced and replaced.use_cyclic)
        if cyclic and fingers_only:
            _end_as_begun(channels[rig], chosen.blend * baked.clip.rate)
        thin_out([channel for owned in channels.values() for channel in owned], baked.clip.shots, chosen.reduce_keys)
        made = _write(rig, name, channels, baked, layer, settings, cyclic)
        undo.pop_all()

    action, first = made[0].action, layer.start - baked.lead
    if placed:
        home.remember_in(action)
    if "hips" in settings.parts and source and clip.camera:
        remember_viewpoint(action, Viewpoint.of(baked.clip, baked.placement, settings, home.world, first, source))
    elif "hips" in settings.parts:
        forget_viewpoint(action)  # it may be the copy of an action that had one
    stack.play(made[0], pushed)
    if pushed:
        rig.posewright_followed = ""
    else:
        take_over(rig, replaced)
    for draft in made[1:]:
        stack.play(draft, pushed)
    frames = range(first, first + len(baked.clip))
    if not fingers_only:
        home.go_back()
        scene.frame_end = max(scene.frame_end, frames[-1])
        mark_doubts(scene, rig, baked.clip, first, layered=pushed or "hips" not in settings.parts)

    if settings != asked:
        notes.append(f"The root of {rig.name} is the object itself, so the object travels")
    for note in notes:
        status.say("INFO", note)
    if baked.cycle:
        _describe_loop(name, baked.cycle, settings)
    if baked.shuffle > _OUT_OF_STEP and "legs" in settings.parts:
        advice = "start it on the same foot, with Range or Start Frame"
        status.say(
            "WARNING", f"{name} is out of step with the motion before it, so the feet slide at the join: {advice}"
        )
    for warning in (
        *obstacles.overruled(rig, channels[rig]),
        *(obstacles.astray(rig, baked, first) if settings.moves_body else ()),
        *obstacles.crossed_sides(rig, body),
        *(obstacles.blank_face(rig, body, face) if has_face else ()),
        *obstacles.out_of_sight(scene, rig, frames),
    ):
        status.say("WARNING", warning)
    return action


def _checked_body(rig: bpy.types.Object, settings: Settings) -> Body:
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
    return (layer.continues or not layer.pushed) and any(HAS_FACE in action for action in stack.playing_actions(rig))


def _keyable_face(rig: bpy.types.Object, baked: Baked, settings: Settings, undo: ExitStack, notes: list[str]) -> Face:
    if "face" not in settings.parts or "face_weights" not in baked.clip.channels:
        return Face([], {})
    body, posed = baked.wiring.body, [joint for joint in POSED if baked.clip.poses[:, INDEX[joint]].any()]
    face = read_face(rig, body, posed)
    if overridden := make_keyable(rig, [keys.key for keys in face.keys], undo):
        face = read_face(rig, body, posed)
    notes += overridden
    for keys in face.keys:
        _check_editable(keys.key)
    return face


def _channels(
    rig: bpy.types.Object, baked: Baked, face: Face, layer: Layer, placed: bool, chosen: bpy.types.PropertyGroup
) -> Channels:
    weights = baked.clip.channels.get("face_weights", np.zeros((0, len(FACE_SHAPES))))
    expression = list(face.channels(rig, baked.wiring.body, weights, chosen.tolerance))
    if layer.continues and expression:
        fade = fading(len(weights), chosen.blend * baked.clip.rate)
        before = played_values(rig, layer.start, [(owner, channel.path) for owner, channel in expression])
        for (_, channel), value in zip(expression, before):
            channel.values = channel.values + fade[:, None] * (value - channel.values)
    own = [
        *(object_channels(rig, baked, chosen.tolerance) if placed else ()),
        *bone_channels(rig, baked, chosen.tolerance),
    ]
    taken = {channel.path for _, channel in expression}
    channels = {rig: [channel for channel in own if channel.path not in taken]}
    for owner, channel in expression:
        channels.setdefault(owner, []).append(channel)
    return channels


def _end_as_begun(channels: list[Channel], span: float) -> None:
    for channel in channels:
        fade = fading(len(channel.values), max(min(span, len(channel.values) - 1), 1))[::-1]
        channel.values = channel.values + np.outer(fade, channel.values[0] - channel.values[-1])


def _write(
    rig: bpy.types.Object, name: str, channels: Channels, baked: Baked, layer: Layer, settings: Settings, cyclic: bool
) -> list[Draft]:
    first = layer.start - baked.lead
    with drafts() as made:
        made.append(own := Draft(rig, name, layer.copied))
        if layer.copied:
            _clear_parts(own, baked.wiring, settings)
        for owner, owned in channels.items():
            if owner != rig:
                made.append(Draft(owner, f"{name} {owner.user.name}", beside=own.action))
            kept = made[-1].paths()
            for channel in (channel for channel in owned if channel.path not in kept):
                made[-1].write(channel, first, baked.clip.cuts, cyclic)
        for draft in made:
            if cyclic and (draft is not own or not layer.copied or "hips" in settings.parts):
                draft.repeat(first, first + len(baked.clip) - 1)
        if layer.copied and settings.moves_body and not (cyclic and "hips" in settings.parts):
            own.action.use_frame_range = own.action.use_cyclic = False
        own.action[BAKED] = True
        if "face" in baked.wiring.parts or len(made) > 1:
            tie_faces(own.action, made[1:])
    return made


def _clear_parts(copy: Draft, wiring: Wiring, settings: Settings) -> None:
    """Take the chosen body parts out of the copy of an action."""
    rig, body = copy.owner, wiring.body
    chosen = Wiring(body, settings.parts, root_moves="root" in body.joints).keyed  # also those that this bake leaves
    names = [
        body.rig.names[bone] for bone in (*chosen, *wiring.keyed, *(wiring.resting if settings.moves_body else ()))
    ]
    if "face" in settings.parts:
        names += read_face(rig, body, ()).controls
        drop_faces(rig, copy.action)
    copy.remove({rig.pose.bones[name].path_from_id(channel) for name in names for channel in AT_REST})
    if "hips" in settings.parts and (travels(copy.action) or settings.root_motion == "object"):
        copy.remove(PLACING)
        forget_home(copy.action)


def _describe_loop(name: str, cycle: Cycle, settings: Settings) -> None:
    start = settings.start + cycle.start
    status.say("INFO", f"{name} loops from {start:.2f} s to {start + cycle.clip.times[-1]:.2f} s")
    if cycle.mismatch > _NO_CYCLE:
        apart = f"{100 * cycle.mismatch:.0f} cm"
        status.say(
            "WARNING", f"{name} does not repeat itself: the best loop's ends were {apart} apart. Try a longer Range"
        )
    elif abs(cycle.turn) > _NO_LINE:
        status.say(
            "WARNING", f"The best loop of {name} turned by {np.degrees(abs(cycle.turn)):.0f}°, which is taken out"
        )
