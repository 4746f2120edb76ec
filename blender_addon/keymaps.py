"""Esc for a task, and the mouse for the review's board.

Blender does not autosave while a modal operator runs, so none waits for these events.
"""

import bpy

_BOARD_EVENTS = {
    "MOUSEMOVE": "ANY",
    "LEFTMOUSE": "PRESS",
    "WHEELUPMOUSE": "PRESS",
    "WHEELDOWNMOUSE": "PRESS",
    "TRACKPADZOOM": "ANY",
    "TRACKPADPAN": "ANY",
}

_added: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []


def register() -> None:
    if not (config := bpy.context.window_manager.keyconfigs.addon):
        return
    # Screen Editing hears events before the viewport's tools and gizmos do.
    screen, first = config.keymaps.new("Screen"), config.keymaps.new("Screen Editing")
    _added.append((screen, screen.keymap_items.new("posewright.cancel", "ESC", "PRESS")))
    for kind, value in _BOARD_EVENTS.items():
        _added.append((first, first.keymap_items.new("posewright.board_mouse", kind, value, any=True)))


def unregister() -> None:
    while _added:
        keymap, item = _added.pop()
        keymap.keymap_items.remove(item)
