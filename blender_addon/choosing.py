"""A take is chosen in the list, by its file or by its action, and the rest follows."""

import bpy

from .review import session
from .review.operators import follow_take
from .rigging.animation import switching
from .takes import listing, migration, showing
from .takes.take import origin_of
from .target import target_rig


def active_index(settings: bpy.types.PropertyGroup) -> int:
    return next((index for index, take in enumerate(settings.takes) if take.key == settings.take_key), -1)


def choose_index(settings: bpy.types.PropertyGroup, index: int) -> None:
    if 0 <= index < len(settings.takes):
        choose(settings.id_data, settings.takes[index].key)


def choose(scene: bpy.types.Scene, key: str) -> None:
    switching.follow_all(scene)
    if key != scene.posewright.take_key:
        session.settle()
    if take := listing.find(scene, key):
        listing.select(scene, take)
        listing.locate(scene, take)
        if scene == bpy.context.scene and (rig := target_rig(bpy.context)):
            showing.show(scene, rig, take)
        follow_take(opens=not session.dismissed)


def source_changed(settings: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    scene, source = settings.id_data, settings.source
    if source == (take.source if (take := listing.active(scene)) else ""):
        return
    switching.follow_all(scene, tell=False)  # or an action that a script chose before would have the last word
    if not settings.takes and scene.posewright_review.fixes:
        migration.upgrade(scene)
    listing.follow_source(scene)
    follow_take(opens=True)


def _action_chosen(scene: bpy.types.Scene, rig: bpy.types.Object) -> None:
    if found := origin_of(rig.animation_data.action, scene):
        listing.select(scene, found[0])
        showing.mark(scene, rig, found[1])
        follow_take(opens=False)


def register() -> None:
    switching.on_choice.append(_action_chosen)


def unregister() -> None:
    switching.on_choice.remove(_action_chosen)
