"""Movers that follow from others, as a rig's constraints have it. See `channels` for what a mover is."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posewright.motion.rotations import blend, rotate, swing


@dataclass(frozen=True, eq=False)
class Rule:
    """`mover` keeps the point `pivot` where `carrier` takes it, but has a turn of its own.

    With an `end`, it is the carrier's, swung so that this point lies towards where `target` takes it. Otherwise it lies
    `share` of the way from the carrier's to the target's.
    """

    mover: int
    pivot: np.ndarray
    carrier: int
    target: int
    end: np.ndarray | None
    share: float


class Batch:
    """Rules of one kind, none of which needs another. For a live pose, all together cost little more than one."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._movers, self._pivots, self._carriers, self._targets, self._shares = (
            np.array([getattr(rule, name) for rule in rules])
            for name in ("mover", "pivot", "carrier", "target", "share")
        )
        self._ends = None if rules[0].end is None else np.array([rule.end for rule in rules])

    def apply(self, turns: np.ndarray, shifts: np.ndarray) -> None:
        """Fill in its movers' turns (T, M, 3, 3) and shifts (T, M, 3)."""
        carried, turn = turns[:, self._carriers], turns[:, self._targets]
        pivots = rotate(carried, self._pivots) + shifts[:, self._carriers]
        if self._ends is not None:
            wanted = rotate(turn, self._ends) + shifts[:, self._targets] - pivots
            turn = swing(rotate(carried, self._ends - self._pivots), wanted) @ carried
        elif self._shares[0] < 1:
            turn = blend(carried, turn, self._shares)
        turns[:, self._movers], shifts[:, self._movers] = turn, pivots - rotate(turn, self._pivots)


def in_batches(rules: Sequence[Rule]) -> list[Batch]:
    """In the order in which to apply them. A rule must come after those that it needs."""
    depths: dict[int, int] = {}
    groups: dict[tuple[int, bool, bool], list[Rule]] = defaultdict(list)
    for rule in rules:
        depths[rule.mover] = 1 + max(depths.get(rule.carrier, 0), depths.get(rule.target, 0))
        groups[depths[rule.mover], rule.end is None, rule.share < 1].append(rule)
    return [Batch(groups[key]) for key in sorted(groups)]
