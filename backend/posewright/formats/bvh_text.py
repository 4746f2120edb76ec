"""The BVH format: a hierarchy of bones, and a row of channel values for each frame."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.choices import log
from posewright.formats.limits import MAX_BONE_FRAMES, MAX_BONES, check_frames
from posewright.formats.text import decimal_mark, number, numbers, quoted

_MOTION = re.compile(r"(?im)^[ \t}]*(motion)\b")
_FRAMES_AND_TIME = re.compile(r"(?i)\s*frames\b[ \t]*:?[ \t]*(\S+)\s+frame[ \t_]*time[ \t]*:?[ \t]*(\S+)")
_CHANNEL = re.compile(r"[xyz](position|rotation|scale)")
_MAX_HIERARCHY_CHARACTERS = 1000 * MAX_BONES


@dataclass
class Bone:
    name: str
    parent: int  # -1 for a root; always before its children
    offset: np.ndarray = field(default_factory=lambda: np.zeros(3))
    end: np.ndarray | None = None  # the End Site's offset
    columns: list[tuple[str, int]] = field(default_factory=list)  # each channel, in lower case, and its column


@dataclass(frozen=True)
class Bvh:
    bones: list[Bone]
    values: np.ndarray  # (T, channels)
    frame_time: float


def parse_bvh(text: str) -> Bvh:
    motion = _MOTION.search(text, 0, _MAX_HIERARCHY_CHARACTERS)
    if not motion and len(text) > _MAX_HIERARCHY_CHARACTERS:
        raise PosewrightError(f"its MOTION section does not begin within {_MAX_HIERARCHY_CHARACTERS:,} characters")
    if not motion:
        raise PosewrightError("it has no MOTION section, so it is cut short or only a skeleton")
    bones = _Hierarchy(text[: motion.start(1)]).bones
    timing = _FRAMES_AND_TIME.match(text, motion.end())
    if not timing:
        raise PosewrightError("MOTION is not followed by Frames: and Frame Time:")
    frames = number(timing[1], text.count("\n", 0, timing.start(1)) + 1)
    check_frames(max(frames, 1))
    line = text.count("\n", 0, timing.end()) + 1
    frame_time = number(timing[2], line, "," if "," in timing[2] else ".")

    channels = sum(len(bone.columns) for bone in bones)
    values = _rows(text[timing.end() :], line, channels, len(bones), frames)
    if len(values) != frames:
        log.warning("The file announces %d frames but holds %d, which are read", frames, len(values))
    return Bvh(bones, values, frame_time)


class _Hierarchy:
    def __init__(self, text: str) -> None:
        self.bones: list[Bone] = []
        self._lines = [re.findall(r"[{}]|[^\s{}]+", line)[::-1] for line in text.split("\n")]  # words, last first
        self._line = 0
        self._columns = 0
        opened: list[int | None] = []  # the bones whose braces are open; None is an End Site
        for word in self._words():
            keyword = word.lower()
            inside = opened[-1] if opened else -1
            if inside is not None and keyword == ("joint" if opened else "root"):
                opened.append(self._open_bone(inside))
            elif opened and inside is not None and keyword in ("end", "endsite"):
                self._up_to_brace()
                opened.append(None)
            elif opened and keyword == "offset":
                owner = self.bones[next(index for index in opened[::-1] if index is not None)]
                setattr(owner, "end" if inside is None else "offset", self._offset())
            elif opened and inside is not None and keyword == "channels":
                self._read_channels(self.bones[inside])
            elif opened and keyword == "}":
                opened.pop()
            elif not self.bones and keyword != "hierarchy":  # a title above the hierarchy
                self._lines[self._line].clear()
            elif keyword != "hierarchy":
                raise self._fault(f"has {quoted(word)}, which does not belong there")
        if opened:
            raise self._fault("comes before every { is closed")
        if not self._columns:
            raise PosewrightError("its hierarchy has no channels")

    def _words(self) -> Iterator[str]:
        while self._line < len(self._lines):
            words = self._lines[self._line]
            if words and not words[-1].startswith(("#", "//")):
                yield words.pop()
            else:
                self._line += 1

    def _next(self) -> str:
        if (word := next(self._words(), None)) is None:
            raise PosewrightError("its hierarchy is cut short")
        return word

    def _up_to_brace(self) -> str:
        """The rest of the line, since a name may have spaces, and then the opening brace."""
        words, name = self._lines[self._line], []
        while words and words[-1] != "{":
            name.append(words.pop())
        if (word := self._next()) != "{":
            raise self._fault(f"has {quoted(word)} where {{ should be")
        return " ".join(name).strip('"')

    def _open_bone(self, parent: int) -> int:
        if len(self.bones) == MAX_BONES:
            raise PosewrightError(f"it has over {MAX_BONES:,} bones, which is the limit")
        self.bones.append(Bone(self._up_to_brace(), parent))
        return len(self.bones) - 1

    def _offset(self) -> np.ndarray:
        words = [self._next() for _ in range(3)]
        return numbers(words, self._line + 1, "," if "," in "".join(words) else ".")

    def _read_channels(self, bone: Bone) -> None:
        count = number(self._next(), self._line + 1)
        if count not in range(10) or bone.columns:
            raise self._fault("should give a bone's channels once, and at most 9 of them")
        for _ in range(int(count)):
            if not _CHANNEL.fullmatch(name := self._next().lower()):
                raise self._fault(f"has {quoted(name)} where a channel such as Xrotation should be")
            bone.columns.append((name, self._columns))
            self._columns += 1

    def _fault(self, reason: str) -> PosewrightError:
        return PosewrightError(f"line {self._line + 1} {reason}")


def _rows(text: str, first_line: int, channels: int, bones: int, announced: float) -> np.ndarray:
    lines = [(line, row) for line, row in enumerate(text.split("\n"), first_line) if row.strip()[:1] not in ("", "#")]
    if not lines:
        raise PosewrightError("it has no frames")
    wrapped = len(lines) > announced and len(lines[0][1].split()) < channels  # some writers break long rows
    check_frames(frames := announced if wrapped else len(lines))
    if frames * bones > MAX_BONE_FRAMES:
        raise PosewrightError(f"its {bones} bones times {frames:,.0f} frames are over the limit of {MAX_BONE_FRAMES:,}")
    mark = decimal_mark([word for _, row in lines[:20] for word in row.split()[:1000]])
    rows = [numbers(row.split(), line, mark) for line, row in lines]
    if wrapped and sum(map(len, rows)) == announced * channels:
        return np.concatenate(rows).reshape(-1, channels)
    if len(rows) > 1 and len(rows[-1]) < channels:  # cut short
        rows.pop()
    for (line, _), row in zip(lines, rows):
        if len(row) != channels:
            raise PosewrightError(f"line {line} has {len(row)} numbers, but the hierarchy has {channels} channels")
    return np.array(rows)
