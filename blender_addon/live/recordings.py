"""Live takes on disk. A journal stays until its take is baked, so whatever is left over can be offered back.

They are kept outside the add-on's own folder, which Blender deletes when the add-on is uninstalled.
"""

import os
import re
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import bpy

from posewright.errors import PosewrightError
from posewright.files import atomic_path, check_writable, once_released
from posewright.motion.clip_file import load_clip

from ..backend import places
from ..backend.requests import request, scratch_folder
from ..operators.bake import summary
from ..paths import absolute, as_stored
from ..status import Progress, status
from ..takes import listing, settings
from ..takes.baking import bake_take
from ..takes.jobs import job_for
from ..target import RigHandle
from ..tasks import Task

SUFFIX = ".take"
FOLDER_NAME = "Posewright Takes"


def folders() -> list[Path]:
    """The best first: the one chosen in the preferences, the one beside the .blend, and the one in the user's home."""
    found = [Path(bpy.data.filepath).parent / FOLDER_NAME] if bpy.data.filepath else []
    with suppress(PosewrightError):  # it is relative, and there is no .blend yet
        found = [absolute(chosen), *found] if (chosen := places.preferences().recordings) else found
    return list(dict.fromkeys([*found, _in_home()]))


def _in_home() -> Path:
    documents = Path.home() / "Documents"
    return (documents if documents.is_dir() else Path.home()) / FOLDER_NAME


def new_path() -> Path:
    *preferred, last = folders()
    for folder in preferred:
        try:
            return _free_path(folder, time.strftime("%Y-%m-%d %H.%M.%S"))
        except PosewrightError as error:  # the performance must not be lost to that
            status.say("WARNING", f"{error}. The take is kept in another folder")
    return _free_path(last, time.strftime("%Y-%m-%d %H.%M.%S"))


def _free_path(folder: Path, stem: str) -> Path:
    path, number = folder / f"{stem}{SUFFIX}", 1
    check_writable(path)
    while path.exists() or path.with_suffix(".npz").exists():
        number += 1
        path = path.with_name(f"{stem} ({number}){SUFFIX}")
    return path


def unbaked() -> list[Path]:
    """Newest first."""
    journals = (path for folder in (*folders(), places.user_folder("takes")) for path in folder.glob(f"*{SUFFIX}"))
    return sorted(journals, key=lambda path: path.name, reverse=True)


def rescue() -> None:
    """Move the takes that releases 1 and 2 kept in the add-on's folder."""
    if not (files := sorted(places.user_folder("takes").glob("[!.]*"))):
        return
    folder = _in_home()
    try:
        for file in files:
            with atomic_path(_free_path(folder, file.stem).with_suffix(file.suffix)) as draft:
                shutil.copy2(file, draft)
            once_released(file.unlink)
    except (PosewrightError, OSError) as error:
        status.say("WARNING", f"Uninstalling would delete the recorded takes in {files[0].parent}. {error}")
    else:
        status.say("INFO", f"Your recorded takes are now in {folder}, where uninstalling does not delete them")


def bake(journal: Path, rig: RigHandle, origin: Sequence[float] = (0.0, 0.0)) -> Task[str]:
    """Solve the recording as a whole, and list its clip as the next numbered take."""
    chosen, path = bpy.context.scene.posewright, journal.with_suffix(".npz")
    staging = {"mirror": chosen.mirror, "seated": chosen.seated}
    with scratch_folder() as folder:
        solving = Progress("Solving the take", 0.5)
        reply = yield from request("solve_take", solving, source=str(journal), folder=str(folder), **staging)
        clip = load_clip(folder / reply["clip"])
        if os.path.lexists(path):
            path = _free_path(path.parent, path.stem).with_suffix(".npz")
        with atomic_path(path) as draft:
            draft.write_bytes((folder / reply["clip"]).read_bytes())
    scene = bpy.context.scene
    take = listing.add(scene, as_stored(path), settings.for_new_take(scene), _next_name(scene))
    take.recorded, take.origin = True, origin
    job = job_for(scene, take)
    try:
        for warning in reply.get("warnings", ()):
            job.warn(warning)
        action = bake_take(job, rig.get(), clip, "alone")
    except PosewrightError:  # the journal is offered again
        listing.remove(scene, take)
        path.unlink()
        raise
    if chosen.live_source != "file":  # or the next recording would have no video
        listing.select(scene, listing.find(scene, job.key))
    with suppress(PosewrightError):
        discard(journal)
    return summary(rig, action)


def discard(journal: Path) -> None:
    if journal not in unbaked():
        raise PosewrightError(f"{journal} is no recorded take")
    try:
        once_released(journal.unlink)
    except OSError as error:
        raise PosewrightError(f"Cannot delete {journal}: {error.strerror or error}") from error


def _next_name(scene: bpy.types.Scene) -> str:
    names = (*bpy.data.actions.keys(), *scene.posewright.takes.keys())
    numbers = [int(found[1]) for name in names if (found := re.match(r"Take (\d+)", name))]
    return f"Take {max(numbers, default=0) + 1:03}"
