"""Having the double perform the animations to export, each under its name."""

from collections.abc import Sequence

import bpy

from ..rigging.animation.face_actions import face_actions
from ..rigging.animation.heard import frames_of, keyed_by, played_by
from ..takes.take import clip_name, free_name
from .double import Double, Samples
from .figure import varies
from .repertoire import actions_for, slot_for
from .skins import Skins


def perform_playing(double: Double, skins: Skins, rig: bpy.types.Object, scene: bpy.types.Scene) -> dict[str, Samples]:
    """What the rig plays, NLA and all, over the frames that it covers. Nothing, if it stands still."""
    played = played_by(double.rig)
    faces = [each for key in double.keys for each in played_by(key)]
    own_faces = {face.action for each in played for face in face_actions(rig, each.action).values()}
    names = dict.fromkeys(clip_name(each.action) for each in played or faces)
    played += [each for each in faces if not played or each.action in own_faces]
    # With no keys of its own, a rig may yet be moved by its constraints or its parent.
    samples = double.sample(frames := frames_of(played) or range(scene.frame_start, scene.frame_end + 1))
    skins.compare(frames)
    double.stop(())
    if played:
        return {" + ".join(names): samples}
    moving = any(varies(path) for path in (*samples.bones.values(), *samples.meshes.values()))
    return {rig.name: samples} if moving else {}


def perform_each(
    double: Double, skins: Skins, rig: bpy.types.Object, actions: Sequence[bpy.types.Action]
) -> dict[str, Samples]:
    """Each action alone, with its own face, over its own frames."""
    bodies = {*actions, *actions_for(rig)}
    double.stop(bodies | {face.action for body in bodies for face in face_actions(rig, body).values()})
    performed: dict[str, Samples] = {}
    for action in actions:
        body = action, slot_for(action, rig)
        faces = {double.copies[key]: face for key, face in face_actions(rig, action).items() if key in double.copies}
        double.play({double.rig: body, **faces})
        played = [each for part in (body, *faces.values()) for each in keyed_by(*part)]
        name = free_name(clip_name(action), performed)
        performed[name] = double.sample(frames := frames_of(played[:1] if action.use_frame_range else played))
        skins.compare(frames)
    return performed
