"""What someone needs to know to help with a fault, as text that is safe to post."""

import os
import platform
import re
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import bpy

from posewright import __version__, msvc

from ..status import status
from . import environment, install, places, requests, support

LOG_LINES = 30
HIDDEN = "(hidden)"
SHORTEST_SECRET = 3  # hiding a shorter word everywhere would only spoil the text

# Cameras take passwords before the host, in the path and in the query, so no part of an address stays.
_ADDRESS = re.compile(r"\b([a-z][a-z0-9+]*://)(?:.*@)?\S*", re.IGNORECASE)
_LOGIN = re.compile(r"[^\s:]+:\S+@\S+")  # a proxy may be written with no scheme
_HOST = re.compile(r"""((?:host=|Connection to |resolve )['"]?)[\w.-]+""")  # in pip's faults
_SETTING = re.compile(r"((?:pass|pwd|token|secret|key)\w*['\"]?\s*[=:]\s*)(?<!KeyError: )\S+", re.IGNORECASE)


def report() -> str:
    sections = {
        "": _facts(),
        "Messages": [f"{level}: {text}" for level, text in status.notes],
        "The backend's last output": requests.BackendClient.last_log.splitlines()[-LOG_LINES:],
        "The end of setup.log": install.log_lines()[-LOG_LINES:],
    }
    blocks = ["\n".join([f"{title}:"] * bool(title) + lines) for title, lines in sections.items() if lines]
    return without_secrets("\n\n".join(blocks) + "\n")


def without_secrets(text: str) -> str:
    """With no address, no password and no name of the user's home folder."""
    for secret in sorted(_known_secrets(), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    text = _ADDRESS.sub(rf"\1{HIDDEN}", text)
    text = _HOST.sub(rf"\1{HIDDEN}", text)
    text = _SETTING.sub(rf"\1{HIDDEN}", _LOGIN.sub(HIDDEN, text))
    with suppress(RuntimeError):  # there may be no home
        if (home := Path.home()).name:
            for spelling in (str(home), home.as_posix(), repr(str(home))[1:-1]):
                text = text.replace(spelling, "~")
    return text


def _known_secrets() -> set[str]:
    """The passwords of the streams and proxies in use, in case something quotes one by itself."""
    addresses = [scene.posewright.url for scene in bpy.data.scenes]
    addresses += [value for name, value in os.environ.items() if re.search("PROXY|INDEX", name, re.IGNORECASE)]
    logins = [address.split("://", 1)[-1].rpartition("@")[0] for address in addresses]
    passwords = {login.partition(":")[2] for login in logins}
    return {word for word in passwords | set(map(unquote, passwords)) if len(word) >= SHORTEST_SECRET}


def _facts() -> list[str]:
    processor = platform.processor() or platform.machine()
    facts = [
        f"Posewright {__version__}, {'offline' if places.OFFLINE_WHEELS.is_dir() else 'online'} zip",
        f"Blender {bpy.app.version_string}, online access {'on' if bpy.app.online_access else 'off'}",
        f"Python {platform.python_version()} for {support.this_machine().processor}, at {sys.executable}",
        f"System: {platform.platform()}, {processor}, {os.cpu_count()} threads",
        f"Set-up: {environment.state()}, in {places.preferences().environment or environment.own_folder()}",
    ]
    if packages := environment.own_packages():
        facts.append(f"Packages: {', '.join(sorted(path.stem for path in packages.glob('*.dist-info')))}")
    for folder, version in msvc.copies().items():
        facts.append(f"{msvc.LIBRARY} {'.'.join(map(str, version))} in {folder}")
    return facts + [f"{name}={value}" for name, value in os.environ.items() if name.startswith("POSEWRIGHT_")]
