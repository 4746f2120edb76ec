"""Takes on disk. A take's journal stays until its action is made, so whatever is left over can be offered back."""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import bpy

from posewright.errors import PosewrightError
from posewright.files import atomic_path, once_released
from posewright.motion.clip_file import load_clip

from ..backend import places
from ..backend.requests import request, scratch_folder
from ..operators.bake import bake_onto
from ..status import Progress, status
from ..target import RigHandle
from ..tasks import Task

SUFFIX = ".take"


def new_path() -> Path:
    stem = time.strftime("%Y-%m-%d %H.%M.%S")
    path, number = places.user_folder("takes") / f"{stem}{SUFFIX}", 1
    while path.exists() or path.with_suffix(".npz").exists():
        number += 1
        path = path.with_name(f"{stem} ({number}){SUFFIX}")
    return path


def unbaked() -> list[Path]:
    """Newest first."""
    return sorted(places.user_folder("takes").glob(f"*{SUFFIX}"), reverse=True)


def bake(take: Path, rig: RigHandle, origin: Sequence[float] = (0.0, 0.0)) -> Task[str]:
    """Solve the take as a whole into a new numbered action. Its clip is kept, in case the .blend is never saved."""
    settings = bpy.context.scene.posewright
    staging = {"mirror": settings.mirror, "seated": settings.seated}
    with scratch_folder() as folder:
        solving = Progress("Solving the take", 0.5)
        reply = yield from request("solve_take", solving, source=str(take), folder=str(folder), **staging)
        for warning in reply.get("warnings", ()):
            status.say("WARNING", warning)
        clip = load_clip(folder / reply["clip"])
        with atomic_path(take.with_suffix(".npz")) as draft:
            draft.write_bytes((folder / reply["clip"]).read_bytes())
    start = [*(origin - clip.trans[0, :2]), 0.0]  # the take starts where its preview did
    summary = bake_onto(rig, replace(clip, trans=clip.trans + start), _next_name(), recentre=False)
    with suppress(PosewrightError):
        discard(take)
    return summary


def discard(take: Path) -> None:
    if take not in unbaked():
        raise PosewrightError(f"{take} is no recorded take")
    try:
        once_released(take.unlink)
    except OSError as error:
        raise PosewrightError(f"Cannot delete {take}: {error.strerror or error}") from error


def _next_name() -> str:
    numbers = [int(found[1]) for action in bpy.data.actions if (found := re.match(r"Take (\d+)", action.name))]
    return f"Take {max(numbers, default=0) + 1:03}"
