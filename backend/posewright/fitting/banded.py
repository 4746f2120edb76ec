"""Block-banded linear systems, in time and memory that grow linearly with the frames."""

import sys
from contextlib import suppress

import numpy as np
from numpy.lib.stride_tricks import as_strided

WORTH_SCIPY = 250  # frames: it is twice as fast, but importing it takes longer than a shorter clip's whole fit
_WORTH_THE_CALL = 8  # frames, once it has been imported


def solve_banded(blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a symmetric positive definite system for (T, U). `blocks` (T, gaps, U, U) joins frame t to t + gap."""
    if blocks.shape[1] == 1:
        return np.linalg.solve(blocks[:, 0], right[..., None])[..., 0]
    if len(blocks) >= (_WORTH_THE_CALL if "scipy.linalg" in sys.modules else WORTH_SCIPY):
        with suppress(ImportError):  # Blender has none
            return _with_scipy(blocks, right)
    return _with_numpy(blocks, right)


def _with_scipy(blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
    from scipy.linalg import solveh_banded

    frames, gaps, size, _ = blocks.shape
    rows = np.zeros((frames, size, gaps + 1, size))
    rows[:, :, :gaps] = blocks.transpose(0, 2, 1, 3)
    # Reading each row from its own diagonal entry gives LAPACK's lower band.
    frame, row, _, column = rows.strides
    band = as_strided(rows, (frames, size, gaps * size), (frame, row + column, column)).reshape(frames * size, -1)
    return solveh_banded(band.T, right.ravel(), overwrite_ab=True, lower=True, check_finite=False).reshape(right.shape)


def _with_numpy(blocks: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Block Cholesky. Each frame's rows are eliminated in turn, which changes only the frames that it reaches."""
    frames, gaps, size, _ = blocks.shape
    reach, padded = gaps - 1, frames + gaps - 1
    rows, solution = np.zeros((padded, size, gaps * size)), np.zeros((padded, size))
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
        solution[frame + 1 : frame + gaps] -= (solution[frame] @ tie).reshape(reach, size)

    for frame in reversed(range(frames)):
        later = solution[frame + 1 : frame + gaps].ravel()
        solution[frame] = (solution[frame] - ties[frame] @ later) @ inverses[frame]
    return solution[:frames]
