"""Bone maps as text, in files and on rigs: format 1, a little JSON (docs/rigs.md)."""

import json
import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from posewright.errors import PosewrightError
from posewright.files import atomic_path
from posewright.retarget.bone_map import JOINTS, BoneMap

FORMAT = 1
_VERSION_KEY = "posewright_bone_map"
_MOST_BYTES = 1 << 20


def map_to_text(bone_map: BoneMap) -> str:
    """Every joint is listed, so the text can be filled in with an editor."""
    content = {_VERSION_KEY: FORMAT, "bones": {joint: bone_map.bones.get(joint) for joint in JOINTS}}
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def map_from_text(text: str | bytes, origin: str) -> BoneMap:
    """`origin` names the text in a message."""
    try:
        if len(text) > _MOST_BYTES:
            raise ValueError("it is far too large")
        return BoneMap(_bones_in(json.loads(text, object_pairs_hook=_without_repeats)))
    except UnicodeError as error:
        raise PosewrightError(f"{origin} is not UTF-8 text: save it as UTF-8") from error
    except json.JSONDecodeError as error:
        raise PosewrightError(f"{origin} is not a bone map: it is no valid JSON at line {error.lineno}") from error
    except (ValueError, RecursionError) as error:
        raise PosewrightError(f"{origin} is not a usable bone map: {error}") from error


def save_map(bone_map: BoneMap, path: str | os.PathLike[str]) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(map_to_text(bone_map), encoding="utf-8")


def load_map(path: str | os.PathLike[str], rig_bones: Iterable[str] = ()) -> BoneMap:
    """Read a map. A name that differs from one of `rig_bones` only as text editors make it differ becomes that one."""
    try:
        with Path(path).open("rb") as file:
            bones = map_from_text(file.read(_MOST_BYTES + 1), str(path)).bones
    except OSError as error:
        raise PosewrightError(f"Cannot read {path}: {error.strerror or error}") from error
    exact = set(rig_bones)
    loose = {_loose(name): name for name in exact}
    return BoneMap({joint: name if name in exact else loose.get(_loose(name), name) for joint, name in bones.items()})


def _loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content and content[key] != value:
            raise ValueError(f"it gives {key!r} twice")
        content[key] = value
    return content


def _bones_in(content: Any) -> dict[str, str]:
    if not isinstance(content, dict) or not isinstance(version := content.get(_VERSION_KEY), int):
        raise ValueError(f'it has no number for "{_VERSION_KEY}"')
    if version > FORMAT:
        raise ValueError(f"it has format {version}, which needs a newer Posewright")
    if not isinstance(bones := content.get("bones"), dict):
        raise ValueError('it has no "bones"')
    for joint, bone in bones.items():
        if joint not in JOINTS:
            raise ValueError(f"{joint!r} is no joint; save a map to see their names")
        if not isinstance(bone, str | None):
            raise ValueError(f"the bone for {joint} is {bone!r}; give a name in quotes, or null")
    return {joint: bones[joint] for joint in JOINTS if bones.get(joint)}
