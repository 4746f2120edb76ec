"""Mapping by bone names, from the profiles in rigs/ (docs/rigs.md)."""

import json
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from posewright.motion.skeleton import SIDES
from posewright.retarget.rig import Rig

_PACKAGE = Path(__file__).resolve().parents[2]
_FOLDERS = (_PACKAGE / "rigs", _PACKAGE.parents[1] / "rigs")  # in a wheel, in a checkout


@dataclass(frozen=True)
class Profile:
    name: str
    bones: dict[str, tuple[str, ...]]  # a joint's possible bones, best first, as `plain` spells them
    marks: tuple[str, ...]  # further bones that the family always has


def plain(name: str) -> str:
    """A name without the case, character width and punctuation that exporters change."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@cache
def profiles() -> tuple[Profile, ...]:
    folder = next(folder for folder in _FOLDERS if folder.is_dir())
    return tuple(_read(path) for path in sorted(folder.glob("*.json")))


def _read(path: Path) -> Profile:
    data = json.loads(path.read_text(encoding="utf-8"))
    bones = {
        joint.format(side=side): tuple(plain(name.format(side=side, s=data["sides"][side])) for name in names)
        for joint, names in data["bones"].items()
        for side in SIDES
    }
    return Profile(data["name"], bones, tuple(map(plain, data.get("marks", ()))))


def maps_by_name(rig: Rig) -> list[tuple[str, dict[str, int]]]:
    """The name and the joints' bones of each profile that fits at all, the fullest first."""
    bones = {plain(name): bone for bone, name in reversed(list(enumerate(rig.names)))}
    found = []
    for profile in profiles():
        # Whatever stands before the left hand's name is the rig's prefix: "mixamorig7:", "Bip01 ", a namespace.
        prefixes = {
            name.removesuffix(end) for end in profile.bones["left_wrist"] for name in bones if name.endswith(end)
        }
        for prefix in sorted(prefixes):
            if all(prefix + mark in bones for mark in profile.marks):
                joints = _match(profile, prefix, bones)
                found.append((len(joints) + len(profile.marks), profile.name, joints))
    return [(name, joints) for _, name, joints in sorted(found, key=lambda match: -match[0])]


def _match(profile: Profile, prefix: str, bones: dict[str, int]) -> dict[str, int]:
    joints: dict[str, int] = {}
    for joint, names in profile.bones.items():
        free = [bones[prefix + name] for name in names if bones.get(prefix + name, -1) not in (-1, *joints.values())]
        if free:
            joints[joint] = free[0]
    return joints
