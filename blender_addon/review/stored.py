"""The fixes in the .blend. Their times are on the footage's clock, so that they outlive another Start."""

import hashlib
import json
import math
from contextlib import suppress
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, StringProperty

from posewright.fixes import Fix, fix_from
from posewright.options import CaptureOptions

from ..painting import redraw_viewports


def _redraw(_settings: object, _context: bpy.types.Context) -> None:
    redraw_viewports()


def _moment(name: str, default: float) -> object:
    description = "Seconds into the video. Shift-drag along the review's timeline to set both ends"
    return FloatProperty(name=name, description=description, default=default, min=0, update=_redraw, options=set())


class StoredFix(bpy.types.PropertyGroup):
    footage: StringProperty()
    text: StringProperty()  # as in a file of fixes
    enabled: BoolProperty(default=True, options=set())

    def fix(self) -> Fix:
        return replace(_parsed(self.text), enabled=self.enabled)


class ReviewSettings(bpy.types.PropertyGroup):
    fixes: CollectionProperty(type=StoredFix)
    active: IntProperty(name="Fix", options=set())
    start: _moment("From", 0)
    end: _moment("To", 0)


CLASSES = [StoredFix, ReviewSettings]


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Fix:
    return fix_from(json.loads(text), 0)


def footage_key(source: Path) -> str:
    """Tells one piece of footage from another of the same name, wherever it is moved."""
    with suppress(OSError, ValueError):
        if source.is_file():
            return f"{source.name}:{source.stat().st_size}"
    return f"{source.parent.name}/{source.name}"


def indices_of(scene: bpy.types.Scene, footage: str) -> list[int]:
    return [index for index, each in enumerate(scene.posewright_review.fixes) if each.footage == footage]


def fixes_of(scene: bpy.types.Scene, footage: str) -> list[Fix]:
    own = [each for each in scene.posewright_review.fixes if each.footage == footage]
    return [replace(each.fix(), number=number) for number, each in enumerate(own, 1)]


def add(scene: bpy.types.Scene, footage: str, fix: Fix) -> None:
    settings, text = scene.posewright_review, json.dumps(replace(fix, enabled=True).as_json())
    _parsed(text)  # what cannot be read again is refused now
    entry = settings.fixes.add()
    entry.footage, entry.text, entry.enabled = footage, text, fix.enabled
    settings.active = len(settings.fixes) - 1


def shifted(fix: Fix, seconds: float) -> Fix:
    time, start, end = (None if each is None else round(each + seconds, 4) for each in (fix.time, fix.start, fix.end))
    return replace(fix, time=time, start=start, end=end)


def on_clip_clock(fixes: list[Fix], options: CaptureOptions) -> list[Fix]:
    """Cut to the captured range. One that lies outside it is switched off, and keeps its number."""
    length, result = (math.inf if options.end is None else options.end - options.start), []
    for fix in (shifted(fix, -options.start) for fix in fixes):
        inside = fix.time is None or 0 <= fix.time <= length
        if fix.start is not None and fix.end is not None:
            inside = inside and fix.end >= 0 and fix.start <= length
            fix = replace(fix, start=max(fix.start, 0.0), end=min(fix.end, length)) if inside else fix
        result.append(replace(fix, enabled=fix.enabled and inside))
    return result


def left_out(fixes: list[Fix], options: CaptureOptions) -> list[str]:
    outside = [fix for fix, used in zip(fixes, on_clip_clock(fixes, options)) if fix.enabled and not used.enabled]
    return [fix.says("lies outside the captured range, and is left out") for fix in outside]


def recipe_of(fixes: list[Fix], options: CaptureOptions) -> str:
    """The same for the same clip."""
    used = [fix.as_json() for fix in on_clip_clock(fixes, options) if fix.enabled]
    return hashlib.sha256(json.dumps([asdict(options), used]).encode()).hexdigest()[:16]
