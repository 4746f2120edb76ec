"""When the machine cannot keep up with the source, the face is looked at less often, then the hands, then the body."""

import math
import time
from collections.abc import Iterable, Iterator

from posewright.evidence.body import RATE
from posewright.sources.stream_feed import LiveFrame

# Each part that is shed has its network run in one frame of so many. Optical flow follows the body in the others.
_LEVELS: tuple[dict[str, int], ...] = (
    {},
    {"face": 2},
    {"face": 2, "hands": 2},
    {"face": 3, "hands": 3},
    {"face": 3, "hands": 3, "body": 2},
)
# Shares of the time that is spent waiting for a frame. A level mostly saves less than the gap between them.
_BEHIND, _AT_EASE = 0.03, 0.25
_MOST_MISSES = 1  # of frames, in each judgement: one may be a hitch
# In frames at the wanted rate: a step that lacks one, and how long that one must have waited. A burst is no miss.
_LONGEST_STEP, _LEAST_WAIT = 1.75, 0.5
_RELAPSE, _SETTLED, _MOST_PATIENCE = 3, 20, 32  # judgements
_JUDGED_SECONDS = 1.0
_LONGEST_WAIT = 0.2  # seconds: a longer one is a stall, and says nothing of the machine
_STALE_SECONDS = 0.12  # a part is not passed over twice running after this long: a blink would slip through


class Shedding:
    """`watching`, and `is_due` for each part, may each have a thread."""

    def __init__(self, rate: float = RATE) -> None:
        """Frames beyond this `rate` are not wanted, and so not missed."""
        self._level, self._rate = 0, rate
        self._patience, self._at_ease = 1, 0  # judgements in a row that it takes to go up a level, and those so far
        self._since_rise = math.inf  # judgements, unless it has been undone
        self._waited = self._watched = 0.0
        self._misses = 0
        self._looked_at = dict.fromkeys(_LEVELS[-1], -math.inf)  # on the frames' clock
        self._passed = dict.fromkeys(_LEVELS[-1], 0)  # frames since then

    @property
    def parts(self) -> tuple[str, ...]:
        """Those that are being shed."""
        return tuple(_LEVELS[self._level])

    @property
    def is_hurried(self) -> bool:
        """Whether what is still done should be done more roughly."""
        return "hands" in self.parts

    def watching(self, frames: Iterable[LiveFrame]) -> Iterator[LiveFrame]:
        """The same frames. A machine that never has to wait for one, or that misses some, is behind."""
        asked = given = None
        last_time = 0.0
        for frame in frames:
            now = time.perf_counter()
            if asked is not None and given is not None:
                step, wait = frame.time - last_time, frame.arrival - frame.first_arrival
                missed = step * self._rate > _LONGEST_STEP and wait * self._rate > _LEAST_WAIT
                self.note(max(frame.arrival - asked, 0.0), now - given, missed=missed)
            yield frame
            asked, given, last_time = time.perf_counter(), now, frame.time

    def note(self, waited: float, seconds: float, *, missed: bool = False) -> None:
        """A frame was taken `seconds` after the last, of which `waited` passed idly. One between may be `missed`."""
        if waited > _LONGEST_WAIT:
            return
        self._waited += waited
        self._misses += missed
        self._watched += min(seconds, _LONGEST_WAIT)  # so that one hitch, such as a network loading, is not a verdict
        if self._watched >= _JUDGED_SECONDS:
            self._judge(self._waited / self._watched)
            self._waited, self._watched, self._misses = 0.0, 0.0, 0

    def _judge(self, idle: float) -> None:
        """A rise that is soon undone doubles the wait for the next, or a machine between two levels would waver.

        One that lasts ends the waiting.
        """
        self._at_ease = self._at_ease + 1 if idle > _AT_EASE else 0
        self._since_rise += 1
        if self._at_ease >= self._patience and self._level:
            self._level, self._at_ease, self._since_rise = self._level - 1, 0, 0
        elif idle < _BEHIND or (self._misses > _MOST_MISSES and not self._at_ease):
            self._level = min(self._level + 1, len(_LEVELS) - 1)
            if self._since_rise <= _RELAPSE:
                self._patience = min(2 * self._patience, _MOST_PATIENCE)
            self._since_rise = math.inf
        elif self._since_rise == _SETTLED:
            self._patience = 1

    def is_due(self, part: str, seconds: float) -> bool:
        """Whether to look at a part in the next frame, which has this time. Ask for the hands before the face."""
        level, passed = _LEVELS[self._level], self._passed[part]
        due = passed + 1 >= level.get(part, 1) or (passed > 0 and seconds - self._looked_at[part] > _STALE_SECONDS)
        if part == "face" and "hands" in level and self._looked_at["hands"] == seconds:
            due = False  # they take turns, so that frames cost alike
        self._passed[part] = 0 if due else passed + 1
        if due:
            self._looked_at[part] = seconds
        return due
