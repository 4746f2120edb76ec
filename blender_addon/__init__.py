"""Posewright for Blender: panels, operators and the backend's client."""

import sys
from pathlib import Path


def _forget_older_wheel() -> None:
    """After an upgrade in a running Blender, the last version's modules would still answer our imports."""
    loaded = getattr(sys.modules.get("posewright"), "__version__", None)
    wheels = [path.name for path in Path(__file__).parent.glob("wheels/posewright-*.whl")]
    if loaded and wheels and not wheels[0].startswith(f"posewright-{loaded}-"):
        for name in [name for name in sys.modules if name.partition(".")[0] == "posewright"]:
            del sys.modules[name]


_forget_older_wheel()

from . import choosing, keymaps, live, operators, preferences, review, rigging, settings, takes, tasks  # noqa: E402
from .panels import sidebar  # noqa: E402

_PARTS = (preferences, takes, settings, tasks, rigging, choosing, operators, live, review, sidebar, keymaps)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
