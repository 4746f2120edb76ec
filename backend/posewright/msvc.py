"""Microsoft's C++ runtime, which OpenVINO needs on Windows and does not carry.

A new Windows lacks it. Blender keeps a copy in `blender.crt`, where its Python does not look.
"""

import os
import struct
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

LIBRARY = "msvcp140.dll"
BLENDERS_FOLDER = "blender.crt"
ADVICE = 'install the latest "Microsoft Visual C++ Redistributable" for x64, from Microsoft'

_VERSION_MARK = struct.pack("<I", 0xFEEF04BD)  # opens a DLL's VS_FIXEDFILEINFO


@cache
def use_blenders_copy() -> None:
    """If this is Blender's Python, and the system has no copy as new: an older one can crash."""
    versions = copies()
    newest = max(versions, key=versions.__getitem__, default=None)
    if sys.platform == "win32" and newest and newest.name == BLENDERS_FOLDER:
        os.add_dll_directory(str(newest))


def copies() -> dict[Path, tuple[int, ...]]:
    """The version in each folder that has one, the system's first."""
    if sys.platform != "win32":
        return {}
    folders = [Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32")]
    folders += [parent / BLENDERS_FOLDER for parent in Path(sys.executable).parents]
    return {folder: version for folder in folders if (version := version_of(folder / LIBRARY))}


def version_of(library: Path) -> tuple[int, ...]:
    """Empty if there is no such DLL."""
    with suppress(OSError, ValueError, struct.error):
        content = library.read_bytes()
        start = content.rindex(_VERSION_MARK) + 8
        minor, major, revision, build = struct.unpack_from("<4H", content, start)
        return major, minor, build, revision
    return ()
