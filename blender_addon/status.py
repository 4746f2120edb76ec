"""What the panel says about work under way and how the last work ended. Never saved."""

from dataclasses import dataclass, field

import bpy


@dataclass(frozen=True)
class Progress:
    phase: str
    share: float = 0.0


@dataclass
class Status:
    progress: Progress | None = None  # set while a task runs
    live: bool = False  # a preview holds the rig
    notes: list[tuple[str, str]] = field(default_factory=list)  # (INFO | WARNING | ERROR, text)

    def say(self, level: str, text: str) -> None:
        if (level, text) not in self.notes:
            self.notes.append((level, text))
        redraw()


status = Status()


def refuse(operator: bpy.types.Operator, fault: object) -> set[str]:
    """Show the fault in the panel, and give the operator's result."""
    status.notes[:] = [("ERROR", str(fault))]
    redraw()
    operator.report({"ERROR"}, str(fault))
    return {"CANCELLED"}


def redraw() -> None:
    """Redraw the sidebars and the preferences, but not the viewport, which may be slow."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if (area.type, region.type) in (("VIEW_3D", "UI"), ("PREFERENCES", "WINDOW")):
                    region.tag_redraw()
