"""The terms' cost at one posing, and its Gauss-Newton equations."""

from collections.abc import Sequence

import numpy as np

from posewright.fitting.posing import Posing
from posewright.fitting.term import Term
from posewright.motion.rotations import transpose


class Cost:
    """Robust losses are met by weighting each error anew at each posing."""

    def __init__(self, terms: Sequence[Term], posing: Posing) -> None:
        self.posing, self.value = posing, 0.0
        self._parts: list[tuple[Term, np.ndarray, np.ndarray]] = []
        earlier = sum(map(len, posing.past))
        for term in terms:
            errors, weights = term.error(posing), term.weights
            if term.reach > earlier:  # the first frames have nothing to look back on
                weights = weights * (np.arange(len(posing)) + earlier >= term.reach)[:, None]
            squares = weights * np.add.reduce(errors * errors, -1)
            value, kept = term.loss(squares)
            self.value += value
            if weights.shape != squares.shape:
                weights = np.broadcast_to(weights, squares.shape)
            self._parts.append((term, errors, weights * kept))

    def equations(self) -> tuple[np.ndarray, np.ndarray]:
        """The curvature as blocks (T, gaps, U, U) between frames t and t + gap, and the gradient (T, U)."""
        frames, size = self.posing.unknowns.shape
        gaps = min(max((term.reach for term, _, _ in self._parts), default=0) + 1, frames)
        blocks, gradient = np.zeros((frames, gaps, size, size)), np.zeros((frames, 1, size))
        # All terms' rows in one array make each frame's own block a single product.
        own = np.empty((frames, sum(errors[0].size for _, errors, _ in self._parts), size))
        start = 0
        for term, errors, weights in self._parts:
            jacobian, stencil = term.jacobian(self.posing), term.stencil
            rows = jacobian.reshape(frames, -1, size)
            gradient += _gathered(weights[..., None] * errors, stencil).reshape(frames, 1, -1) @ rows
            scales = np.sqrt(_gathered(weights, [factor * factor for factor in stencil])).repeat(errors.shape[2], 1)
            np.multiply(rows, scales[..., None], out=own[:, start : start + rows.shape[1]])
            start += rows.shape[1]
            for gap in range(1, min(term.reach + 1, gaps)):
                products = [first * second for first, second in zip(stencil, stencil[gap:])]
                couplings = _gathered(weights, [*products, *[0] * gap])[:-gap].repeat(errors.shape[2], 1)
                blocks[:-gap, gap] += transpose(rows[:-gap]) @ (couplings[..., None] * rows[gap:])
        np.matmul(transpose(own), own, out=blocks[:, 0])
        return blocks, gradient[:, 0]


def _gathered(values: np.ndarray, factors: Sequence[int]) -> np.ndarray:
    """For each frame, the sum over the errors that see it: factors[-1 - k] * values[t + k]."""
    if len(factors) == 1 and factors[0] == 1:
        return values
    total = factors[-1] * values
    for ahead in range(1, min(len(factors), len(values))):
        total[:-ahead] += factors[-1 - ahead] * values[ahead:]
    return total
