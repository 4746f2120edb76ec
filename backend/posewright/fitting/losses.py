"""How an error's cost grows. Each loss takes squared errors, in sigmas."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Loss(Protocol):
    def __call__(self, squares: np.ndarray) -> tuple[float, np.ndarray | float]:
        """The summed cost, and the share of its weight that each error keeps."""


@dataclass(frozen=True)
class Squared:
    """s / 2: the pull grows without end, so the term is never outvoted."""

    def __call__(self, squares: np.ndarray) -> tuple[float, np.ndarray | float]:
        return squares.sum() / 2, 1.0


@dataclass(frozen=True)
class PseudoHuber:
    """Pseudo-Huber, k^2 (sqrt(1 + s / k^2) - 1): past k sigmas the pull levels off."""

    sigmas: float

    def __call__(self, squares: np.ndarray) -> tuple[float, np.ndarray | float]:
        root = np.sqrt(1 + squares / self.sigmas**2)
        return self.sigmas**2 * (root.sum() - root.size), 1 / root


@dataclass(frozen=True)
class Cauchy:
    """Cauchy, k^2 log(1 + s / k^2) / 2: past k sigmas the pull fades, as it should for a misreading."""

    sigmas: float

    def __call__(self, squares: np.ndarray) -> tuple[float, np.ndarray | float]:
        ratio = 1 + squares / self.sigmas**2
        return self.sigmas**2 * np.log(ratio).sum() / 2, 1 / ratio
