"""Body tracking as CSV. The SDK has no layout of its own, so the columns are found by their headings."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats.choices import log
from posewright.formats.kinect.performer import Rows
from posewright.formats.limits import check_frames
from posewright.formats.text import decimal_mark, number, numbers, quoted
from posewright.motion.kinect import NAMES

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 30  # lines
_SPELLINGS = {name.replace("_", "").lower(): index for index, name in enumerate(NAMES)}
_SPELLINGS |= {"".join(name.lower().split("_")[::-1]): index for index, name in enumerate(NAMES)}
_SPELLINGS |= {"spinenaval": 1} | {str(index): index for index in range(len(NAMES))}
_JOINT_COLUMN = re.compile(
    r"(?:k4abt)?(?:joint)?(\w+?)(?:pos|position|p)?(x|y|z|c|conf|confidence(?:level)?)(?:mm|cm|m)?"
)
_TIME_COLUMN = re.compile(r"(?:device)?(?:timestamp|time)(?:in)?(\w*)")
_TIME_UNITS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "usec": 1e-6, "ns": 1e-9, "ticks": 1e-7}
_FRAME_COLUMN = re.compile(r"frame(id|idx|index|number|no|count)?")
_BODY_COLUMN = re.compile(r"(body|person|skeleton)(id|idx|index)?")
_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


@dataclass(frozen=True)
class _Columns:
    count: int
    points: list[int]  # 96: x, y and z of each joint
    confidence: list[int]  # 32, or none
    time: int | None
    time_unit: float | None
    body: int | None


def read_csv(text: str) -> Rows:
    lines = text.split("\n")
    start, separator, header = _find_header(lines)
    check_frames(max(len(lines) - start - 2, 1))
    columns = _columns(header)
    table = _table(lines, start, separator, header)
    opening = list(islice(table, 50))
    mark = decimal_mark([cells[index] for _, cells in opening for index in columns.points if index < len(cells)])

    wanted = columns.points + columns.confidence
    last = max(*wanted, columns.time or 0, columns.body or 0)
    values: list[np.ndarray] = []
    bodies, times, incomplete = [], [], []
    for line, cells in chain(opening, table):
        if len(cells) <= last and line == len(lines) and values:
            log.warning("The file is cut short in line %d, which is left out", line)
            break
        if len(cells) <= last or any(cells[columns.count :]):
            hint = "; save it with semicolons if its numbers have decimal commas" if separator == "," else ""
            raise PosewrightError(
                f"line {line} has {len(cells)} cells, but the header has {columns.count}"
                + (hint if len(cells) > columns.count else "")
            )
        chosen = [cells[index] for index in wanted]
        if empty := [index for index in columns.points if cells[index].lower() in _EMPTY]:
            if len(empty) < len(columns.points):  # else nobody was tracked
                incomplete.append(f"line {line} has no number under {quoted(header[empty[0]])}")
            continue
        chosen[len(columns.points) :] = map(_confidence, chosen[len(columns.points) :])
        values.append(numbers(chosen, line, mark))
        bodies.append(0 if columns.body is None else number(cells[columns.body] or "0", line, mark))
        times.append(line if columns.time is None else _time(cells[columns.time], line, mark))
    if not values:
        raise PosewrightError(": ".join(["no row of it has a tracked body", *incomplete[:1]]))
    if incomplete:
        log.warning("Rows with empty cells are left out (%d in all): %s", len(incomplete), incomplete[0])
    points, confidence = np.split(np.array(values), [len(columns.points)], axis=1)
    if columns.time is None:
        times = _counted(bodies)
    in_range = confidence > 0 if columns.confidence else np.ones((len(values), len(NAMES)), bool)
    return Rows(
        points.reshape(len(values), -1, 3), in_range, np.array(bodies), np.array(times, float), columns.time_unit
    )


def _plain(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading[:100].lower().replace("\u00b5", "u"))


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise PosewrightError(f"it is not a table: {error}") from error
    return [cell.strip() for cell in cells]


def _joint_columns(header: list[str]) -> dict[tuple[int, str], int]:
    """The column of each joint's x, y, z and c, for confidence."""
    matches = [_JOINT_COLUMN.fullmatch(_plain(heading)) for heading in header]
    found: dict[tuple[int, str], int] = {}
    for column, match in enumerate(matches):
        # A final p may open "position" or close "handtip" and "hip".
        if match and (name := next((name for name in (match[1], match[1] + "p") if name in _SPELLINGS), None)):
            found.setdefault((_SPELLINGS[name], match[2][0]), column)
    return found


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line, below any title, with the separator that splits it best, and its cells."""
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        splits = {separator: _cells(line[:100_000], separator) for separator in _SEPARATORS}
        separator = max(splits, key=lambda separator: len(_joint_columns(splits[separator])))
        if len(_joint_columns(splits[separator])) >= 3:
            return index, separator, splits[separator]
    raise PosewrightError("it has no header that names Azure Kinect's joints in columns, such as PELVIS (x)")


def _columns(header: list[str]) -> _Columns:
    found, plain = _joint_columns(header), [_plain(heading) for heading in header]
    wanted = [(joint, axis) for joint in range(len(NAMES)) for axis in "xyz"]
    if missing := [f"{NAMES[joint]} ({axis})" for joint, axis in wanted if (joint, axis) not in found]:
        raise PosewrightError(f"it has no column for {missing[0]}; all {len(NAMES)} joints of Azure Kinect are needed")

    def first(pattern: re.Pattern[str]) -> int | None:
        return next((column for column, heading in enumerate(plain) if pattern.fullmatch(heading)), None)

    time = first(_TIME_COLUMN)
    unit = None if time is None else _TIME_UNITS.get(_TIME_COLUMN.sub(r"\1", plain[time]))
    confidence = [found[joint, "c"] for joint in range(len(NAMES)) if (joint, "c") in found]
    return _Columns(
        count=len(header),
        points=[found[key] for key in wanted],
        confidence=confidence if len(confidence) == len(NAMES) else [],
        time=first(_FRAME_COLUMN) if time is None else time,
        time_unit=unit,
        body=first(_BODY_COLUMN),
    )


def _table(lines: list[str], start: int, separator: str, header: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row of data with its line's number, without blank rows, comments and repeats of the header."""
    for index in range(start + 1, len(lines)):
        cells = _cells(lines[index], separator)
        if any(cells) and cells != header and not cells[0].startswith("#"):
            yield index + 1, cells


def _confidence(cell: str) -> str:
    """A level's name, such as Medium, as a number."""
    return cell if cell[:1].isdigit() else "0" if cell.lower().endswith("none") else "1"


def _time(cell: str, line: int, mark: str) -> float:
    if clock := re.fullmatch(r"(?:\S+[ T])?(\d\d?):(\d\d):(\d\d[.,]\d+)Z?", cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if re.fullmatch(r"\d[.,]\d{0,5}E\+\d+", cell):
        raise PosewrightError(f"line {line} has the time stamp {quoted(cell)}, which a spreadsheet has rounded")
    return number(cell, line, mark, limit=1e19)


def _counted(bodies: list[float]) -> list[float]:
    """Frame numbers for a table without times: each body's rows follow one another."""
    counts: dict[float, int] = {}
    frames: list[float] = []
    for body in bodies:
        counts[body] = counts.get(body, -1) + 1
        frames.append(counts[body])
    return frames
