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
ADVICE = 'install the latest "Microsoft Visual C++ Redistributable" for x64, from Microsoft'

_VERSION_MARK = struct.pack("<I", 0xFEEF04BD)  # opens a DLL's VS_FIXEDFILEINFO


@cache
def use_blenders_copy() -> None:
    """If this is Blender's Python, and the system has no copy as new: an older one can crash."""
    if sys.platform == "win32":
        system = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32")
        blenders = [folder / "blender.crt" for folder in Path(sys.executable).parents]
        newest = max([system, *blenders], key=lambda folder: version_of(folder / LIBRARY))
        if newest != system:
            os.add_dll_directory(str(newest))


def version_of(library: Path) -> tuple[int, ...]:
    """Empty if there is no such DLL."""
    with suppress(OSError, ValueError, struct.error):
        content = library.read_bytes()
        start = content.rindex(_VERSION_MARK) + 8
        minor, major, revision, build = struct.unpack_from("<4H", content, start)
        return major, minor, build, revision
    return ()
