"""A video file as timed frames."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from posewright.errors import PosewrightError
from posewright.sources.container import decode, open_video
from posewright.sources.frame import Frame
from posewright.sources.picture import Layout, to_rgb
from posewright.sources.timeline import mend_times


class Video:
    def __init__(self, path: str | os.PathLike[str], start: float = 0.0, end: float | None = None) -> None:
        self.path, self.start, self.end = Path(path), start, end
        self.warnings: list[str] = []
        self.fov: float | None = None
        self.end_time = 0.0
        container, stream = open_video(self.path)
        with container:
            first = next(decode(container, stream, lambda: None), None)
            if first is None:
                raise PosewrightError(f"Cannot read {path}: no frame of it can be decoded")
            self._layout = Layout.of(first, float(stream.sample_aspect_ratio or 1))
            self._step = 1 / float(stream.guessed_rate or 30)
            self._origin = float((first.best_effort_timestamp or 0) * (stream.time_base or 0))
            length = (container.duration or 0) / 1e6
        if start and start >= length:
            raise PosewrightError(f"start is {start:g} s, but {path} ends at {length:.2f} s")
        self.size = self._layout.size
        self.duration = min(length, end or length) - start or None

    def __iter__(self) -> Iterator[Frame]:
        container, stream = open_video(self.path)
        with container:
            tick = float(stream.time_base or 0)
            if self.start:
                container.seek(int((self._origin + self.start) / tick), stream=stream)
            stamped = (
                (None if frame.best_effort_timestamp is None else frame.best_effort_timestamp * tick, frame)
                for frame in decode(container, stream, lambda: None)
            )
            for time, frame in mend_times(stamped, self._step, 600, lambda: None):
                time -= self._origin
                if self.end is not None and time >= self.end - 1e-6:
                    return
                if time >= self.start - 1e-6:
                    self.end_time = time - self.start + self._step
                    yield Frame(max(time - self.start, 0.0), partial(to_rgb, frame, self._layout))
