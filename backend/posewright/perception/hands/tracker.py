"""Following the performer's two hands from frame to frame."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.evidence.face_landmarks import FACE_METRES, FaceLandmarks
from posewright.evidence.hand_landmarks import WRIST, HandLandmarks, crop_around
from posewright.motion.rotations import unit
from posewright.perception.frame_difference import Template
from posewright.perception.hands.network import HandNetwork
from posewright.perception.hands.offscreen_arms import SURE_HAND, OffscreenArms, offscreen
from posewright.perception.hands.palm_detector import PalmDetector
from posewright.perception.runtime.network import Runtime

__all__ = ["HandLandmarks", "HandTracker"]

_HAND_METRES = 0.19
_FOUND, _KEPT = 0.5, 0.3  # scores
_SAVED_READS = 12
_NETWORKS_DIFFER = 0.005  # metres: a hand that the two read by turns seems to have moved so much further
_FINGER_CELLS = 32  # of a template: about what one finger covers
_STALE_SECONDS = 0.3
_ONE_FRAME, _TWO_FRAMES = 0.05, 0.08  # seconds, at 30 a second
_SCAN_SECONDS = 0.1  # between looks at the whole of a close-up, besides the effort's wait
_REACH = 4.0  # hand lengths from the shoulder
_ASTRAY = 0.5  # hand lengths: a guessed arm that ends further from a hand says nothing of it
_HANGING = np.array([[0.17, 0.22], [0.2, 0.5], [0.2, 0.75], [0.2, 0.83]])  # metres from the face: shoulder to palm
_UPPER_BODY = [*marks.EARS, *marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS]


@dataclass(frozen=True)
class _Effort:
    lite: bool  # the lite network does all the reading
    coarse: float  # or every second one, of a hand that was sure and is shorter than this many pixels
    reads: float  # a second, on average; past it, the hand that changed least is read in every other frame
    tiny: float  # a hand shorter than this many pixels is not read at all
    small: float  # and one shorter than this, in every other frame
    still: float  # the change in grey levels under which the last reading stands
    drift: float  # metres: a hand goes unread while, at its last speed, it has turned and bent by less
    longest_wait: float  # seconds between searches for a hand that is not being found


_EFFORTS = {
    "fast": _Effort(lite=True, coarse=0, reads=34, tiny=36, small=70, still=14, drift=0.007, longest_wait=0.4),
    "balanced": _Effort(lite=False, coarse=140, reads=42, tiny=28, small=50, still=9, drift=0.009, longest_wait=0.25),
    "best": _Effort(lite=False, coarse=0, reads=1000, tiny=20, small=0, still=0, drift=0.0, longest_wait=0.0),
}


@dataclass(frozen=True)
class _Arm:
    """Where the body network expects a hand, in pixels."""

    elbow: np.ndarray
    wrist: np.ndarray
    palm: np.ndarray
    up: np.ndarray
    length: float  # of a flat hand that faces the camera
    visibility: float
    shoulder: np.ndarray
    guessed: bool  # it is out of the frame, and its hand may be anywhere in reach

    def miss(self, hand: HandLandmarks) -> float:
        """How many hand lengths `hand` lies from this arm's end."""
        return float(np.hypot(*(hand.pixels[WRIST] - self.wrist))) / self.length

    def may_have(self, hand: HandLandmarks) -> bool:
        if not 0.4 < crop_around(hand.pixels).side / self.length < 4.5:
            return False
        in_reach = np.hypot(*(hand.pixels[WRIST] - self.shoulder)) < _REACH * self.length
        return self.miss(hand) < 1.0 or bool(self.guessed and in_reach and hand.score >= _FOUND)


_Arms = tuple[_Arm | None, _Arm | None]


@dataclass(frozen=True)
class _LastSeen:
    hand: HandLandmarks
    time: float
    arm: _Arm | None
    template: Template
    speed: float  # metres a second, of its landmarks about its centre, since the reading before


class HandTracker:
    """Deterministic and causal. Give it one performer's frames in order, from one thread at a time."""

    def __init__(self, runtime: Runtime, quality: str, *, live: bool = False) -> None:
        """`live`, the networks take no turns: only hindsight can smooth out how they differ."""
        self._effort = replace(_EFFORTS[quality], coarse=0) if live else _EFFORTS[quality]
        self._full, self._lite = (HandNetwork(runtime, lite=lite) for lite in (False, True))
        self._network = self._full  # for this frame
        self._last: list[_LastSeen | None] = [None, None]
        self._failures = [0, 0]
        self._lite_turn = [False, False]
        self._next_search = [-np.inf, -np.inf]
        self._credit, self._time = 0.0, -np.inf  # reads in hand, and when they were counted
        self._runtime, self._next_scan = runtime, -np.inf
        self._offscreen_arms = OffscreenArms()
        self.body: BodyLandmarks | None = None  # the last one given, with any arm out of the frame led to its hand

    @cached_property
    def _detector(self) -> PalmDetector:
        return PalmDetector(self._runtime)

    def track(
        self,
        image: np.ndarray,
        time: float,
        body: BodyLandmarks | None,
        face: FaceLandmarks | None = None,
        *,
        final: bool = False,
        hurried: bool = False,
    ) -> tuple[HandLandmarks | None, HandLandmarks | None]:
        """The performer's left and right hands. Without a body, they are those near `face`, or followed so far.

        They are read in the `final` frame of a shot, however slow: no later reading can bridge a gap there.
        When `hurried`, the lite network does all the reading.
        """
        self._network = self._lite if hurried or self._effort.lite else self._full
        self._credit = min(self._credit + max(time - self._time, 0) * self._effort.reads, _SAVED_READS)
        self._time = time
        size = image.shape[1::-1]
        arms = _arms(body, size) if body else _arms_under(face) if face else (None, None)
        carried = [None if final else self._carry(image, side, arms[side]) for side in (0, 1)]
        found = [carried[side] or self._follow(image, side, arms[side]) for side in (0, 1)]
        for side in (0, 1):
            found[side] = found[side] or self._search(image, side, arms, found[1 - side])
        self._scan(image, found, arms)
        hands = _assign(found, arms)
        for side, hand in enumerate(hands):
            if hand is None:
                self._last[side] = None
                if found[side]:
                    self._back_off(side)
            elif hand is not carried[side]:
                template = Template.of(image, crop_around(hand.pixels))
                speed = _speed(self._last[side], hand, time)
                self._last[side] = _LastSeen(hand, time, arms[side], template, speed)
                self._failures[side] = 0
        self.body = body and self._offscreen_arms(body, hands, time, size)
        return hands

    def pass_over(
        self, time: float, body: BodyLandmarks, size: tuple[int, int]
    ) -> tuple[HandLandmarks | None, HandLandmarks | None]:
        """In place of `track`, for a frame that there is no time to look at: the last readings, moved with the arms."""
        left, right = (
            _moved(last, arm, time) if last and time - last.time < _STALE_SECONDS else None
            for last, arm in zip(self._last, _arms(body, size))
        )
        self.body = self._offscreen_arms(body, (left, right), time, size)
        return left, right

    def _carry(self, image: np.ndarray, side: int, arm: _Arm | None) -> HandLandmarks | None:
        """The last reading, where another is not worth its time."""
        if not (last := self._last[side]) or not 0 <= (age := self._time - last.time) < 0.15:
            return None
        change = last.template.change(Template.of(image, last.template.crop), _FINGER_CELLS)
        if change < self._effort.still:
            return last.hand
        drift = self._effort.drift + _NETWORKS_DIFFER * self._is_easy(last, arm)
        is_slow = age < _TWO_FRAMES and last.speed * age < drift
        is_skipped = age < _ONE_FRAME and arm and (arm.length < self._effort.small or change < -25 * self._credit)
        if arm and last.arm and (is_slow or is_skipped):
            return _moved(last, arm, self._time)
        return None

    def _follow(self, image: np.ndarray, side: int, arm: _Arm | None) -> HandLandmarks | None:
        if not (last := self._last[side]) or not 0 <= self._time - last.time < _STALE_SECONDS:
            return None
        shift = arm.palm - last.arm.palm if arm and last.arm and _leads(last) else np.zeros(2)
        crop = last.template.crop
        if np.hypot(*shift) >= 0.08 * crop.side:  # less is the body network's own jitter
            crop = crop.moved(shift)
        self._lite_turn[side] = self._is_easy(last, arm) and not self._lite_turn[side]
        return self._read(
            self._lite if self._lite_turn[side] else self._network, image, crop, arm, _KEPT if arm else _FOUND
        )

    def _is_easy(self, last: _LastSeen, arm: _Arm | None) -> bool:
        """Whether the two networks take turns at this hand. Their errors differ, so the mean loses nothing."""
        return bool(arm and arm.length < self._effort.coarse and last.hand.score >= SURE_HAND)

    def _search(self, image: np.ndarray, side: int, arms: _Arms, other: HandLandmarks | None) -> HandLandmarks | None:
        arm, other_arm = arms[side], arms[1 - side]
        if not arm or not self._worth_searching(image, arm) or self._time < self._next_search[side]:
            return None
        crop = Crop.upright_along(arm.palm, arm.up, 1.45 * arm.length)
        if other and other_arm and arm.miss(other) < 1.0 and self._failures[side] % 2 == 0:  # tries take turns
            crop = _mirrored(crop_around(other.pixels), other_arm, arm)
        if not (hand := self._read(self._network, image, crop, arm, _FOUND)):
            self._back_off(side)
        return hand

    def _scan(self, image: np.ndarray, found: list[HandLandmarks | None], arms: _Arms) -> None:
        """Add to `found` the hands of guessed arms, wherever in the picture they are."""
        wanting = {
            side: arm
            for side, arm in enumerate(arms)
            if arm and arm.guessed and arm.length >= self._effort.tiny and not found[side]
        }
        if not wanting or self._time < self._next_scan:
            return
        self._next_scan = self._time + _SCAN_SECONDS + self._effort.longest_wait / 2
        for crop in self._detector(image)[:2]:
            taken = [crop_around(hand.pixels) for hand in found if hand]
            if any(np.hypot(*(crop.centre - other.centre)) < 0.25 * other.side for other in taken):
                continue
            if hand := self._read(self._network, image, crop, None, SURE_HAND):
                sides = [side for side, arm in wanting.items() if not found[side] and arm.may_have(hand)]
                if sides:
                    found[min(sides, key=lambda side: abs(hand.rightness - side))] = hand

    def _read(
        self, network: HandNetwork, image: np.ndarray, crop: Crop, arm: _Arm | None, least_score: float
    ) -> HandLandmarks | None:
        hand, reads = network.read(image, crop), 1
        if hand.score > 0.1 and _badly_framed(crop, better := crop_around(hand.pixels)):
            hand, reads = max(hand, network.read(image, better), key=lambda reading: reading.score), 2
        self._credit = max(self._credit - reads, -_SAVED_READS)
        if not hand.score >= least_score:
            return None
        if arm and not arm.may_have(hand):
            return None
        return hand

    def _worth_searching(self, image: np.ndarray, arm: _Arm) -> bool:
        inside = 0 <= arm.palm[0] < image.shape[1] and 0 <= arm.palm[1] < image.shape[0]
        return bool(inside and arm.visibility > 0.1 and arm.length >= self._effort.tiny)

    def _back_off(self, side: int) -> None:
        self._failures[side] += 1
        self._next_search[side] = self._time + min(0.025 * (self._failures[side] - 2), self._effort.longest_wait)


def _arms(body: BodyLandmarks, size: tuple[int, ...]) -> tuple[_Arm, _Arm]:
    length = max(_HAND_METRES * body.pixels_per_metre(_UPPER_BODY), 1.0)
    guessed = offscreen(body, size)

    def arm(side: int) -> _Arm:
        elbow, wrist, index, pinky = (
            body.pixels[pair[side]] for pair in (marks.ELBOWS, marks.WRISTS, marks.INDEXES, marks.PINKIES)
        )
        palm = (2 * index + pinky) / 3
        up = palm - wrist + 0.1 * (wrist - elbow)
        visibility, shoulder = body.visibility[marks.WRISTS[side]], body.pixels[marks.SHOULDERS[side]]
        return _Arm(elbow, wrist, palm, up, length, visibility, shoulder, guessed[side])

    return arm(0), arm(1)


def _arms_under(face: FaceLandmarks) -> tuple[_Arm, _Arm]:
    """Hanging, for a face that is seen with no body."""
    scale = face.width / FACE_METRES

    def arm(outwards: int) -> _Arm:
        shoulder, elbow, wrist, palm = face.pixels.mean(0) + scale * _HANGING * (outwards, 1)
        return _Arm(elbow, wrist, palm, palm - wrist, _HAND_METRES * scale, 0.0, shoulder, guessed=True)

    return arm(1), arm(-1)


def _speed(last: _LastSeen | None, hand: HandLandmarks, time: float) -> float:
    if not last or time <= last.time:
        return np.inf
    return float(np.linalg.norm(hand.world - last.hand.world, axis=1).mean()) / (time - last.time)


def _moved(last: _LastSeen, arm: _Arm, time: float) -> HandLandmarks:
    shift = arm.wrist - last.arm.wrist if last.arm and _leads(last) else 0.0
    return replace(last.hand, pixels=(last.hand.pixels + shift).astype(np.float32), age=time - last.time)


def _leads(last: _LastSeen) -> bool:
    """Whether the arm's movement says where the hand has gone."""
    return bool(last.arm and not (last.arm.guessed and last.arm.miss(last.hand) > _ASTRAY))


def _assign(found: list[HandLandmarks | None], arms: _Arms) -> tuple[HandLandmarks | None, HandLandmarks | None]:
    """Give each hand to the arm that it fits by place and by looks, and no hand to both."""

    def cost(hand: HandLandmarks | None, side: int) -> float:
        if hand is None:
            return 0.0
        arm = arms[side]
        if arm and arm.guessed and arm.may_have(hand):
            return abs(hand.rightness - side) + min(arm.miss(hand), _ASTRAY)
        return 0.5 * abs(hand.rightness - side) + (1.5 * arm.miss(hand) if arm else 0.0)

    left, right = found
    if left and right:
        apart = np.linalg.norm(left.pixels - right.pixels, axis=-1).mean()
        if apart < 0.1 * max(crop_around(hand.pixels).side for hand in (left, right)):
            return (left, None) if cost(left, 0) <= cost(right, 1) else (None, right)
    if cost(left, 1) + cost(right, 0) + 0.55 < cost(left, 0) + cost(right, 1):
        return right, left
    return left, right


def _mirrored(crop: Crop, own: _Arm, other: _Arm) -> Crop:
    """Where the other hand is if the two are held together, like each other."""
    across = unit(other.elbow - own.elbow)
    mirror, middle = np.eye(2) - 2 * np.outer(across, across), (own.palm + other.palm) / 2
    centre = middle + mirror @ (crop.centre - middle)
    centre += across * max(0.2 * crop.side - (centre - crop.centre) @ across, 0)
    return Crop.upright_along(centre, mirror @ -crop.turn[:2, 1], crop.side)


def _badly_framed(used: Crop, wanted: Crop) -> bool:
    turn = abs((used.angle - wanted.angle + np.pi) % (2 * np.pi) - np.pi)
    shift = np.hypot(used.x - wanted.x, used.y - wanted.y) / wanted.side
    return bool(turn > 0.8 or shift > 0.22 or not 0.65 < used.side / wanted.side < 1.7)
