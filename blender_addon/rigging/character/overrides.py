"""Keying a library override's face. Blender overrides a character's objects, but leaves their meshes linked."""

from contextlib import ExitStack

import bpy

from ..animation.face_actions import meshes_of
from ..animation.stack import switch


def make_keyable(rig: bpy.types.Object, keys: list[bpy.types.Key], undo: ExitStack) -> list[str]:
    """Give this character editable overrides of the meshes that hold `keys`, and tell which."""
    done, overrides = [], {}
    for thing in meshes_of(rig):
        if thing.library or thing.data.shape_keys not in keys:
            continue
        if (mesh := thing.data).library:
            if mesh not in overrides:
                overrides[mesh] = mesh.override_create(remap_local_usages=False)
                undo.callback(bpy.data.meshes.remove, overrides[mesh])
            switch(undo, thing, "data", overrides[mesh])
            done.append(f"{thing.name} now has a library override of its mesh, which holds the face's keys")
        for block in (thing, thing.data):
            if block.override_library and block.override_library.is_system_override:
                switch(undo, block.override_library, "is_system_override", False)
    return done
