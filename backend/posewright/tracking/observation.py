"""All that was seen of one performer in one frame."""

from dataclasses import dataclass

from posewright.tracking.body_landmarks import Body
from posewright.tracking.face import Face
from posewright.tracking.hands import Hand


@dataclass(frozen=True, eq=False, slots=True)
class Observation:
    time: float  # seconds from the start of the captured range
    body: Body | None = None
    hands: tuple[Hand | None, Hand | None] = (None, None)  # the performer's left and right
    face: Face | None = None
