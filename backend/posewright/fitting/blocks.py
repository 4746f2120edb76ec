"""Blocks of unknowns. A problem is some of them by name, and the factors that speak of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

import numpy as np


class Layout(Enum):
    PER_FRAME = auto()  # a row for each frame: a figure, a camera or a rigid object. All have the same frames
    STATIC = auto()  # a few rows that any frame may depend on: a lens, the ground, a clock's offset
    POINTS = auto()  # many static rows, of which no error joins two: map points. A problem has one such block at most


class Block(ABC):
    """A value that the solver moves by steps. It never changes in place."""

    @property
    def layout(self) -> Layout:
        return Layout.PER_FRAME

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """Of a step: its rows, and the unknowns in each."""

    @property
    def step_scales(self) -> np.ndarray | None:
        """How large a step of each unknown in a row is, for the damping. With None, its curvature says so."""
        return None

    @abstractmethod
    def moved(self, step: np.ndarray) -> Self: ...


@dataclass(frozen=True, eq=False)
class Static(Block):
    """Plain numbers that hold for all frames."""

    values: np.ndarray  # (U,)
    scales: np.ndarray | None = None

    @property
    def layout(self) -> Layout:
        return Layout.STATIC

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.values)

    @property
    def step_scales(self) -> np.ndarray | None:
        return self.scales

    def moved(self, step: np.ndarray) -> Self:
        return replace(self, values=self.values + step[0])
