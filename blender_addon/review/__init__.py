"""Looking at footage and its take over the viewport, and mending the take (docs/fixes.md)."""

import bpy

from . import fix_operators, operators, session, stored

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    [*stored.CLASSES, *operators.CLASSES, *fix_operators.CLASSES]
)
_HANDLERS = {"load_pre": session.close, "save_pre": session.before_save, "undo_pre": session.before_undo}


def register() -> None:
    _register_classes()
    bpy.types.Scene.posewright_review = bpy.props.PointerProperty(type=stored.ReviewSettings)
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    session.close()
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    del bpy.types.Scene.posewright_review
    _unregister_classes()
