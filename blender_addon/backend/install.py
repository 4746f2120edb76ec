"""Making the backend's environment from Blender's Python. Nothing is installed into Blender itself."""

import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import bpy

from posewright.errors import PosewrightError
from posewright.link.process import start_process

from ..status import Progress
from ..tasks import Task
from . import environment, places
from .requests import request

# Compiling every module would take longer than all the rest, and few are ever imported.
PIP_OPTIONS = "--only-binary=:all: --no-compile --no-user --no-input --disable-pip-version-check --retries=2".split()  # noqa: SIM905

# What pip prints, and what it means to the user.
CAUSES = {
    "No space left": "the disk is full",
    "not enough space": "the disk is full",
    "CERTIFICATE_VERIFY_FAILED": "the package index's certificate is not trusted; a proxy may be in the way",
    "Retrying (Retry(total=0": "the package index cannot be reached; check the connection",
}


def needs_network() -> bool:
    return not places.OFFLINE_WHEELS.is_dir()


def set_up(extra: str = "") -> Task[None]:
    """Build the environment anew, or add an extra to a sound one. It counts as ready only once it has answered."""
    if places.preferences().environment:
        raise PosewrightError("The preferences name an existing environment, which Posewright leaves alone")
    online = bool(extra) or needs_network()
    if online and not bpy.app.online_access:
        raise PosewrightError("Set-up downloads packages: turn on Allow Online Access in Preferences > System")
    extras = sorted({*environment.installed_extras(), extra} - {""}) if online else []
    folder, log = environment.own_folder(), places.user_folder("setup.log")
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_bytes(b"")
        if not (extra and environment.state() == "ready"):
            (folder / environment.STAMP).unlink(missing_ok=True)
            venv = [sys.executable, "-I", "-m", "venv", "--without-pip", "--clear", str(folder)]
            yield from _run(venv, log, lambda _: Progress("Preparing", 0.02))
        if not (python := environment.python_in(folder)):
            raise PosewrightError(f"Blender's Python made no environment in {folder}")
        source = [] if online else ["--no-index", "--find-links", places.OFFLINE_WHEELS.as_uri()]
        needed = environment.requirements(extras)
        yield from _run([python, places.PIP, "install", *PIP_OPTIONS, *source, *needed], log, _pip_progress)
    except OSError as error:
        raise PosewrightError(f"Set-up cannot write {error.filename or folder}: {error.strerror or error}") from error
    yield from request("check", Progress("Checking", 0.95), python)
    environment.mark_ready(extras)


def _run(command: Sequence[str | Path], log: Path, progress: Callable[[list[str]], Progress]) -> Task[None]:
    with log.open("ab") as output:
        process = start_process(command, environment.variables(), output, output)
    try:
        while process.poll() is None:
            yield progress(_lines(log))
    finally:
        process.kill()
        process.communicate()
    if process.returncode:
        raise PosewrightError(f"Set-up failed: {_cause(_lines(log))}. You can run it again; the details are in {log}")


def _lines(log: Path) -> list[str]:
    return log.read_text(encoding="utf-8", errors="replace").splitlines()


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
