"""Looking at footage and its take over the viewport, and mending the take (docs/fixes.md)."""

import bpy

from . import fix_operators, operators, session, stored

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    [*stored.CLASSES, *operators.CLASSES, *fix_operators.CLASSES]
)


def register() -> None:
    _register_classes()
    bpy.types.Scene.posewright_review = bpy.props.PointerProperty(type=stored.ReviewSettings)
    bpy.app.handlers.load_pre.append(session.close)


def unregister() -> None:
    session.close()
    bpy.app.handlers.load_pre.remove(session.close)
    del bpy.types.Scene.posewright_review
    _unregister_classes()
