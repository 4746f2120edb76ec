"""Where a bake goes among what the rig already plays, and what it needs to know of that."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import bpy

from posewright.retarget.bake import Beneath
from posewright.retarget.body import RigBody
from posewright.retarget.join import Ending
from posewright.retarget.settings import PARTS, Settings

from ..animation import stack
from ..animation.actions import object_slot
from ..animation.face_actions import face_actions, played_frames, shape_keys_of
from ..animation.heard import played_by
from ..animation.home import held_by_strips, object_curves, travels
from ..animation.stack import active_action, cycles
from ..settings import first_frame
from .sampling import motion_frames, played_bones
from .updating import Earlier


@dataclass(frozen=True)
class Layer:
    start: int  # the scene's frame for the motion's first
    pushed: bool  # a strip above the present animation, rather than the active action
    base: tuple[bpy.types.Action, Any] | None = None  # the action to copy, with its slot: its other body parts stay
    continues: bool = False
    stands_in: bool = False  # a strip only because the animator's layers must stay above it
    shift: int = 0  # frames by which the animator has moved its strip

    @property
    def copied(self) -> bool:
        return self.base is not None

    @property
    def first_key(self) -> int:
        return self.start - self.shift


def is_layered(rig: bpy.types.Object) -> bool:
    return any(map(stack.has_layers, (rig, *shape_keys_of(rig))))


def choose_layer(rig: bpy.types.Object, settings: Settings, fingers_only: bool) -> Layer:
    """For an action that does not play yet. It goes under the animator's layers."""
    scene, current = bpy.context.scene, None if stack.has_active_layer(rig) else active_action(rig)
    chosen, partial = scene.posewright_bake, settings.parts != set(PARTS)
    pushed = not current if fingers_only else bool(chosen.push_to_nla or chosen.continue_motion)
    pushed |= bool(current and stack.is_blended(rig) and partial)  # its keys are not the pose, so none can be swapped
    if not pushed and is_layered(rig):
        return Layer(first_frame(scene), pushed=True, stands_in=not partial)
    base = (current, stack.active_slot(rig)) if current and partial and not pushed else None
    return Layer(first_frame(scene), pushed, base)


def timed(rig: bpy.types.Object, layer: Layer, fingers_only: bool, undo: ExitStack) -> Layer:
    """The chosen layer with its start. Until `undo` is closed, the rig plays only what will lie under it."""
    chosen = bpy.context.scene.posewright_bake
    if fingers_only:
        layer = replace(layer, start=motion_frames(rig).start)
    for owner in (rig, *shape_keys_of(rig)):
        stack.silence_layers(owner, undo)
    if chosen.continue_motion and not fingers_only and (frames := played_frames(rig)):
        return replace(layer, start=chosen.start_frame if chosen.use_start_frame else frames[-1], continues=True)
    return layer


def same_layer(rig: bpy.types.Object, settings: Settings, earlier: Earlier, undo: ExitStack) -> Layer:
    """For an action that plays, and is baked again where it is. `undo` is as for `timed`."""
    scene, action = bpy.context.scene, earlier.action
    chosen, base = scene.posewright_bake, (action, object_slot(action)) if settings.parts != set(PARTS) else None
    if action == active_action(rig) or not (strip := stack.playing_strip(rig, action)):
        return Layer(first_frame(scene), pushed=False, base=base)
    shift = round(strip.frame_start - strip.action_frame_start)
    layer = Layer(earlier.start + shift, pushed=True, base=base, shift=shift)
    for owner, (own, _) in {rig: (action, None), **face_actions(rig, action)}.items():
        if earlier.continued and (twin := stack.playing_strip(owner, own)):
            stack.silence_from(owner, twin, undo)
        else:
            stack.silence_layers(owner, undo)
    if not earlier.continued or not (frames := played_frames(rig)):
        return layer
    follows_on = chosen.continue_motion and not chosen.use_start_frame and not shift
    return replace(layer, start=frames[-1] if follows_on else layer.start, continues=True)


def ending_at(rig: bpy.types.Object, body: RigBody, start: int) -> Ending:
    last = start if cycles(rig) else min(start, played_frames(rig)[-1])
    return Ending(body.pose_of(*played_bones(rig, body, [last - 1, last], with_travel=True)), start - last)


def beneath(rig: bpy.types.Object, body: RigBody, layer: Layer, count: int, throughout: bool) -> Beneath:
    """What plays under `count` new frames; `throughout`, also for as long as their ends are held over it."""
    first, stop, frames = layer.start, layer.start + count, played_frames(rig)
    if throughout and frames:
        stop = max(stop, frames.stop, bpy.context.scene.frame_end + 1 if cycles(rig) else stop)
        first = first if layer.pushed else min(first, frames.start)
    rotations, heads = played_bones(rig, body, range(first, stop), with_travel=False)
    root = body.motion_of(body.joints["root"], rotations, heads) if "root" in body.joints else None
    return Beneath(body.pose_of(rotations, heads), root, lead=layer.start - first)


def must_pin_object(rig: bpy.types.Object, layer: Layer) -> bool:
    """Whether travel on the object, from below, would be added to the new motion's own."""
    current = active_action(rig)
    if held_by_strips(rig) or (layer.pushed and current and travels(current)):
        return True
    return layer.continues and any(object_curves(each.action, each.slot) for each in played_by(rig))
