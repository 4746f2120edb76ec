"""What a batch prints: progress while it runs, and a table at the end."""

import sys
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from posewright.batch.ledger import LedgerEntry
from posewright.batch.plan import Job
from posewright.status_line import status_line


@dataclass(frozen=True)
class Outcome:
    status: str  # done, skipped, failed, or waiting if the batch was stopped first
    record: LedgerEntry | None = None
    fault: str | None = None


class BatchProgress:
    """A line for each finished job. Below them, on a terminal, one that rewrites itself; elsewhere one each quarter."""

    def __init__(self, total: int) -> None:
        self._total, self._finished = total, 0
        self._running: dict[Job, float] = {}
        self._line = status_line()

    def advance(self, job: Job, share: float) -> None:
        before, self._running[job] = self._running.get(job, -1), share
        if not self._line.disable:
            running = ", ".join(f"{each.label} {done:.0%}" for each, done in self._running.items())
            self._line.set_description_str(_printable(f"{self._count()} {running}"))
        elif share < 1 and share // 0.25 > before // 0.25:
            print(_printable(f"{self._count()} {job.label} {share:.0%}"), flush=True)

    def finish(self, job: Job, outcome: Outcome) -> None:
        self._running.pop(job, None)
        self._finished += 1
        self.clear()
        print(_printable(f"{self._count()} {job.label} {outcome.status}"), flush=True)

    def clear(self) -> None:
        self._line.clear()

    def _count(self) -> str:
        return f"[{self._finished}/{self._total}]"


def table(outcomes: Mapping[Job, Outcome]) -> str:
    rows: list[Sequence[str]] = [("Footage", "Outcome", "Clip", "Length", "Body", "Hands", "Face")]
    notes = []
    for job, outcome in outcomes.items():
        label, record = str(job.label), outcome.record
        for clip in record.clips if record else ():
            shares = (f"{share:.0%}" for share in (clip.body, clip.hands, clip.face))
            rows.append((label, outcome.status, clip.name, f"{clip.seconds:.1f} s", *shares))
        if not record:
            rows.append((label, outcome.status, *[""] * 5))
        notes += [f"{label}: {line}" for line in (record.warnings if record else [outcome.fault]) if line]
    rows = [[_printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows)]
    lines = ["  ".join([*map(_padded, row[:3], widths), *map(str.rjust, row[3:], widths[3:])]).rstrip() for row in rows]
    counts = Counter(outcome.status for outcome in outcomes.values())
    summary = ", ".join(f"{number} {status}" for status, number in sorted(counts.items()))
    return "\n\n".join(filter(None, ["\n".join(lines), "\n".join(map(_printable, notes)), summary]))


def _printable(text: str) -> str:
    """A file's name may hold control codes, or letters that the console's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return (
        "".join(letter if letter.isprintable() else " " for letter in text).encode(encoding, "replace").decode(encoding)
    )


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))
