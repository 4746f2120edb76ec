"""A take is chosen in the list, by its file or by its action, and the rest follows."""

import bpy

from .review import session
from .rigging.animation import switching
from .rigging.animation.stack import active_action
from .takes import listing, migration, showing
from .takes.take import origin_of
from .target import target_rig

_before: dict[str, str] = {}  # by rig: the action that it had before the latest choices


def active_index(settings: bpy.types.PropertyGroup) -> int:
    return next((index for index, take in enumerate(settings.takes) if take.key == settings.take_key), -1)


def choose_index(settings: bpy.types.PropertyGroup, index: int) -> None:
    if 0 <= index < len(settings.takes):
        choose(settings.id_data, settings.takes[index].key)


def choose(scene: bpy.types.Scene, key: str) -> None:
    switching.follow_all(scene, tell=False)
    _before.clear()
    if key != scene.posewright.take_key:
        session.settle()
    if take := listing.find(scene, key):
        listing.select(scene, take)
        listing.locate(scene, take)
        if scene == bpy.context.scene and (rig := target_rig(bpy.context)):
            showing.show(scene, rig, take)
        session.follow_take(opens=not session.dismissed)


def source_changed(settings: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    scene, source = settings.id_data, settings.source
    if source == (take.source if (take := listing.active(scene)) else ""):
        return
    switching.follow_all(scene, tell=False)  # or an action that a script chose before would have the last word
    _before.clear()
    if not settings.takes and scene.posewright_review.fixes:
        migration.upgrade(scene)
    listing.follow_source(scene)
    session.follow_take(opens=True)


def _action_chosen(scene: bpy.types.Scene, rig: bpy.types.Object, last: str) -> None:
    """Scripts and exporters go through actions too, so the view changes only if the choice still stands afterwards.

    Until then a take that is not baked yet stays active: a script may be choosing what to lay it over.
    """
    found, active = origin_of(rig.animation_data.action, scene), listing.active(scene)
    if found and (not active or active.bake_on(rig)):
        listing.select(scene, found[0])
    _before.setdefault(rig.name, last)
    if not bpy.app.timers.is_registered(show_chosen_actions):
        bpy.app.timers.register(show_chosen_actions)


def show_chosen_actions() -> None:
    scene = bpy.context.scene
    while _before:
        name, last = _before.popitem()
        action = active_action(rig) if (rig := scene.objects.get(name)) else None
        if action and action.name != last and (found := origin_of(action, scene)):
            listing.select(scene, found[0])
            showing.mark(scene, rig, found[1])
            session.follow_take(opens=False)


def register() -> None:
    switching.on_choice.append(_action_chosen)


def unregister() -> None:
    if bpy.app.timers.is_registered(show_chosen_actions):
        bpy.app.timers.unregister(show_chosen_actions)
    switching.on_choice.remove(_action_chosen)
