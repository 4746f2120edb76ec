"""What the backend runs on: Blender's own interpreter, and a folder of packages that Set Up fills.

There is no virtual environment, since Blender from the Microsoft Store does not let one start its
Python. The folder holds the dependencies alone. The code is always this add-on's own wheel, so the
two can never disagree, and an upgrade of the add-on upgrades the backend. Set-up must run again
only when the packages no longer suit the add-on or Blender's Python.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import Distribution
from pathlib import Path

import bpy

from posewright import __version__
from posewright.errors import PosewrightError
from posewright.files import atomic_path, once_released

from ..paths import absolute
from . import places, support

STAMP = "posewright.json"  # written last: it names the packages, and says what they were chosen for
WITHOUT_BLENDERS_PACKAGES = "-S"


@dataclass(frozen=True)
class Interpreter:
    python: Path
    packages: Path | None = None  # in place of the interpreter's own

    @property
    def options(self) -> list[str]:
        return [WITHOUT_BLENDERS_PACKAGES] if self.packages else []

    def variables(self) -> dict[str, str]:
        folders = os.pathsep.join(str(path) for path in (_unpacked_code(), self.packages) if path)
        return variables() | {"PYTHONPATH": folders, "POSEWRIGHT_NETWORKS": str(places.NETWORKS)}


def own_folder() -> Path:
    return places.user_folder("env")  # short: Windows limits a path's length


def python_in(folder: Path) -> Path | None:
    candidates = (folder / name for name in ("Scripts/python.exe", "python.exe", "bin/python"))
    return next((path for path in candidates if path.is_file()), None)


def state() -> str:
    """One of ready, missing and outdated."""
    if places.preferences().environment or own_packages():
        return "ready"
    return "outdated" if _read_stamp() else "missing"


def interpreter() -> Interpreter:
    if named := places.preferences().environment:
        path = absolute(named)
        if found := (path if path.is_file() else python_in(path)):
            return Interpreter(found)
        raise PosewrightError(f"There is no Python at {path}: mend or clear Existing Environment in the preferences")
    if packages := own_packages():
        return Interpreter(Path(sys.executable), packages)
    raise PosewrightError("The backend is not set up yet: press Set Up in the Posewright panel")


def own_packages() -> Path | None:
    """The folder that Set Up filled, if it suits this add-on and this Blender."""
    stamp = _read_stamp()
    packages, suits = own_folder() / str(stamp.get("packages")), stamp.get("python") == _python_kind()
    return packages if suits and _meets(packages, requirements(installed_extras())) else None


def variables() -> dict[str, str]:
    """Blender's environment variables, less those that would point another Python at Blender's packages."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    kept |= {"PYTHONNOUSERSITE": "1", "PYTHONSAFEPATH": "1", "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}
    if not bpy.app.online_access:
        kept |= {"PIP_NO_INDEX": "1", "npm_config_offline": "true"}
    return kept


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


def adopt(packages: Path, extras: list[str]) -> None:
    """Use this folder within `own_folder` from now on, and remove what served before."""
    stamp = {"format": 2, "packages": packages.name, "python": _python_kind(), "extras": extras}
    with atomic_path(own_folder() / STAMP) as draft:
        draft.write_text(json.dumps(stamp), encoding="utf-8")
    for older in set(own_folder().iterdir()) - {packages, own_folder() / STAMP}:
        shutil.rmtree(older, ignore_errors=True)  # what is in use goes at the next Set Up
        with suppress(OSError):
            older.unlink()


def _meets(packages: Path, needed: list[str]) -> bool:
    """Blender has no `packaging`, and our own requirements use only >= and <."""
    names = [path.stem.partition("-") for path in packages.glob("*.dist-info")]
    installed = {name.lower(): _release(version) for name, _, version in names}
    for line in needed:
        name, *limits = re.split(r",?(>=|<)", line.partition(";")[0].strip())
        if not (release := installed.get(name.lower().replace("-", "_"))):
            return False
        for sign, limit in zip(limits[::2], limits[1::2]):
            if (release < _release(limit)) != (sign == "<"):
                return False
    return True


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _python_kind() -> list[object]:
    """What decides the wheels. Blender may move, or be updated, without changing it."""
    machine = support.this_machine()
    return [machine.system, machine.processor, *sys.version_info[:2]]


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
        with (
            tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as scratch,
            zipfile.ZipFile(places.wheel()) as wheel,
        ):
            wheel.extractall(Path(scratch, "code"))
            once_released(lambda: Path(scratch, "code").rename(folder))
    except OSError as error:
        if not folder.is_dir():  # another Blender may have been quicker
            raise PosewrightError(f"Cannot write {folder}: {error.strerror or error}") from error
    return folder
