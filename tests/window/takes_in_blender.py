"""Runs inside a Blender window: manages a shoot's takes as an animator does, and writes what happened as JSON.

usage: blender --enable-event-simulate --python takes_in_blender.py -- ZIP ENVIRONMENT FOOTAGE_FOLDER REPORT
"""

import sys
from pathlib import Path

import bpy

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

from mending_in_blender import WRIST, Animator, footage, report, run  # noqa: E402

PROJECT = Path(footage)


def takes():
    return bpy.context.scene.posewright.takes


def everything(me):
    """What the animator has made."""
    from rig_tools import curve_of

    rig, listed = bpy.data.objects["Mannequin"], {}
    for take in takes():
        own, fixes = (
            me.addon.takes.settings.of_take(take)["capture"],
            me.addon.takes.fixes.fixes_of(take.id_data, take.key),
        )
        edit = curve_of(take.bake_on(rig).action, "head").evaluate(5) > 0.9999
        listed[take.name] = [round(own["start"], 2), round(own["end"], 2), take.rating, len(fixes), edit]
    return {"takes": listed, "layer": [rig.animation_data.action.name, rig.animation_data.action_blend_type]}


def choose(me, index):
    bpy.context.scene.posewright.active_take = index
    yield from me.until(lambda: me.session and me.session.key == takes()[index].key and me.session.picture is not None)


def bake_ticked(me):
    me.press(bpy.ops.posewright.bake_takes)
    yield from me.until(lambda: not me.addon.status.status.progress, seconds=30 * len(takes()))
    report.setdefault("summaries", []).append(me.notes[0][1])


def bake_during_a_drag(me):
    """The keys that a drag holds must not be replaced under it."""
    for value in ("PRESS", "RELEASE"):
        me.window.event_simulate("G", value, x=me.area.x + me.area.width // 2, y=me.area.y + me.area.height - 80)
    yield from me.until(lambda: "TRANSFORM_OT_translate" in me.window.modal_operators)
    bpy.context.scene.posewright.use_height = True
    me.press(bpy.ops.posewright.bake)
    began = me.addon.status.status.progress
    yield from range(60)
    report["waits_for_a_drag"] = began is not None and me.addon.status.status.progress == began
    me.window.event_simulate("RIGHTMOUSE", "PRESS")
    yield from me.until(lambda: not me.addon.status.status.progress)


def scenario(look=lambda name: ()):
    me = Animator()
    from rig_tools import add_layer, curve_of

    me.press(bpy.ops.posewright.add_mannequin)
    bpy.context.scene.render.fps, bpy.context.scene.posewright.quality = 30, "fast"
    bpy.ops.wm.save_as_mainfile(filepath=str(PROJECT / "shot.blend"))
    bpy.ops.posewright.add_takes(filepath=str(PROJECT))
    for index in range(len(takes())):
        yield from choose(me, index)
        yield from me.drag_lane(
            "range", me.session.footage.duration, min(me.session.footage.duration - 0.2, 1 + index / 10)
        )
        bpy.ops.posewright.rate_take(stars=1 + index % 5)
    yield from look("trimmed")
    yield from bake_ticked(me)
    yield from look("baked")
    yield from bake_during_a_drag(me)

    rig = bpy.data.objects["Mannequin"]
    me.press(bpy.ops.posewright.review)
    for index in range(0, len(takes()), 2):
        yield from choose(me, index)
        yield from me.settled()
        yield from me.drag_lane("time", 0.2, 0.5)
        yield from me.drag(me.joints("front")[WRIST], me.joints("front")[WRIST] + [0, 0.05 * me.board.front.height])
        yield from me.settled()
        curve_of(takes()[index].bake_on(rig).action, "head").keyframe_points.insert(5, 1)
        takes()[index].name = f"Shot {index}"
    rig.animation_data.action = takes()[1].bake_on(rig).action
    yield from me.until(lambda: me.session and me.session.key == takes()[1].key and me.session.solved)
    yield from look("reviewed")
    me.press(bpy.ops.posewright.review_close)
    add_layer(rig, bone="spine2")
    report["made"] = everything(me)
    bpy.ops.wm.save_mainfile()

    moved = PROJECT.rename(PROJECT.with_name("moved"))
    first = min(path for path in moved.iterdir() if path.suffix == ".mp4")
    first.rename(first.with_name("renamed.mp4"))
    bpy.ops.wm.open_mainfile(filepath=str(moved / "shot.blend"))
    yield
    bpy.context.scene.posewright_bake.smooth_body = 0.6
    yield from bake_ticked(me)
    me.press(bpy.ops.posewright.add_mannequin)
    bpy.context.object.name, bpy.context.object.location.x = "Hero", 1.5
    yield from bake_ticked(me)
    yield from choose(me, 0)
    yield from look("second character")
    report["kept"] = everything(me)
    report["actions"] = sorted(action.name for action in bpy.data.actions if " Body" not in action.name)
    bpy.ops.posewright.export(filepath=str(moved / "out" / "hero.bvh"), all_actions=True)
    report["exported"] = sorted(path.stem for path in (moved / "out").iterdir())


if __name__ == "__main__":
    run(scenario())
