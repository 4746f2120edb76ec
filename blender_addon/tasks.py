"""Long work as a generator that yields its progress: a script waits for it, a button runs it from a timer.

Closing the generator cancels the work, so each task cleans up in `finally` and changes the scene only in its last step.
A button's operator ends at once, since Blender does not autosave while one runs. So a task reads its operator's
properties before its first yield.
"""

import math
import time
from collections.abc import Generator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import ClassVar, TypeVar

import bpy
from bpy.app.handlers import persistent

from posewright.errors import PosewrightError

from .dragging import is_dragging
from .status import Progress, redraw, status

Result = TypeVar("Result")
Task = Generator[Progress, None, Result]

POLL_SECONDS = 0.05
_ESCAPABLE_JOBS = ("RENDER", "OBJECT_BAKE")
_SAME_EVENT = 0.02  # seconds

_playback_ended = -math.inf


class TaskOperator:
    """A mix-in for operators whose `task` returns a line that sums up what it did."""

    running: ClassVar[Task[str] | None] = None
    runs_while_live = False
    interactive = False

    def task(self, context: bpy.types.Context) -> Task[str]:
        """`context` is valid until the first yield; use `bpy.context` after it."""
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        self.interactive = True
        return self.execute(context)

    def browse(self, context: bpy.types.Context) -> set[str]:
        """For an `invoke` that asks for a path first."""
        self.interactive = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        if TaskOperator.running or (status.live and not self.runs_while_live):
            busy = "Posewright is busy: wait, or press Esc to cancel"
            self.report({"ERROR"}, busy if TaskOperator.running else "Stop the live preview first")  # type: ignore[attr-defined]
            return {"CANCELLED"}
        status.notes.clear()
        task = TaskOperator.running = self.task(context)
        outcome = _advance(task)
        if not outcome and self.interactive and not bpy.app.background:
            undo_step = self.bl_label if "UNDO" in self.bl_options else ""  # type: ignore[attr-defined]
            bpy.app.timers.register(partial(_tick, task, context.scene.session_uid, undo_step))
            return {"INTERFACE"}
        try:
            while not outcome:
                time.sleep(POLL_SECONDS / 5)
                outcome = _advance(task)
        finally:
            cancel_task()
        _report_notes(self)
        return outcome


def _advance(task: Task[str]) -> set[str] | None:
    """Run the task to its next yield; an operator's result once it has ended."""
    outcome: set[str] | None = {"CANCELLED"}  # stands if a step raises
    try:
        progress, outcome = next(task), None
        if progress != status.progress:
            status.progress = progress
            redraw()
    except StopIteration as end:
        status.notes.insert(0, ("INFO", end.value))
        outcome = {"FINISHED"}
    except PosewrightError as error:
        status.notes[:] = [("ERROR", str(error))]
    finally:
        if outcome:
            cancel_task()
    return outcome


def _tick(task: Task[str], scene: int, undo_step: str) -> float | None:
    if task is not TaskOperator.running:
        return None
    if is_dragging():
        return POLL_SECONDS
    with in_a_window(scene):
        if not (outcome := _advance(task)):
            return POLL_SECONDS
        if undo_step and outcome == {"FINISHED"}:
            bpy.ops.ed.undo_push(message=undo_step)
        bpy.ops.posewright.report("INVOKE_DEFAULT")
    return None


def in_a_window(scene: int | None = None) -> AbstractContextManager[object]:
    """A timer has no window, and operators need one: if possible, one that shows the scene of this session_uid."""
    windows = sorted(bpy.context.window_manager.windows, key=lambda each: each.screen.is_temporary)
    window = next((each for each in windows if each.scene.session_uid == scene), windows[0] if windows else None)
    return bpy.context.temp_override(window=window) if window else nullcontext()


def _report_notes(operator: bpy.types.Operator) -> None:
    for level, text in status.notes:
        operator.report({level}, text)


def cancel_task() -> None:
    task, TaskOperator.running, status.progress = TaskOperator.running, None, None
    if task:
        task.close()
        redraw()


@persistent
def _forget(*_: object) -> None:
    cancel_task()
    status.notes.clear()


@persistent
def _after_playback(*_: object) -> None:
    global _playback_ended
    _playback_ended = time.monotonic()


def is_for_something_else(context: bpy.types.Context, event: bpy.types.Event) -> bool:
    """Whether Esc is meant to stop playback or a render, or is still held down from that."""
    playing = any(window.screen.is_animation_playing for window in context.window_manager.windows)
    playing |= time.monotonic() - _playback_ended < _SAME_EVENT  # Blender has stopped it, and passed the key on
    return event.is_repeat or playing or any(bpy.app.is_job_running(job) for job in _ESCAPABLE_JOBS)


class POSEWRIGHT_OT_cancel(bpy.types.Operator):
    """Stop, and leave the scene as it was (Esc)"""

    bl_idname = "posewright.cancel"
    bl_label = "Cancel"
    bl_options: ClassVar = {"INTERNAL"}

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return TaskOperator.running is not None

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type == "ESC" and is_for_something_else(context, event):
            return {"PASS_THROUGH"}
        return self.execute(context)

    def execute(self, _context: bpy.types.Context) -> set[str]:
        cancel_task()
        status.say("INFO", "Cancelled")
        return {"FINISHED"}


class POSEWRIGHT_OT_report(bpy.types.Operator):
    """Show a task's notes in the status bar and the Info editor. Blender does that only for what an event has run"""

    bl_idname = "posewright.report"
    bl_label = "Report"
    bl_options: ClassVar = {"INTERNAL"}

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        self.cancel(context)
        _report_notes(self)
        return {"FINISHED"}

    def cancel(self, context: bpy.types.Context) -> None:
        context.window_manager.event_timer_remove(self._timer)


_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    [POSEWRIGHT_OT_cancel, POSEWRIGHT_OT_report]
)


def register() -> None:
    _register_classes()
    bpy.app.handlers.load_pre.append(_forget)
    bpy.app.handlers.animation_playback_post.append(_after_playback)


def unregister() -> None:
    cancel_task()
    bpy.app.handlers.animation_playback_post.remove(_after_playback)
    bpy.app.handlers.load_pre.remove(_forget)
    _unregister_classes()
