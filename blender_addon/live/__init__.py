"""The live link: a preview on the rig, the camera's picture in the viewport, and recorded takes."""

import bpy

from . import operators, recordings, session

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(operators.CLASSES)


def register() -> None:
    _register_classes()
    session.register()
    recordings.rescue()


def unregister() -> None:
    session.unregister()
    _unregister_classes()
