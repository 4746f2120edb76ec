"""One run of the live link: the backend's poses on the rig, and the state of its recording."""

import time
from collections import deque
from dataclasses import asdict
from pathlib import Path
from statistics import median

import bpy

from posewright.link.messages import Message
from posewright.motion.pose_fields import pose_from_fields
from posewright.retarget.glide import Glide

from .. import rigging
from ..backend.requests import start_backend
from ..takes.settings import live_options
from ..target import RigHandle
from . import recordings
from .overlay import Overlay

STALLED_SECONDS = 1.0
REDRAW_SECONDS = 1 / 60  # between poses, at the soonest: each redraw takes processor time from tracking


class Preview:
    """`step` does all that is due without waiting, and raises PosewrightError at a fault. `close` leaves no trace."""

    def __init__(self, rig: RigHandle, source: str) -> None:
        options = asdict(live_options(bpy.context.scene))
        self.rig = rig
        self.staging = _staging()
        self.poser: rigging.LivePoser | None = rigging.LivePoser(bpy.context, rig.get())
        try:
            self.client = start_backend()
        except BaseException:
            self.release_rig()
            raise
        self.client.send("live", source=source, options=options, pictures=True, **self.staging)
        self.overlay = Overlay()
        self.ended = False
        self.seen: dict[str, bool] = {}
        self.shed: list[str] = []  # the parts that are looked at less often, so that the body keeps up
        self.frames_per_second = 0.0
        self.take: Path | None = None  # set from when recording starts
        self.recording_from: float | None = None  # by time.monotonic; in the future during a countdown
        self.take_origin: tuple[float, ...] | None = None  # where on the floor the take's first previewed pose stood
        self._countdown: float | None = None  # waits for the first picture
        self._latencies: deque[float] = deque(maxlen=30)
        self._last_heard: float | None = None
        self._glide, self._pose_time = Glide(), -1.0  # the last pose's, on the source's clock
        self._shown_at: float | None = None  # if the last step moved the rig
        self._next_redraw, self._redraw_seconds = 0.0, REDRAW_SECONDS

    @property
    def latency(self) -> float:
        """Seconds from a frame's arrival at the backend to its pose on the rig."""
        return median(self._latencies) if self._latencies else 0.0

    @property
    def armed(self) -> bool:
        """Whether it records, or is about to."""
        return self._countdown is not None or self.recording_from is not None

    @property
    def stalled(self) -> bool:
        """Whether poses have stopped coming, so that what the last one said no longer holds."""
        return self._last_heard is not None and time.monotonic() - self._last_heard > STALLED_SECONDS

    def caption(self) -> str:
        now = time.monotonic()
        if self._last_heard is None:
            return "Opening the source"
        if self.stalled:
            return "Waiting for the source"
        if self.recording_from is None:
            return "Live" if self.seen.get("body") or self.seen.get("face") else "Nobody in view"
        minutes, seconds = divmod(int(now - self.recording_from), 60)
        return f"Recording {minutes}:{seconds:02}" if self.take else "Get ready"

    def record(self, countdown: float) -> None:
        self._countdown = countdown

    def record_now(self) -> None:
        """Before the source has opened, this records its very first frame."""
        self._countdown = 0.0
        self._start_take()

    def step(self) -> None:
        self.rig.get()
        if self._shown_at is not None:  # Blender has redrawn since
            self._redraw_seconds, self._shown_at = max(time.monotonic() - self._shown_at, REDRAW_SECONDS), None
        newest = {message["type"]: message for message in self.client.poll()}
        if message := newest.get("pose"):
            self.client.send("received", number=message["number"])
            self._take_in(message)
        self._move_rig()
        if message:
            self._latencies.append(time.perf_counter() - message["arrival"])
        if picture := newest.get("picture"):
            self.overlay.set_picture(picture)
        self.ended = "done" in newest
        if self.staging != (staging := _staging()):
            self.staging = staging
            self.client.send("stage", **staging)
        self._run_countdown()
        left = max(self.recording_from - time.monotonic(), 0) if self.recording_from else 0
        self.overlay.update(self.caption(), left, recording=bool(self.take), mirror=self.staging["mirror"])

    def release_rig(self) -> None:
        """Put the pose back. The next pose takes the rig again."""
        if self.poser:
            self.poser.restore()
        self.poser, self._glide, self._pose_time = None, Glide(), -1.0

    def close(self) -> None:
        self.client.close()
        self.overlay.close()
        self.release_rig()

    def _take_in(self, message: Message) -> None:
        self._last_heard, self.seen = time.monotonic(), message["seen"]
        self.frames_per_second, self.shed = message["frames_per_second"], message.get("shed", [])
        if not message["pose"] or (pose := pose_from_fields(message["pose"])).source_start == self._pose_time:
            return
        self.poser = self.poser or rigging.LivePoser(bpy.context, self.rig.get())
        # The glide has a redraw's head start, so it moves at once, and a slow viewport shows each pose outright.
        began = self._last_heard - self._redraw_seconds
        self._glide.aim(self.poser.retargeted(pose), began, pose.source_start - self._pose_time)
        self._pose_time, self._next_redraw = pose.source_start, 0.0
        if self.take and self.take_origin is None:
            self.take_origin = tuple(pose.trans[0, :2])

    def _move_rig(self) -> None:
        now = time.monotonic()
        if self.poser and now >= self._next_redraw and (pose := self._glide.at(now)):
            self.poser.show(pose)
            self._shown_at, self._next_redraw = now, now + REDRAW_SECONDS

    def _run_countdown(self) -> None:
        if self._countdown is not None and self._last_heard is not None:
            self.recording_from, self._countdown = time.monotonic() + self._countdown, None
        if self.recording_from is not None and not self.take and time.monotonic() >= self.recording_from:
            self._start_take()

    def _start_take(self) -> None:
        self.take = recordings.new_path()
        self.client.send("record", path=str(self.take))


def _staging() -> dict[str, bool]:
    settings = bpy.context.scene.posewright
    return {"mirror": settings.mirror, "seated": settings.seated}
