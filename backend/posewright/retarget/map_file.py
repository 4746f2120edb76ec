"""Bone maps on disk: format 1, a small JSON file (docs/rigs.md)."""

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


def save_map(bone_map: BoneMap, path: str | os.PathLike[str]) -> None:
    """Every joint is listed, so the file can be filled in with a text editor."""
    content = {_VERSION_KEY: FORMAT, "bones": {joint: bone_map.bones.get(joint) for joint in JOINTS}}
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def load_map(path: str | os.PathLike[str], rig_bones: Iterable[str] = ()) -> BoneMap:
    """Read a map. A name that differs from one of `rig_bones` only as text editors make it differ becomes that one."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise ValueError("it is far too large")
        bones = _bones_in(json.loads(data, object_pairs_hook=_without_repeats))
    except OSError as error:
        raise PosewrightError(f"Cannot read {path}: {error.strerror or error}") from error
    except UnicodeError as error:
        raise PosewrightError(f"{path} is not UTF-8 text: save it as UTF-8") from error
    except json.JSONDecodeError as error:
        raise PosewrightError(f"{path} is not a bone map: it is no valid JSON at line {error.lineno}") from error
    except (ValueError, RecursionError) as error:
        raise PosewrightError(f"{path} is not a usable bone map: {error}") from error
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
