"""The Gauss-Newton equations of some blocks: banded in time, with a Schur complement for what is static."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from posewright.fitting.banded import as_dense, solve_banded
from posewright.fitting.blocks import Block, Layout
from posewright.motion.rotations import rotate, transpose

_CURVATURE_SHARE = 1e-5  # that a damping of 1 adds, in a block without `step_scales`
_IDLE_CURVATURE = 1e-6  # holds an unknown that no factor speaks of
_GROUP = 96  # points that are eliminated at once; neighbours appear together, and so are seen in few frames


@dataclass(frozen=True, eq=False)
class Slope:
    """How each of N errors of D numbers depends on one row of a block."""

    block: str
    rows: np.ndarray  # (N,)
    jacobian: np.ndarray  # (N, D, the first so many unknowns of a row)


class NormalEquations:
    """Factors add to them. What they say of any other block than these is passed over, so that one stays fixed."""

    def __init__(self, blocks: Mapping[str, Block]) -> None:
        self._blocks = blocks
        of = {kind: {name: it.shape for name, it in blocks.items() if it.layout is kind} for kind in Layout}
        # Each unknown but the points' has an index: first frame by frame, and then the static ones.
        self._indices: dict[str, np.ndarray] = {}
        frames = max((rows for rows, _ in of[Layout.PER_FRAME].values()), default=0)
        size, start = sum(width for _, width in of[Layout.PER_FRAME].values()), 0
        for name, (_, width) in of[Layout.PER_FRAME].items():
            self._indices[name], start = (
                size * np.arange(frames)[:, None] + np.arange(start, start + width),
                start + width,
            )
        self._in_time = count = frames * size
        for name, (rows, width) in of[Layout.STATIC].items():
            self._indices[name], count = count + np.arange(rows * width).reshape(rows, width), count + rows * width

        self._band = np.zeros((frames, 0, size, size))  # as `solve_banded` takes it
        self._border = np.zeros((count, count - self._in_time))  # every unknown against the static ones
        self._gradient = np.zeros(count)
        self._points = next(iter(of[Layout.POINTS]), "")
        rows, width = of[Layout.POINTS].get(self._points, (0, 0))
        self._point_matrices, self._point_gradients = np.zeros((rows, width, width)), np.zeros((rows, width))
        self._ties: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # points (N,), indices (N, U), (N, width, U)

    def __contains__(self, name: str) -> bool:
        """Whether this block is free: a factor need not work out its slopes for another."""
        return name in self._blocks

    def add_band(self, names: Sequence[str], band: np.ndarray, gradient: np.ndarray) -> None:
        """Equations that a factor has made itself, for these per-frame blocks side by side. `band` is used up."""
        if not self._band.size and list(names) == list(self._blocks):
            self._band = band
            self._gradient += gradient.ravel()
            return
        columns = np.concatenate([self._indices[name][0] for name in names])
        self._reach(band.shape[1])[:, : band.shape[1], columns[:, None], columns] += band
        self._gradient[: self._in_time].reshape(len(band), -1)[:, columns] += gradient

    def add(self, errors: np.ndarray, slopes: Sequence[Slope]) -> None:
        """Errors (N, D) and their slopes, both weighted, so that plain least squares meets their losses."""
        slopes = [each for each in slopes if each.block in self._blocks]
        others = [each for each in slopes if each.block != self._points]
        if others:
            indices = np.hstack([self._indices[each.block][:, : each.jacobian.shape[2]][each.rows] for each in others])
            jacobian = np.concatenate([each.jacobian for each in others], -1) if others[1:] else others[0].jacobian
            self._add_rows(np.array([each.rows for each in others]), indices, jacobian, errors)
        for each in (each for each in slopes if each.block == self._points):
            by_point = np.ascontiguousarray(transpose(each.jacobian))  # matmul is much slower with a view
            _add_to_rows(self._point_gradients, each.rows, rotate(by_point, errors))
            _add_to_rows(self._point_matrices, each.rows, by_point @ each.jacobian)
            if others:
                self._ties.append((each.rows, indices, by_point @ jacobian))

    def step(self, damping: float) -> dict[str, np.ndarray]:
        """For each block. A damping of 1 is slight."""
        diagonal = np.einsum("tii->ti", self._reach(1)[:, 0])  # a view: a copy would cost a third of the solve
        undamped, corner = diagonal.copy(), self._border[self._in_time :]
        added = np.append(undamped, corner.diagonal())
        for name, indices in self._indices.items():
            added[indices] = _damping_of(self._blocks[name], added[indices], damping)
        diagonal += added[: self._in_time].reshape(diagonal.shape)
        edge, corner = self._border[: self._in_time], corner + np.diag(added[self._in_time :])
        if not self._points:
            step, steps = self._without_points(edge, corner), {}
        else:
            matrix = as_dense(self._band)
            if len(corner):
                matrix = np.block([[matrix, edge], [edge.T, corner]])
            step, of_points = self._with_points(matrix, self._blocks[self._points], damping)
            steps = {self._points: of_points}
        diagonal[:] = undamped
        return steps | {name: step[indices] for name, indices in self._indices.items()}

    def _reach(self, gaps: int) -> np.ndarray:
        if (missing := gaps - self._band.shape[1]) > 0:
            self._band = np.pad(self._band, [(0, 0), (0, missing), (0, 0), (0, 0)])
        return self._band

    def _add_rows(self, rows: np.ndarray, indices: np.ndarray, jacobian: np.ndarray, errors: np.ndarray) -> None:
        """Errors on the same `rows` (slopes, N), such as all that a keyframe sees, take one product between them."""
        order, width = np.lexsort(rows), indices.shape[1]
        starts = np.flatnonzero(np.diff(rows[:, order], prepend=-1).any(0))
        indices, products = indices[order[starts]], np.empty((len(starts), width, width))
        for index, group in enumerate(np.split(order, starts)[1:]):
            flat = jacobian[group].reshape(-1, width)
            products[index] = flat.T @ flat
            np.add.at(self._gradient, indices[index], errors[group].ravel() @ flat)
        down, across = np.broadcast_arrays(indices[..., None], indices[:, None])
        static = across >= self._in_time
        _add_at(self._border, (down * self._border.shape[1] + across - self._in_time)[static], products[static])
        if size := self._band.shape[2]:  # only the band's upper half is kept
            frames, unknowns = np.divmod(indices, size)
            gaps = frames[:, None] - frames[..., None]
            upper = ~static & (gaps >= 0) & (down < self._in_time)
            band = self._reach(gaps[upper].max(initial=0) + 1)
            lines = (frames[..., None] * band.shape[1] + gaps) * size + unknowns[..., None]
            _add_at(band, (lines * size + unknowns[:, None])[upper], products[upper])

    def _without_points(self, edge: np.ndarray, corner: np.ndarray) -> np.ndarray:
        """The frames are eliminated, which leaves a small system for what is static."""
        right = np.column_stack([self._gradient[: self._in_time], edge])
        solved = solve_banded(self._band, right.reshape(*self._band.shape[::2], right.shape[1])).reshape(right.shape)
        if not len(corner):
            return -solved[:, 0]
        static = np.linalg.solve(
            corner - edge.T @ solved[:, 1:], self._gradient[self._in_time :] - edge.T @ solved[:, 0]
        )
        return -np.append(solved[:, 0] - solved[:, 1:] @ static, static)

    def _with_points(self, matrix: np.ndarray, block: Block, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """The points are eliminated, which ties every frame to every other. So there must be few frames."""
        added = _damping_of(block, np.einsum("pii->pi", self._point_matrices), damping)
        roots = np.linalg.inv(np.linalg.cholesky(self._point_matrices + added[..., None] * np.eye(block.shape[1])))
        pulls, gradient = rotate(roots, self._point_gradients), self._gradient.copy()
        ties = [(points, indices, roots[points] @ tie) for points, indices, tie in self._ties]
        if ties:
            columns, curvature, pull = _eliminated(ties, pulls)
            matrix[np.ix_(columns, columns)] -= curvature
            gradient[columns] -= pull
        step = -np.linalg.solve(matrix, gradient)
        for points, indices, tie in ties:
            _add_to_rows(pulls, points, rotate(tie, step[indices]))
        return step, -rotate(transpose(roots), pulls)


def _eliminated(
    ties: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]], pulls: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The indices (C,) that points are tied to, and what the points take from their matrix and their gradient."""
    used = np.bincount(np.concatenate([indices.ravel() for _, indices, _ in ties])) > 0
    columns, places, width = np.flatnonzero(used), np.cumsum(used) - 1, pulls.shape[1]
    matrix, gradient = np.zeros((len(columns), len(columns))), np.zeros(len(columns))
    for first in range(0, len(pulls), _GROUP):
        own = pulls[first : first + _GROUP].ravel()
        chosen = [np.flatnonzero((points >= first) & (points < first + _GROUP)) for points, _, _ in ties]
        seen = [places[indices[rows]] for rows, (_, indices, _) in zip(chosen, ties)]
        if not (every := np.concatenate(seen, None)).size:
            continue
        span = slice(every.min(), every.max() + 1)
        tied = np.zeros((len(own), span.stop - span.start))
        for rows, across, (points, _, tie) in zip(chosen, seen, ties):
            down = (points[rows, None] - first) * width + np.arange(width)
            _add_at(tied, (down * tied.shape[1] - span.start)[..., None] + across[:, None], tie[rows])
        matrix[span, span] += tied.T @ tied
        gradient[span] += own @ tied
    return columns, matrix, gradient


def _damping_of(block: Block, curvature: np.ndarray, damping: float) -> np.ndarray:
    if block.step_scales is None:
        return damping * _CURVATURE_SHARE * curvature + _IDLE_CURVATURE
    return np.broadcast_to(damping / block.step_scales**2, curvature.shape)


def _add_at(array: np.ndarray, flat_indices: np.ndarray, values: np.ndarray) -> None:
    """As np.add.at, which is slow before numpy 1.25."""
    array += np.bincount(flat_indices.ravel(), values.ravel(), array.size).reshape(array.shape)


def _add_to_rows(array: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    width = int(np.prod(array.shape[1:]))
    _add_at(array, rows[:, None] * width + np.arange(width), values)
