"""Keeping the takes' files, and the footage behind their cameras, when the .blend is moved or saved elsewhere."""

import os
from collections.abc import Callable
from pathlib import Path

import bpy
from bpy.app.handlers import persistent

from ..paths import absolute, as_stored
from ..rigging.cameras.backdrop import loaded_footage
from . import listing, settings, sources

_PATHS = ("depth", "camera", "calibration")


@persistent
def before_save(target: str = "", *_: object) -> None:
    """Blender keeps its own relative paths right through Save As, but not an add-on's."""
    folder = Path(os.path.abspath(target or bpy.data.filepath)).parent  # noqa: PTH100 - links stay
    leaves = bool(bpy.data.filepath) and folder != Path(bpy.data.filepath).parent

    def kept(path: str) -> str:
        goes_along = not path.startswith("//") or (folder / bpy.path.native_pathsep(path[2:])).exists()
        return path if goes_along or not sources.is_there(path) else str(absolute(path))

    for scene in _own_scenes():
        scene.posewright.saved_in = str(folder)
        if leaves:
            _map_paths(scene, kept)


@persistent
def after_load(*_: object) -> None:
    for scene in _own_scenes() if bpy.data.filepath else ():
        before, now = scene.posewright.saved_in, Path(bpy.data.filepath).parent
        if before and Path(before) != now:
            _map_paths(scene, lambda path, before=before, now=now: _moved(path, Path(before), now))  # type: ignore[misc]
            for footage in loaded_footage():
                footage.filepath = _moved(footage.filepath, Path(before), now)
        for take in scene.posewright.takes:
            if not sources.is_there(take.source):
                listing.locate(scene, take)


def _moved(path: str, before: Path, now: Path) -> str:
    """Where a file is now that the .blend has gone from one folder to another, with the file or without it."""
    if path.startswith("//"):
        stayed = os.path.normpath(before / bpy.path.native_pathsep(path[2:]))
        return stayed if not sources.is_there(path) and sources.is_there(stayed) else path
    was = absolute(path)
    if was.anchor != before.anchor or (sources.is_there(path) and not was.is_relative_to(before)):
        return path
    along = os.path.normpath(now / os.path.relpath(was, before))
    return as_stored(Path(along)) if sources.is_there(along) else path


def _own_scenes() -> list[bpy.types.Scene]:
    return [scene for scene in bpy.data.scenes if not scene.library and scene.posewright.takes]


def _map_paths(scene: bpy.types.Scene, changed: Callable[[str], str]) -> None:
    for take in scene.posewright.takes:
        take.source, own = changed(take.source), settings.of_take(take)
        places = [(own["capture"], name) for name in _PATHS] + [(view, "source") for view in own["capture"]["views"]]
        for holder, name in places:
            holder[name] = holder[name] and changed(holder[name])
        settings.store(take, own)
    if (take := listing.active(scene)) and scene.posewright.source != take.source:
        scene.posewright.source = take.source
