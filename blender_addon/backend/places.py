"""Where the add-on's own files are."""

from pathlib import Path

import bpy

ADDON = __package__.rpartition(".")[0]
INSTALLED = Path(__file__).parents[1]
NETWORKS = INSTALLED / "bundle" / "networks"
OFFLINE_WHEELS = INSTALLED / "bundle" / "offline"
TESTED_VERSIONS = INSTALLED / "backend" / "tested_versions.txt"
PIP = INSTALLED / "bundle" / "pip.whl" / "pip"  # Python runs it from inside the wheel


def wheel() -> Path:
    return next(INSTALLED.glob("wheels/posewright-*.whl"))


def user_folder(name: str) -> Path:
    """A folder that outlives upgrades of the add-on. It may not exist yet."""
    return Path(bpy.utils.extension_path_user(ADDON)) / name


def preferences() -> bpy.types.AddonPreferences:
    return bpy.context.preferences.addons[ADDON].preferences
