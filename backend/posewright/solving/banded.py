"""Banded linear systems. scipy is slow to import and live use never needs it, so it is imported on first use."""

import numpy as np


def solve_banded(lower_band: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a symmetric positive definite system given as LAPACK's lower band, which may be overwritten."""
    from scipy.linalg import solveh_banded

    return solveh_banded(lower_band, right, overwrite_ab=True, lower=True, check_finite=False)
