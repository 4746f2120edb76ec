"""What the user may choose where a file is ambiguous, and how a reader tells them what it assumed."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from posewright.errors import PosewrightError
from posewright.formats.limits import check_frames, check_rate
from posewright.motion.clip import Clip

AXES = ("x", "y", "z", "-x", "-y", "-z")
DEFAULT_RATE = 30.0

log = logging.getLogger("posewright.formats")

_Track = TypeVar("_Track")


@dataclass(frozen=True)
class Choices:
    rate: float | None = None
    up: str | None = None
    person: int = 1

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_rate(self.rate)
        if self.up is not None and self.up not in AXES:
            raise PosewrightError(f"up is {self.up!r}; choose from {', '.join(AXES)}")
        if self.person < 1:
            raise PosewrightError(f"person is {self.person}; give a number from 1")

    def frame_rate(self, stated: float | None) -> float:
        """The user's rate, else the file's, else the default."""
        if self.rate is not None:
            return self.rate
        if stated is None:
            log.warning("The file states no frame rate, so %g is assumed (see --rate)", DEFAULT_RATE)
            return DEFAULT_RATE
        check_rate(stated)
        whole = round(stated)
        return float(whole) if abs(stated - whole) < 5e-4 * stated else stated  # 0.033333 s means 30, unlike 29.97

    def pick(self, tracks: Sequence[_Track]) -> _Track:
        """The chosen one of a file's people."""
        if self.person > len(tracks):
            people = "one person" if len(tracks) == 1 else f"{len(tracks)} people"
            raise PosewrightError(f"it holds {people}, so there is no person {self.person}")
        if len(tracks) > 1:
            log.warning("The file holds %d people, and this is person %d (see --person)", len(tracks), self.person)
        return tracks[self.person - 1]

    def applied_to(self, clip: Clip) -> Clip:
        """One of our own clips, which leaves nothing open but may be given another rate."""
        if self.up not in (None, "z"):
            raise PosewrightError("it is a Posewright clip, and those always have Z up")
        check_frames(len(clip))
        return replace(self.pick([clip]), rate=self.rate or clip.rate)
