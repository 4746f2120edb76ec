"""The sidebar: a main panel that a newcomer gets through unaided, and closed sub-panels for the rest."""

import bpy

from . import capture, main

register, unregister = bpy.utils.register_classes_factory([*main.CLASSES, *capture.CLASSES])
