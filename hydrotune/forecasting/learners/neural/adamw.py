"""torch's AdamW without its optimizer class.

The class's bookkeeping takes a fifth of a small network's training, and building one imports torch's compiler.
"""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.optim.adamw import adamw

#: Elsewhere, some of the supported releases of torch have no fused kernel.
_FUSED_ON = ("cpu", "cuda")


class AdamW:
    """Weights decay, and biases do not."""

    def __init__(self, parameters: Iterable[Tensor], weight_decay: float) -> None:
        self._parameters = parameters = list(parameters)
        self._groups = [
            ([_Moments(each) for each in parameters if each.ndim > 1], weight_decay),
            ([_Moments(each) for each in parameters if each.ndim <= 1], 0.0),
        ]
        self._fused = all(each.device.type in _FUSED_ON for each in parameters)

    def zero_grad(self) -> None:
        for parameter in self._parameters:
            parameter.grad = None

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for group, decay in self._groups:
            moved = [each for each in group if each.parameter.grad is not None]
            adamw(
                [each.parameter for each in moved],
                [each.parameter.grad for each in moved if each.parameter.grad is not None],
                [each.mean for each in moved],
                [each.mean_square for each in moved],
                [],
                [each.steps for each in moved],
                foreach=False,
                fused=self._fused,
                amsgrad=False,
                beta1=0.9,
                beta2=0.999,
                lr=rate,
                weight_decay=decay,
                eps=1e-8,
                maximize=False,
            )


class _Moments:
    """Of one parameter's gradients."""

    def __init__(self, parameter: Tensor) -> None:
        self.parameter = parameter
        self.mean = torch.zeros_like(parameter)
        self.mean_square = torch.zeros_like(parameter)
        device = parameter.device if parameter.device.type in _FUSED_ON else "cpu"
        self.steps = torch.zeros((), dtype=torch.float32, device=device)
