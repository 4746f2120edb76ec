"""Looking at footage and its take over the viewport, and mending the take (docs/fixes.md)."""

import bpy

from . import fix_operators, operators, session

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    [*operators.CLASSES, *fix_operators.CLASSES]
)
_HANDLERS = (
    ("load_pre", session.close),
    ("undo_pre", session.before_undo),
    ("save_pre", session.before_save),
    ("save_pre", operators.restore_view),
    ("save_post", operators.shift_view),
    ("save_post_fail", operators.shift_view),
)


def register() -> None:
    _register_classes()
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    session.close()
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).remove(handler)
    _unregister_classes()
