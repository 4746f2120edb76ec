"""A backend that is started ahead and has its imports done, so that the next bake need not wait for them."""

import time
from dataclasses import dataclass

import bpy

from posewright.errors import PosewrightError
from posewright.link.client import Client

from .environment import Interpreter

KEPT_SECONDS = 600.0  # then its memory is given back
_TICK_SECONDS = 0.25


@dataclass(frozen=True)
class _Spare:
    client: Client
    interpreter: Interpreter
    variables: dict[str, str]
    until: float  # by time.monotonic


_spare: _Spare | None = None


def keep(client: Client, interpreter: Interpreter) -> None:
    """`client` has just been started on `interpreter`, and asked nothing."""
    global _spare
    release()
    client.send("warm_up")
    _spare = _Spare(client, interpreter, interpreter.variables(), time.monotonic() + KEPT_SECONDS)
    bpy.app.timers.register(tick, persistent=True)


def take(interpreter: Interpreter) -> Client | None:
    """The spare, if it is alive and is what a new backend would be. The caller must close it."""
    global _spare
    client = None
    if tick() and _spare and (_spare.interpreter, _spare.variables) == (interpreter, interpreter.variables()):
        client, _spare = _spare.client, None
    release()
    return client


def release() -> None:
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    _close()


def tick() -> float | None:
    """Polling connects to it, and finds out if it has died."""
    if _spare and time.monotonic() < _spare.until:
        try:
            list(_spare.client.poll())
        except PosewrightError:
            pass  # the next request starts its own, and reports the fault if it is still there
        else:
            return _TICK_SECONDS
    _close()
    return None


def _close() -> None:
    global _spare
    if _spare:
        _spare.client.close()
    _spare = None
