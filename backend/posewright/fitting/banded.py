"""Block-banded linear systems, in time and memory that grow linearly with the frames."""

import sys
from contextlib import suppress

import numpy as np
from numpy.lib.stride_tricks import as_strided

WORTH_SCIPY = 250  # frames: it is twice as fast, but importing it takes longer than a shorter clip's whole fit
_WORTH_THE_CALL = 8  # frames, once it has been imported
_SMALL = 250  # unknowns in all, up to which a dense solve is quicker than a loop over the frames


def solve_banded(blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a symmetric positive definite system for (T, U, K). `blocks` (T, gaps, U, U) joins frame t to t + gap."""
    if blocks.shape[1] == 1:
        return np.linalg.solve(blocks[:, 0], right)
    if len(blocks) >= (_WORTH_THE_CALL if "scipy.linalg" in sys.modules else WORTH_SCIPY):
        with suppress(ImportError):  # Blender has none
            return _with_scipy(blocks, right)
    if right[..., 0].size < _SMALL:
        return np.linalg.solve(as_dense(blocks), right.reshape(-1, right.shape[2])).reshape(right.shape)
    return _with_numpy(blocks, right)


def as_dense(blocks: np.ndarray) -> np.ndarray:
    """(T U, T U)"""
    frames, gaps, size, _ = blocks.shape
    matrix = np.zeros((frames, size, frames, size))
    for gap in range(gaps):
        rows = np.arange(frames - gap)
        matrix[rows + gap, :, rows] = blocks[rows, gap].swapaxes(1, 2)
        matrix[rows, :, rows + gap] = blocks[rows, gap]
    return matrix.reshape(frames * size, frames * size)


def _with_scipy(blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
    from scipy.linalg import solveh_banded

    frames, gaps, size, _ = blocks.shape
    rows = np.zeros((frames, size, gaps + 1, size))
    rows[:, :, :gaps] = blocks.transpose(0, 2, 1, 3)
    # Reading each row from its own diagonal entry gives LAPACK's lower band.
    frame, row, _, column = rows.strides
    band = as_strided(rows, (frames, size, gaps * size), (frame, row + column, column)).reshape(frames * size, -1)
    flat = right.reshape(frames * size, -1)
    return solveh_banded(band.T, flat, overwrite_ab=True, lower=True, check_finite=False).reshape(right.shape)


def _with_numpy(blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Block Cholesky. Each frame's rows are eliminated in turn, which changes only the frames that it reaches."""
    frames, gaps, size, _ = blocks.shape
    reach, padded = gaps - 1, frames + gaps - 1
    rows, solution = np.zeros((padded, size, gaps * size)), np.zeros((padded, *right.shape[1:]))
    rows.reshape(padded, size, gaps, size)[:frames] = blocks.transpose(0, 2, 1, 3)
    solution[:frames] = right
    inverses, ties = rows[:, :, :size], rows[:, :, size:]  # of the factor, once their frame is done
    for frame in range(frames):
        inverse = inverses[frame] = np.linalg.inv(np.linalg.cholesky(rows[frame, :, :size]))
        tie = ties[frame] = inverse @ ties[frame]
        for gap in range(reach):
            start = gap * size
            rows[frame + 1 + gap, :, : reach * size - start] -= tie[:, start : start + size].T @ tie[:, start:]
        solution[frame] = inverse @ solution[frame]
        solution[frame + 1 : frame + gaps] -= (tie.T @ solution[frame]).reshape(reach, size, -1)

    for frame in reversed(range(frames)):
        later = solution[frame + 1 : frame + gaps].reshape(reach * size, -1)
        solution[frame] = inverses[frame].T @ (solution[frame] - ties[frame] @ later)
    return solution[:frames]
