"""Long work as a generator that yields its progress: a script waits for it, a button runs it from a timer.

Closing the generator cancels the work, so each task cleans up in `finally` and changes the scene only in its last step.
"""

import time
from collections.abc import Generator
from typing import ClassVar, TypeVar

import bpy
from bpy.app.handlers import persistent

from posewright.errors import PosewrightError

from .status import Progress, redraw, status

Result = TypeVar("Result")
Task = Generator[Progress, None, Result]

POLL_SECONDS = 0.05
_ESCAPABLE_JOBS = ("RENDER", "OBJECT_BAKE")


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
        if TaskOperator.running:
            self._report("ERROR", "Posewright is busy: wait, or press Esc to cancel")
            return {"CANCELLED"}
        if status.live and not self.runs_while_live:
            self._report("ERROR", "Stop the live preview first")
            return {"CANCELLED"}
        status.notes.clear()
        self._task = TaskOperator.running = self.task(context)
        if outcome := self._advance():
            return outcome
        if self.interactive and not bpy.app.background:
            manager = context.window_manager
            # A modal operator ends with its window, and the user may well close the Preferences meanwhile.
            window = context.window if context.window and not context.window.screen.is_temporary else manager.windows[0]
            with context.temp_override(window=window):
                self._timer = manager.event_timer_add(POLL_SECONDS, window=window)
                manager.modal_handler_add(self)
            return {"RUNNING_MODAL"}
        try:
            while not (outcome := self._advance()):
                time.sleep(POLL_SECONDS / 5)
        finally:
            cancel_task()
        return outcome

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        outcome: set[str] | None = {"CANCELLED"}  # stands if a step raises
        try:
            if self._task is not TaskOperator.running or _asks_to_cancel(context, event):
                status.say("INFO", "Cancelled")
            else:
                outcome = self._advance() if event.type == "TIMER" else None
        finally:
            if outcome:
                self.cancel(context)
        return outcome or {"PASS_THROUGH"}

    def cancel(self, context: bpy.types.Context) -> None:
        if timer := getattr(self, "_timer", None):
            context.window_manager.event_timer_remove(timer)
            self._timer = None
        if getattr(self, "_task", None) is TaskOperator.running:
            cancel_task()

    def _advance(self) -> set[str] | None:
        """Run the task to its next yield; the operator's result once it has ended."""
        try:
            progress = next(self._task)
        except StopIteration as end:
            status.notes.insert(0, ("INFO", end.value))
            outcome = {"FINISHED"}
        except PosewrightError as error:
            status.notes[:] = [("ERROR", str(error))]
            outcome = {"CANCELLED"}
        except BaseException:
            cancel_task()
            raise
        else:
            if progress != status.progress:
                status.progress = progress
                redraw()
            return None
        cancel_task()
        for level, text in status.notes:
            self._report(level, text)
        return outcome

    def _report(self, level: str, text: str) -> None:
        self.report({level}, text)  # type: ignore[attr-defined]


def _asks_to_cancel(context: bpy.types.Context, event: bpy.types.Event) -> bool:
    """Esc, unless it is meant to stop playback or a render, or is still held down from that."""
    if (event.type, event.value) != ("ESC", "PRESS") or event.is_repeat:
        return False
    playing = any(window.screen.is_animation_playing for window in context.window_manager.windows)
    return not playing and not any(bpy.app.is_job_running(job) for job in _ESCAPABLE_JOBS)


def cancel_task() -> None:
    task, TaskOperator.running, status.progress = TaskOperator.running, None, None
    if task:
        task.close()
        redraw()


@persistent
def _forget(*_: object) -> None:
    cancel_task()
    status.notes.clear()


class POSEWRIGHT_OT_cancel(bpy.types.Operator):
    """Stop, and leave the scene as it was (Esc)"""

    bl_idname = "posewright.cancel"
    bl_label = "Cancel"
    bl_options: ClassVar = {"INTERNAL"}

    def execute(self, _context: bpy.types.Context) -> set[str]:
        cancel_task()
        return {"FINISHED"}


def register() -> None:
    bpy.utils.register_class(POSEWRIGHT_OT_cancel)
    bpy.app.handlers.load_pre.append(_forget)


def unregister() -> None:
    cancel_task()
    bpy.app.handlers.load_pre.remove(_forget)
    bpy.utils.unregister_class(POSEWRIGHT_OT_cancel)
