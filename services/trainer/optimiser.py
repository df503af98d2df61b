"""The optimisers and their schedule."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from sai_common.config.training import TrainingConfig
from sai_common.net.file import Architecture
from sai_common.net.model import Model
from sai_common.net.tower import PLANES, Convolution, Layer, Pooling
from sai_services.trainer.shards import Crew

_WARM_UP_STEPS = 50
_WARM_UP_STEPS_OF_A_TRAINED_NET = 500  # at the full rate, new blocks add only noise, and learn to stay silent
_ADAM_RATE_FACTOR = 5  # with slower heads, the last block is spent on amplifying its input
_MOMENTUM = 0.95
_NEWTON_SCHULZ = 3.4445, -4.7750, 2.0315
_ADAM_UPDATE_RMS = 0.2  # Muon's steps are scaled to it, so that one rate serves both


def learning_rate(
    steps: int, steps_of_optimiser: int, config: TrainingConfig, has_grown: bool = False
) -> float:
    """It assumes no run length. The moving average of the weights does what a final decay would."""
    age = steps + config.head_start_positions * config.uses_per_position / config.batch_size
    decay: float = (
        (1 + age / config.rate_decay_steps) ** config.rate_decay_power if config.rate_decay_steps else 1
    )
    # A run from a trained net may grow before its first step.
    is_trained = steps > steps_of_optimiser or (has_grown and config.head_start_positions)
    warm_up = _WARM_UP_STEPS_OF_A_TRAINED_NET if is_trained else _WARM_UP_STEPS
    return config.learning_rate * min(1.0, (steps_of_optimiser + 1) / warm_up) / decay


def _orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz steps that bring the singular values of [matrix, few rows, many columns] near 1."""
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrices = matrices / matrices.norm(dim=(1, 2), keepdim=True).clamp(min=1e-7)
    for _ in range(5):
        gram = matrices @ matrices.mT
        factor = torch.baddbmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrices = torch.baddbmm(matrices, factor, matrices, beta=linear)
    return matrices


class _Muon(torch.optim.Optimizer):
    """Muon (Jordan et al., 2024) for kernels of one shape. All at once, which torch's own cannot do."""

    def __init__(
        self, kernels: list[Tensor], weight_decay: float, precision: torch.dtype, crew: Crew
    ) -> None:
        self._precision, self._crew = precision, crew
        super().__init__(kernels, {"lr": 0.0, "weight_decay": weight_decay})

    def step(self, closure: Any = None) -> Any:
        kernels, shares = self.param_groups[0]["params"], self._crew.size
        self._crew.each(self._update, list(filter(None, (kernels[first::shares] for first in range(shares)))))

    @torch.no_grad()
    def _update(self, kernels: list[Tensor]) -> None:
        group, directions = self.param_groups[0], []
        for kernel in kernels:
            state, gradient = self.state[kernel], kernel.grad.movedim(1, -1).flatten(1)  # type: ignore[union-attr]
            if not state:
                state["momentum_buffer"] = torch.zeros_like(gradient)
            directions.append(
                gradient.lerp(state["momentum_buffer"].lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
            )
        updates = _orthogonalised(torch.stack(directions).to(self._precision)).float()
        size = group["lr"] * _ADAM_UPDATE_RMS * math.sqrt(updates.shape[2])
        for kernel, update in zip(kernels, updates, strict=True):
            kernel.mul_(1 - group["lr"] * group["weight_decay"])
            rows = kernel.movedim(1, -1)
            rows.sub_(update.view(rows.shape), alpha=size)


def _layers_for_muon(architecture: Architecture) -> list[list[Layer]]:
    """By shape. Pooled inputs are large and all positive, so AdamW's steps would add up and jolt a block."""
    inner = [layer for layer in architecture.tower() if layer.source != PLANES]
    return [[layer for layer in inner if isinstance(layer, kind)] for kind in (Convolution, Pooling)]


class Optimiser:
    """Muon with AdamW, or SGD, over all of a model's weights."""

    def __init__(
        self, model: Model, config: TrainingConfig, uses_bf16: bool, crew: Crew, side: Sequence[Tensor] = ()
    ) -> None:
        """`side` comes last, so that a checkpoint serves with or without it."""
        trained = {name: tensor for name, tensor in model.named_parameters() if tensor.requires_grad}
        muon_sets: list[list[Tensor]] = [
            [trained.pop(f"layers.{layer.name}.weight") for layer in layers]
            for layers in _layers_for_muon(model.architecture)
            if layers and config.optimizer == "muon"
        ]
        groups = [
            {
                "params": [tensor for tensor in trained.values() if tensor.ndim > 1],
                "weight_decay": config.weight_decay,
            },
            {"params": [tensor for tensor in trained.values() if tensor.ndim == 1], "weight_decay": 0.0},
        ]
        groups += [{"params": list(side), "weight_decay": 0.0}] if side else []
        self._parts: list[torch.optim.Optimizer]
        if config.optimizer == "sgd":
            self._parts = [torch.optim.SGD(groups, momentum=0.9, nesterov=True)]
        else:
            precision = torch.bfloat16 if uses_bf16 else torch.float32
            self._parts = [
                torch.optim.AdamW(groups, betas=(0.9, 0.99), fused=True),
                *(_Muon(kernels, config.weight_decay, precision, crew) for kernels in muon_sets),
            ]

    def step(self, rate: float) -> None:
        for part in self._parts:
            for group in part.param_groups:
                group["lr"] = rate * (_ADAM_RATE_FACTOR if isinstance(part, torch.optim.AdamW) else 1)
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
            saved = whole[int(number)]
            if any(int(index) in group["params"] for group in saved["param_groups"]):
                saved["state"].setdefault(int(index), {})[name] = tensor.clone()
        for part, saved in zip(self._parts, whole, strict=True):
            part.load_state_dict(saved)
            # Fused AdamW walks memory in order, so a moment must be laid out as its weights are.
            for weights, moments in part.state.items():
                for name, moment in moments.items():
                    if moment.shape == weights.shape:
                        moments[name] = torch.empty_like(weights).copy_(moment)
