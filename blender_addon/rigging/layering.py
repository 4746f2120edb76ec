"""Where a bake goes among what the rig already plays, and what it needs to know of that."""

from dataclasses import dataclass

import bpy

from posewright.retarget.bake import Beneath
from posewright.retarget.body import RigBody
from posewright.retarget.join import Ending
from posewright.retarget.settings import PARTS, Settings

from .face_actions import played_frames
from .heard import played_by
from .home import held_by_strips, object_curves, travels
from .sampling import motion_frames, played_bones
from .settings import first_frame
from .stack import active_action, cycles, is_blended


@dataclass(frozen=True)
class Layer:
    start: int  # the scene's frame for the motion's first
    pushed: bool  # a strip above the present animation, rather than the active action
    copied: bool  # a copy of the active action, whose other body parts stay
    continues: bool = False


def is_pushed(scene: bpy.types.Scene, rig: bpy.types.Object, settings: Settings, fingers_only: bool) -> bool:
    chosen, current = scene.posewright_bake, active_action(rig)
    if current and is_blended(rig) and settings.parts != set(PARTS):
        return True  # its keys are not the pose, so no part of it can be swapped
    return not current if fingers_only else bool(chosen.push_to_nla or chosen.continue_motion)


def choose_layer(
    scene: bpy.types.Scene, rig: bpy.types.Object, settings: Settings, fingers_only: bool, pushed: bool
) -> Layer:
    chosen, frames = scene.posewright_bake, played_frames(rig)
    copied = bool(active_action(rig)) and settings.parts != set(PARTS) and not pushed
    if fingers_only:
        return Layer(motion_frames(rig).start, pushed, copied)
    if chosen.continue_motion and frames:
        return Layer(chosen.start_frame if chosen.use_start_frame else frames[-1], pushed, copied, continues=True)
    return Layer(first_frame(scene), pushed, copied)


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
