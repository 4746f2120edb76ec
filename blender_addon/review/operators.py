"""Opening and closing the board, and passing the mouse to it."""

from contextlib import suppress
from pathlib import Path
from typing import ClassVar

import bpy
import numpy as np
from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy_extras.view3d_utils import region_2d_to_location_3d
from mathutils import Vector

from posewright.errors import PosewrightError

from .. import rigging
from ..backend import environment
from ..painting import redraw_viewports
from ..paths import MOTION_SUFFIXES, RELATIVE, VIDEO_SUFFIXES, absolute, picked_source
from ..status import status
from ..target import target_rig
from . import gestures, session
from .board import Board, Looking
from .drawing import Painter

_WHEEL = {"WHEELUPMOUSE": 1.25, "WHEELDOWNMOUSE": 0.8}
_PINCH = 0.01  # of zoom for each pixel


def is_footage(text: str) -> bool:
    return bool(text) and Path(text.strip('"')).suffix.lower() not in MOTION_SUFFIXES


def show_picked_footage() -> None:
    """For a timer, once a video has been picked."""
    source, windows = bpy.context.scene.posewright.source, bpy.context.window_manager.windows
    with suppress(PosewrightError, OSError):
        if windows and is_footage(source) and absolute(source).exists() and environment.state() == "ready":
            with bpy.context.temp_override(window=windows[0]), suppress(RuntimeError):  # the panel has the message
                bpy.ops.posewright.review("INVOKE_DEFAULT", footage_only=True)


class Viewer:
    """The board in one viewport, for as long as its session lasts."""

    current: ClassVar["Viewer | None"] = None

    def __init__(self, opened: session.Session, area: bpy.types.Area) -> None:
        self.session, self.looking, self.painter = opened, Looking(), Painter()
        self.picks_person, self._area = False, area.as_pointer()
        self._gesture: gestures.Gesture | None = None
        handler = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_PIXEL")
        opened.resources.callback(bpy.types.SpaceView3D.draw_handler_remove, handler, "WINDOW")
        opened.resources.callback(setattr, Viewer, "current", None)
        Viewer.current = self

    def place(self, screen: bpy.types.Screen) -> tuple[bpy.types.Area, bpy.types.Region] | None:
        """Its own viewport; or the largest, after the layout has changed."""
        areas = [area for area in screen.areas if area.type == "VIEW_3D"]
        area = max(areas, key=lambda area: (area.as_pointer() == self._area, area.width * area.height), default=None)
        return (area, [region for region in area.regions if region.type == "WINDOW"][-1]) if area else None

    def make_room(self, screen: bpy.types.Screen) -> None:
        """Pan the view until the board closes, so that what was in its middle shows above the board."""
        if (place := self.place(screen)) and (view := place[1].data).view_perspective != "CAMERA":
            area, region = place
            middle, above = (
                region.height / 2,
                (Board(area, region, self.session, self.looking).whole.top + region.height) / 2,
            )
            low, high = (region_2d_to_location_3d(region, view, (0, y), view.view_location) for y in (middle, above))
            view.view_location -= high - low
            self.session.resources.callback(self._pan, high - low)

    def _pan(self, shift: Vector) -> None:
        for window in bpy.context.window_manager.windows:
            for area in (area for area in window.screen.areas if area.as_pointer() == self._area):
                if area.type == "VIEW_3D":
                    area.spaces.active.region_3d.view_location += shift

    def handle(self, context: bpy.types.Context, event: bpy.types.Event) -> bool:
        """Whether the event was the board's."""
        if not (place := self.place(context.window.screen)):
            return False
        pixel = np.array([event.mouse_x - place[1].x, event.mouse_y - place[1].y], float)
        if self._gesture:
            self._go_on(self._gesture, event, pixel)
            place[1].tag_redraw()
            return event.type != "TIMER"
        board = Board(*place, self.session, self.looking)
        if event.type == "MOUSEMOVE":
            under = gestures.joint_under(board, pixel)
            if (hovered := under[1] if under else None) != self.looking.hovered:
                self.looking.hovered = hovered
                place[1].tag_redraw()
        if not board.whole.holds(pixel):
            return False
        if event.type in _WHEEL or event.type in ("TRACKPADZOOM", "TRACKPADPAN"):
            moved = event.mouse_x - event.mouse_prev_x + event.mouse_y - event.mouse_prev_y
            gestures.zoom(board, pixel, _WHEEL.get(event.type) or float(np.exp(_PINCH * moved)))
        elif event.type != "LEFTMOUSE":
            return False
        elif event.value in ("PRESS", "DOUBLE_CLICK"):
            self._gesture = gestures.gesture_at(board, pixel, event.shift, self.picks_person)
            self.picks_person = self.picks_person and not board.front.holds(pixel)
            if self._gesture:
                self.looking.scrubbing = True
                next(self._gesture)
        place[1].tag_redraw()
        return True

    def _go_on(self, gesture: gestures.Gesture, event: bpy.types.Event, pixel: np.ndarray) -> None:
        if event.type == "MOUSEMOVE":
            gesture.send(pixel)
        elif (event.type, event.value) == ("LEFTMOUSE", "RELEASE") or event.type in ("ESC", "RIGHTMOUSE"):
            self._gesture = None
            if event.type == "LEFTMOUSE":
                with suppress(StopIteration):
                    gesture.send(pixel)
                    gesture.send(None)
            gesture.close()
            self.looking.dragged, self.looking.stroke, self.looking.scrubbing = None, None, False

    def _draw(self) -> None:
        context = bpy.context
        if (place := self.place(context.screen)) and place[1] == context.region:
            self.painter(Board(*place, self.session, self.looking))


class POSEWRIGHT_OT_review(bpy.types.Operator):
    """Show the footage with the solved skeleton over it, and mend the take by dragging"""

    bl_idname = "posewright.review"
    bl_label = "Review"
    bl_options: ClassVar = {"INTERNAL"}

    footage_only: BoolProperty(options={"SKIP_SAVE", "HIDDEN"})

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return "Show the video: scrub it, trim it, and click the person to follow" if properties.footage_only else ""

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        areas = [area for area in (context.area, *context.window.screen.areas) if area and area.type == "VIEW_3D"]
        try:
            source, rig = picked_source(context), None if self.footage_only else target_rig(context)
            if not is_footage(source.name):
                raise PosewrightError(f"{source.name} is a motion file: only footage can be reviewed")
            if status.live or not areas:
                raise PosewrightError("Stop the live preview first" if areas else "Open a 3D viewport first")
            if rig:
                rigging.check_rig(rig)
            status.notes.clear()
            warm = session.current if session.current and session.current.source == source else None
            opened = warm or session.open_session(context.scene, source)
            opened.picked = context.scene.posewright.source
        except PosewrightError as error:
            status.say("ERROR", str(error))
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if not self.footage_only:
            opened.start_review(rig)
        redraw_viewports()
        if warm:
            return {"FINISHED"}
        self._viewer = Viewer(opened, areas[0])
        self._viewer.make_room(context.window.screen)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if self._viewer is not Viewer.current:
            return {"CANCELLED", "PASS_THROUGH"}
        return {"RUNNING_MODAL"} if self._viewer.handle(context, event) else {"PASS_THROUGH"}

    def cancel(self, _context: bpy.types.Context) -> None:
        if self._viewer is Viewer.current:
            session.close()


class POSEWRIGHT_OT_review_close(bpy.types.Operator):
    """Close the footage. The fixes and their keys stay"""

    bl_idname = "posewright.review_close"
    bl_label = "Close"
    bl_options: ClassVar = {"INTERNAL"}

    def execute(self, _context: bpy.types.Context) -> set[str]:
        try:
            if session.current:
                session.current.finish()
        except PosewrightError as error:
            status.say("ERROR", str(error))
        finally:
            session.close()
        return {"FINISHED"}


class InReview:
    bl_options: ClassVar = {"INTERNAL"}

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return bool(session.current and session.current.take)


class POSEWRIGHT_OT_review_jump(InReview, bpy.types.Operator):
    """Go to the worst moment of the next or the previous doubtful stretch"""

    bl_idname = "posewright.review_jump"
    bl_label = "Jump to a Doubt"

    direction: IntProperty(default=1)

    def execute(self, context: bpy.types.Context) -> set[str]:
        opened = session.current
        assert opened
        assert opened.take
        now = context.scene.frame_current
        ahead = [time for time in opened.take.doubts if (opened.scene_frame(time) - now) * self.direction > 0]
        if not ahead:
            self.report({"INFO"}, f"Nothing is doubtful {'after' if self.direction > 0 else 'before'} this frame")
            return {"CANCELLED"}
        opened.go_to(ahead[0 if self.direction > 0 else -1])
        return {"FINISHED"}


class POSEWRIGHT_OT_review_person(InReview, bpy.types.Operator):
    """Click another person in the picture, to follow them over the range, or throughout if there is none"""

    bl_idname = "posewright.review_person"
    bl_label = "Follow Another Person"

    def execute(self, _context: bpy.types.Context) -> set[str]:
        if viewer := Viewer.current:
            viewer.picks_person = not viewer.picks_person
        return {"FINISHED"}


class POSEWRIGHT_OT_pick_source(bpy.types.Operator):
    """Pick a video, a photo, a folder of numbered pictures or a motion file"""

    bl_idname = "posewright.pick_source"
    bl_label = "Pick Video"
    bl_options: ClassVar = {"UNDO", "INTERNAL"}

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"} | RELATIVE)
    filter_movie: BoolProperty(default=True, options={"HIDDEN"})
    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(
        default=";".join(f"*{suffix}" for suffix in (*VIDEO_SUFFIXES, *MOTION_SUFFIXES)),
        options={"HIDDEN"},
    )

    @classmethod
    def description(cls, context: bpy.types.Context, _properties: object) -> str:
        return context.scene.posewright.source

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        self.filepath = context.scene.posewright.source
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.posewright.source = self.filepath
        return {"FINISHED"}


CLASSES = [
    POSEWRIGHT_OT_review,
    POSEWRIGHT_OT_review_close,
    POSEWRIGHT_OT_review_jump,
    POSEWRIGHT_OT_review_person,
    POSEWRIGHT_OT_pick_source,
]
