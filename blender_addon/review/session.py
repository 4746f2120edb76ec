"""The open review: a warm backend, the picture that shows, and the take, which it keeps in step with the fixes."""

from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import bpy
import numpy as np
from bpy.app.handlers import persistent

from posewright.errors import PosewrightError
from posewright.fixes import Fix
from posewright.link.messages import Message
from posewright.motion.clip_file import load_clip
from posewright.options import CaptureOptions

from ..backend.requests import new_backend, scratch_folder
from ..backend.results import tracking_folder
from ..painting import redraw_viewports
from ..rigging import updating
from ..rigging.settings import first_frame, frame_rate
from ..rigging.viewpoint import played_viewpoint
from ..status import redraw, status
from ..target import RigHandle
from . import stored
from .take import Take

_POLL_SECONDS, _IDLE_SECONDS = 0.01, 0.02

current: "Session | None" = None


@dataclass(frozen=True)
class Footage:
    width: int
    height: int
    duration: float

    def __str__(self) -> str:
        return f"{self.width} x {self.height}" + (f", {self.duration:.1f} s" if self.duration else "")


class Session:
    """Before `start_review` it shows the footage alone. Times are seconds into the footage."""

    def __init__(self, scene: bpy.types.Scene, source: Path) -> None:
        self.source, self.key, self.picked = source, stored.footage_key(source), scene.posewright.source
        self.resources, self._scene = ExitStack(), scene.session_uid
        with ExitStack() as resources:
            self._folder = resources.enter_context(scratch_folder())
            # Not the spare: picking a video opens a session, just before the bake that the spare is kept for.
            self.client = resources.enter_context(closing(new_backend()))
            self.resources = resources.pop_all()
        self.client.send("review", source=str(source), folder=str(self._folder))
        self.footage: Footage | None = None
        self.picture: np.ndarray | None = None
        self.take: Take | None = None
        self.reviewing, self.activity = False, "Opening"
        self._rig: RigHandle | None = None
        self._update = updating.Updater(source, self.key)
        self._time, self._clock = scene.posewright.start, (0.0, 0.0, 1.0)  # first frame, its time, seconds a frame
        self._shown: float | None = None
        self._awaits_picture = False
        self._asked: tuple[list[Fix], CaptureOptions] | None = None
        self._mending = False
        self._points: list[Fix] = []  # dropped in the picture, and yet to be followed
        self._following: Fix | None = None
        self._undo_step = ""
        self._has_keyed = False  # a later update that no fix asked for follows an undo: it must push no step

    @property
    def time(self) -> float:
        if not self.take:
            return self._time
        first, start, step = self._clock
        return self.take.time_of(self.take.frame_at(start + (bpy.context.scene.frame_current - first) * step))

    @property
    def busy(self) -> bool:
        return bool(self._mending or self._points or self._undo_step)

    def go_to(self, time: float) -> None:
        """In a review the scene goes along, so that the character shows the same moment."""
        self._time = min(max(time, 0.0), self.footage.duration if self.footage else 0.0)
        if self.take:
            bpy.context.scene.frame_current = self.scene_frame(min(max(time, self.take.start), self.take.end))
        redraw_viewports()

    def scene_frame(self, time: float) -> int:
        first, start, step = self._clock
        return round(first + (time - start) / step)

    def start_review(self, rig: bpy.types.Object | None) -> None:
        self.reviewing, self._rig, self._asked = True, RigHandle(rig) if rig else None, None

    def add(self, fix: Fix) -> None:
        if fix.kind == "point":
            self._points.append(fix)
        else:
            stored.add(bpy.context.scene, self.key, fix)
            changed("Add Fix")

    def defer_undo_step(self, name: str) -> None:
        """Until the keys have followed: a fix and its keys are one step."""
        self._undo_step = name

    def finish(self) -> None:
        if self.take and self.busy:
            status.say("WARNING", "The last fix had not reached the keys yet: press Review or Bake")
        elif self.bake_whole():
            self._undo_step = "Close Review"
        self.stop_waiting()

    def bake_whole(self) -> bool:
        """Frames that were keyed by themselves only come near to a whole bake. False if there are none."""
        if not (self.take and self._rig) or self.busy:
            return False
        return self._update.finish(self._rig.get(), self.take.clip)

    def store_points(self) -> None:
        """Unfollowed, each still holds in its own frame."""
        while self._points:
            stored.add(bpy.context.scene, self.key, self._points.pop(0))
            self._undo_step = "Add Fix"

    def stop_waiting(self) -> None:
        """Make the last fix an undo step now, although its keys have not followed."""
        self.store_points()
        self._push_undo_step()

    def is_outdated(self, scene: bpy.types.Scene) -> bool:
        baking = bool(status.progress) and not self.reviewing
        return not self.is_of(scene) or scene.posewright.source != self.picked or status.live or baking

    def is_of(self, scene: bpy.types.Scene) -> bool:
        return scene.session_uid == self._scene

    def step(self, scene: bpy.types.Scene) -> bool:
        """Whether a reply is awaited."""
        for message in self.client.poll():
            self._receive(scene, message)
            redraw_viewports()
        if self.footage and not self._awaits_picture and self._shown != self.time:
            self._shown, self._awaits_picture = self.time, True
            self.client.send("show", time=self._shown + (0.5 / self.take.clip.rate if self.take else 0))
        if self.reviewing and not self._mending and not self._following and not status.progress:
            self._ask(scene)
        return self._awaits_picture or self.busy

    def _ask(self, scene: bpy.types.Scene) -> None:
        if self._points and self.take:
            self._following = self._points[0]
            self.client.send("follow", fix=stored.shifted(self._following, -self.take.start).as_json())
            return
        try:
            fixes, options = wanted = stored.fixes_of(scene, self.key), scene.posewright.capture_options()
            if wanted != self._asked:
                entries = [fix.as_json() for fix in stored.on_clip_clock(fixes, options)]
                tracking = str(tracking_folder(self.source, options))
                self.client.send("mend", options=asdict(options), tracking=tracking, fixes=entries)
                self._asked, self._mending, self.activity = wanted, True, "Solving"
                status.notes[:] = [note for note in status.notes if note[1].startswith(updating.EDITED)]
                redraw_viewports()
        except PosewrightError as error:  # a range that is being typed, for one
            status.say("ERROR", str(error))
        if not self._mending:
            self._push_undo_step()

    def _push_undo_step(self) -> None:
        if name := self._undo_step:
            self._undo_step = ""
            _push_undo(name)

    def _receive(self, scene: bpy.types.Scene, message: Message) -> None:
        kind = message["type"]
        if kind == "footage":
            self.footage, self.activity = Footage(message["width"], message["height"], message["duration"]), ""
            redraw()
        elif kind == "progress":
            self.activity = f"{message['stage']} {message['share']:.0%}"
        elif kind == "picture":
            self.picture, self._awaits_picture = np.load(self._folder / message["file"]), False
        elif kind == "no_picture":
            self._awaits_picture = False
            status.say("WARNING", message["text"])
        elif self._following:  # a point that could not be followed still holds in its own frame
            path = tuple(map(tuple, message.get("followed", ())))
            if self._points and self._points[0] is self._following:  # else it has been stored without waiting
                stored.add(scene, self.key, replace(self._points.pop(0), followed=path))
                self._undo_step = "Add Fix"
            self._following = None
        else:
            self._mending, self.activity = False, ""
            try:
                if kind == "refused":
                    raise PosewrightError(message["text"])
                self._show_take(scene, message)
            except PosewrightError as error:
                status.say("ERROR", str(error))
            redraw()

    def _show_take(self, scene: bpy.types.Scene, message: Message) -> None:
        assert self._asked
        self.take = take = Take(load_clip(self._folder / message["clip"]))
        self._clock = first_frame(scene), take.start, 1 / frame_rate(scene)
        for warning in (*message["warnings"], *stored.left_out(*self._asked)):
            status.say("WARNING", warning)
        if self._rig:
            rig = self._rig.get()
            if self._update(rig, take.clip, stored.recipe_of(*self._asked)):
                self._undo_step = self._undo_step or ("" if self._has_keyed else "Review")
            self._has_keyed = True
            if (seen := played_viewpoint(rig, scene.frame_current)) and seen.source == str(self.source):
                self._clock = seen.first_frame, seen.start, seen.step


def open_session(scene: bpy.types.Scene, source: Path) -> Session:
    global current
    close()
    current = Session(scene, source)
    scene.posewright_review.start = scene.posewright_review.end = 0  # it may have been another video's
    bpy.app.timers.register(_tick)
    return current


@persistent
def close(*_: object) -> None:
    global current
    session, current = current, None
    if session:
        session.resources.close()
        redraw_viewports()
        redraw()
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)


@persistent
def before_undo(*_: object) -> None:
    """Or an undo straight after a drop would take back the fix before it."""
    if current and current.is_of(bpy.context.scene):
        current.stop_waiting()


@persistent
def before_save(*_: object) -> None:
    """The file may be opened again without Close Review ever having been pressed."""
    if current and current.is_of(bpy.context.scene) and not status.progress:
        current.store_points()
        with suppress(PosewrightError):  # the keys stay as they are
            current.bake_whole()


def changed(name: str) -> None:
    """After a change to the list of fixes."""
    if current and current.reviewing:
        current.defer_undo_step(name)
    else:
        _push_undo(name)
    redraw_viewports()
    redraw()


def _push_undo(name: str) -> None:
    if windows := bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=windows[0]):
            bpy.ops.ed.undo_push(message=name)


def _tick() -> float | None:
    session, pause = current, None
    try:
        if session and not session.is_outdated(bpy.context.scene):
            pause = _POLL_SECONDS if session.step(bpy.context.scene) else _IDLE_SECONDS
        elif session and session.is_of(bpy.context.scene) and not status.live:
            session.finish()
    except PosewrightError as error:
        status.say("ERROR", str(error))
    finally:
        if pause is None:
            close()
    return pause
