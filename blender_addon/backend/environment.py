"""The Python environment that the backend runs in.

It holds the dependencies alone. The code is always this add-on's own wheel, so the two can never disagree, and an
upgrade of the add-on upgrades the backend. Set-up must run again only when the dependencies or Blender's Python change.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import zipfile
from functools import cache
from importlib.metadata import Distribution
from pathlib import Path

import bpy

from posewright import __version__
from posewright.errors import PosewrightError
from posewright.files import atomic_path, once_released

from ..paths import absolute
from . import places

STAMP = "posewright.json"  # written last: it says what the environment was made from


def own_folder() -> Path:
    return places.user_folder("env")  # short: Windows limits a path's length


def python_in(folder: Path) -> Path | None:
    candidates = (folder / name for name in ("Scripts/python.exe", "python.exe", "bin/python"))
    return next((path for path in candidates if path.is_file()), None)


def state() -> str:
    """One of ready, missing and outdated."""
    if places.preferences().environment:
        return "ready"
    if not (stamp := _read_stamp()):
        return "missing"
    return "ready" if stamp == _stamp(installed_extras()) and python_in(own_folder()) else "outdated"


def python() -> Path:
    """The backend's interpreter."""
    if named := places.preferences().environment:
        path = absolute(named)
        if found := (path if path.is_file() else python_in(path)):
            return found
        raise PosewrightError(f"There is no Python at {path}: mend or clear Existing Environment in the preferences")
    if state() == "ready" and (found := python_in(own_folder())):
        return found
    raise PosewrightError("The backend is not set up yet: press Set Up in the Posewright panel")


def variables() -> dict[str, str]:
    """Blender's environment variables, less those that would point another Python at Blender's packages."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    kept |= {"PYTHONNOUSERSITE": "1", "PYTHONSAFEPATH": "1", "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}
    if not bpy.app.online_access:
        kept |= {"PIP_NO_INDEX": "1", "npm_config_offline": "true"}
    return kept


def backend_variables() -> dict[str, str]:
    return variables() | {"PYTHONPATH": str(_unpacked_code()), "POSEWRIGHT_NETWORKS": str(places.NETWORKS)}


def requirements(extras: list[str]) -> list[str]:
    """What our wheel depends on, with these extras, as lines for pip."""
    chosen = []
    for line in _declared_requirements():
        if not (extra := re.search(r"""extra == ['"]([\w-]+)['"]""", line)):
            chosen.append(line)
        elif extra[1] in extras:
            chosen.append(line.replace(extra[0], "python_version >= '3'"))
    return chosen


def installed_extras() -> list[str]:
    return list(_read_stamp().get("extras", []))


def mark_ready(extras: list[str]) -> None:
    with atomic_path(own_folder() / STAMP) as draft:
        draft.write_text(json.dumps(_stamp(extras)), encoding="utf-8")


def _stamp(extras: list[str]) -> dict[str, object]:
    made_from = [sys.base_prefix, *sys.version_info[:2]]
    return {"format": 1, "python": made_from, "extras": extras, "requirements": requirements(extras)}


def _read_stamp() -> dict:
    try:
        stamp = json.loads((own_folder() / STAMP).read_bytes())
    except (OSError, ValueError):
        return {}
    return stamp if isinstance(stamp, dict) else {}


@cache
def _declared_requirements() -> list[str]:
    (distribution,) = Distribution.discover(name="posewright", path=[str(places.wheel())])
    return distribution.requires or []


def _unpacked_code() -> Path:
    """A folder with our package alone: where Blender unpacks the wheel, other add-ons' packages lie beside it."""
    parent = places.user_folder("code")
    folder = parent / __version__
    if folder.is_dir():
        return folder
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for older in parent.glob("[0-9]*"):
            shutil.rmtree(older, ignore_errors=True)
        with tempfile.TemporaryDirectory(dir=parent) as scratch, zipfile.ZipFile(places.wheel()) as wheel:
            wheel.extractall(Path(scratch, "code"))
            once_released(lambda: Path(scratch, "code").rename(folder))
    except OSError as error:
        if not folder.is_dir():  # another Blender may have been quicker
            raise PosewrightError(f"Cannot write {folder}: {error.strerror or error}") from error
    return folder
