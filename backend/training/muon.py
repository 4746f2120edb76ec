"""The Muon optimiser (Jordan and others, 2024), in the precision that is quick on this processor."""

from collections.abc import Sequence

import torch

from training.precision import quick_precision

_MOMENTUM = 0.95
_POLYNOMIAL, _ITERATIONS = (3.4445, -4.775, 2.0315), 5  # of Newton and Schulz
_ADAM_SIZE = 0.2  # the root mean square of AdamW's usual update, so that one rate suits both


class Muon(torch.optim.Optimizer):
    """PyTorch's own always multiplies in bf16, which takes ten times as long on a processor without it."""

    def __init__(self, matrices: Sequence[torch.Tensor], decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0})
        self._decay = decay

    def step(self) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for matrix in group["params"]:
            if matrix.grad is None:
                continue
            trend = self.state[matrix].setdefault("trend", torch.zeros_like(matrix.grad))
            trend.lerp_(matrix.grad, 1 - _MOMENTUM)
            direction = _orthogonalised(matrix.grad.lerp(trend, _MOMENTUM))
            size = _ADAM_SIZE * max(matrix.shape) ** 0.5
            matrix.data -= group["lr"] * (size * direction + self._decay * matrix.data)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """With every singular value brought near to 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    linear, cubic, quintic = _POLYNOMIAL
    matrix = matrix / (matrix.norm() + 1e-7)
    with quick_precision():
        for _ in range(_ITERATIONS):
            square = matrix @ matrix.T
            higher_terms = torch.addmm(square, square, square, beta=cubic, alpha=quintic)
            matrix = torch.addmm(matrix, higher_terms, matrix, beta=linear)
    return matrix.float()
