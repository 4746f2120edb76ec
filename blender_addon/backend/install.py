"""Filling the backend's folder of packages. Nothing is installed into Blender itself."""

import math
import secrets
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

import bpy

from posewright.errors import PosewrightError
from posewright.link.process import start_process

from ..status import Progress, status
from ..tasks import Task
from . import environment, places, spare, support
from .requests import request

# Compiling every module would take longer than all the rest, and few are ever imported.
PIP_OPTIONS = (
    "--only-binary=:all:",
    "--no-compile",
    "--upgrade",
    "--no-user",
    "--no-input",
    "--disable-pip-version-check",
    "--retries=2",
)

# What pip prints, and what it means to the user.
CAUSES = {
    "No space left": "the disk is full",
    "not enough space": "the disk is full",
    "CERTIFICATE_VERIFY_FAILED": "the package index's certificate is not trusted; a proxy may be in the way",
    "Retrying (Retry(total=0": "the package index cannot be reached; check the connection",
    "ResolutionImpossible": "No matching packages were found for this machine and this Blender's Python",
}
HELD_FILE_SIGNS = ("[WinError 5]", "[WinError 32]")  # a virus scanner had a file that pip was moving
PIP_ATTEMPTS = 3
EXTRA_NAMES = {"smplx": "SMPL-X", "realsense": "RealSense"}


def needs_network() -> bool:
    """Also with an offline zip, if it has no wheels for this Python: a Linux distribution's Blender has its own."""
    return not any(places.OFFLINE_WHEELS.glob("*-cp{0}{1}-cp{0}{1}-*.whl".format(*sys.version_info)))


def log_path() -> Path:
    return places.user_folder("setup.log")


def set_up(extra: str = "") -> Task[None]:
    """Install into a new folder, which takes the place of the last only once it has answered."""
    if places.preferences().environment:
        raise PosewrightError("The preferences name an existing environment, which Posewright leaves alone")
    if obstacle := support.obstacle(extra):
        raise PosewrightError(obstacle)
    online = bool(extra) or needs_network()
    if online and not bpy.app.online_access:
        raise PosewrightError("Set-up downloads packages: turn on Allow Online Access in Preferences > System")
    spare.release()  # Windows cannot remove the packages that it holds
    wanted = sorted({*environment.installed_extras(), extra} - {""})
    extras, left_out = (wanted, []) if online else ([], wanted)
    sources = [] if online else ["--no-index"]
    if not needs_network():
        sources += ["--find-links", str(places.OFFLINE_WHEELS)]
    packages = environment.own_folder() / secrets.token_hex(2)
    while packages.exists():
        packages = packages.with_name(secrets.token_hex(2))
    try:
        yield from _install(packages, [*sources, *environment.requirements(extras)])
        candidate = environment.Interpreter(Path(sys.executable), packages)
        answer = yield from request("check", Progress("Checking", 0.95), candidate)
        environment.adopt(packages, extras)
    except OSError as error:
        raise PosewrightError(f"Set-up cannot write {error.filename or packages}: {error.strerror or error}") from error
    finally:
        if packages != environment.own_packages():
            shutil.rmtree(packages, ignore_errors=True)
    for note in answer.get("notes", []):
        status.say("INFO", note)
    for name in left_out:
        status.say("WARNING", f"This zip does not carry {EXTRA_NAMES.get(name, name)} support: install that again")


def _install(packages: Path, wanted: Sequence[str]) -> Task[None]:
    pip: list[str | Path] = [sys.executable, environment.WITHOUT_BLENDERS_PACKAGES, places.PIP]
    command = [*pip, "install", *PIP_OPTIONS, "--constraint", places.TESTED_VERSIONS, "--target", packages, *wanted]
    log = log_path()
    log.parent.mkdir(parents=True, exist_ok=True)
    for _ in range(PIP_ATTEMPTS):
        if (yield from _run_pip(command, log)):
            return
        if not any(sign in line for line in log_lines() for sign in HELD_FILE_SIGNS):
            break
        shutil.rmtree(packages, ignore_errors=True)
    raise PosewrightError(f"Set-up failed: {_cause(log_lines())}. You can run it again; the details are in {log}")


def _run_pip(command: Sequence[str | Path], log: Path) -> Task[bool]:
    # A user's pip may be set to insist on a virtual environment.
    variables = environment.variables() | {"PIP_REQUIRE_VIRTUALENV": "0"}
    with log.open("wb") as output:
        process = start_process(command, variables, output, output)
    try:
        while process.poll() is None:
            yield _pip_progress(log_lines())
    finally:
        process.kill()
        process.communicate()
    return not process.returncode


def log_lines() -> list[str]:
    try:
        return log_path().read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def _pip_progress(lines: list[str]) -> Progress:
    if any(line.startswith("Installing collected") for line in lines):
        return Progress("Installing", 0.8)
    steps = [line.split() for line in lines if line.lstrip().startswith(("Downloading", "Using cached", "Processing"))]
    wheels = [Path(word).name for words in steps for word in words if word.endswith(".whl")]
    share = 0.75 - 0.7 * math.exp(-len(steps) / 8)  # pip does not know how many there will be
    return Progress(f"Fetching {wheels[-1].partition('-')[0] if wheels else 'packages'}", share)


def _cause(lines: list[str]) -> str:
    known = (cause for sign, cause in CAUSES.items() if any(sign in line for line in lines))
    errors = [line.partition(":")[2].strip() for line in lines if line.lower().startswith("error:")]
    return next(known, (errors or lines or ["it was stopped"])[-1]).rstrip(".")
