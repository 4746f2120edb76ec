"""Registers the panels. The package itself imports none, so that the rigs' panels can use its widgets."""

import bpy

from . import capture, live, main, people, tools

register, _unregister_classes = bpy.utils.register_classes_factory(
    [*main.CLASSES, *capture.CLASSES, *people.CLASSES, *live.CLASSES, *tools.CLASSES]
)


def unregister() -> None:
    _unregister_classes()
    people.release_thumbnails()
