"""The optimisers and their schedule."""

import math
from typing import Any

import torch
from torch import Tensor

from sai_common.config import TrainingConfig
from sai_common.net.model import Model

_WARM_UP_STEPS = 20


def learning_rate(steps: int, steps_of_optimiser: int, config: TrainingConfig) -> float:
    """It assumes no run length. The moving average of the weights does what a final decay would."""
    decay = math.sqrt(1 + steps / config.rate_decay_steps) if config.rate_decay_steps else 1.0
    return config.learning_rate * min(1.0, (steps_of_optimiser + 1) / _WARM_UP_STEPS) / decay


def _as_matrix(kernel: Tensor) -> Tensor:
    """A view of a channels-last kernel as [out, y * x * in]."""
    return kernel.permute(0, 2, 3, 1).reshape(len(kernel), -1)


class Optimiser:
    def __init__(self, model: Model, config: TrainingConfig) -> None:
        trained = {name: tensor for name, tensor in model.named_parameters() if tensor.requires_grad}
        in_tower = [name for name, tensor in trained.items() if ".block" in name and tensor.ndim == 4]
        self._kernels = [trained.pop(name) for name in in_tower if config.optimizer == "muon"]
        self._matrices = [_as_matrix(kernel.detach()) for kernel in self._kernels]  # Muon takes only matrices
        groups = [
            {
                "params": [tensor for tensor in trained.values() if tensor.ndim > 1],
                "weight_decay": config.weight_decay,
            },
            {"params": [tensor for tensor in trained.values() if tensor.ndim == 1], "weight_decay": 0.0},
        ]
        self._parts: list[torch.optim.Optimizer]
        if config.optimizer == "sgd":
            self._parts = [torch.optim.SGD(groups, momentum=0.9, nesterov=True)]
        else:
            self._parts = [
                torch.optim.AdamW(groups, betas=(0.9, 0.99), foreach=True),
                torch.optim.Muon(
                    self._matrices, weight_decay=config.weight_decay, adjust_lr_fn="match_rms_adamw"
                ),
            ]

    def step(self, rate: float) -> None:
        for kernel, matrix in zip(self._kernels, self._matrices, strict=True):
            matrix.grad = None if kernel.grad is None else _as_matrix(kernel.grad)
        for part in self._parts:
            for group in part.param_groups:
                group["lr"] = rate
            part.step()

    def state(self) -> dict[str, Tensor]:
        return {
            f"{number}.{index}.{name}": tensor
            for number, part in enumerate(self._parts)
            for index, tensors in part.state_dict()["state"].items()
            for name, tensor in tensors.items()
        }

    def restore(self, state: dict[str, Tensor]) -> None:
        """Only the moments: rates and decay follow the settings of today."""
        whole: list[dict[str, Any]] = [part.state_dict() | {"state": {}} for part in self._parts]
        for key, tensor in state.items():
            number, index, name = key.split(".")
            whole[int(number)]["state"].setdefault(int(index), {})[name] = tensor.clone()
        for part, saved in zip(self._parts, whole, strict=True):
            part.load_state_dict(saved)
