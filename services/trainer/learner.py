"""A net in training: its weights, their moving average, its optimiser and its progress."""

import copy
import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import structlog
import torch
from pydantic import BaseModel
from torch import Tensor

from sai_common.base.arrays import Array
from sai_common.config import Config
from sai_common.net.backends.devices import choose_device, device_name
from sai_common.net.file import Architecture, Net
from sai_common.net.inputs import unpack_planes
from sai_common.net.model import Model, Prediction
from sai_common.net.tower import Declined
from sai_services.trainer import side_heads
from sai_services.trainer.growth import embed
from sai_services.trainer.losses import OBJECTIVE, compute_losses
from sai_services.trainer.optimiser import Optimiser, learning_rate
from sai_services.trainer.own_tower import OwnTower
from sai_services.trainer.samples import FIELDS
from sai_services.trainer.shards import Batch, Crew, Losses, Shard, Shards, Tower, shard_rows
from sai_services.trainer.side_heads import SideHeads
from sai_services.trainer.ties import Ties

_MAX_GRADIENT_NORM = 5.0
_STEPS_BETWEEN_TYING = 8  # the optimisers keep tied weights equal, but for rounding


class Progress(BaseModel):
    """How far a learner has come. It is stored with the checkpoint."""

    architecture: Architecture
    optimizer: str
    generation: int = 0
    steps: int = 0
    samples: int = 0
    steps_at_generation: int = 0
    steps_at_optimiser_start: int = 0
    non_finite_steps: int = 0
    has_grown: bool = False


def has_fast_bf16(device: torch.device) -> bool:
    """Where the processor only emulates it, bf16 is slower than float."""
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    return any(
        getattr(torch.cpu, probe, bool)() for probe in ("_is_avx512_bf16_supported", "_is_amx_tile_supported")
    )


def _load(module: torch.nn.Module, tensors: dict[str, Tensor]) -> None:
    found, expected = (
        {name: one.shape for name, one in state.items()} for state in (tensors, module.state_dict())
    )
    if found != expected:
        raise ValueError("its tensors do not fit the net")
    module.load_state_dict(tensors)


def _numbers(losses: Losses) -> dict[str, float]:
    return dict(zip(losses, torch.stack(list(losses.values())).tolist(), strict=True))


class Learner:
    """Takes batches, and gives nets."""

    def __init__(self, config: Config, progress: Progress | None = None) -> None:
        self._config = config
        self._device = choose_device(config.training.device)
        self._has_bf16, self.device_name = has_fast_bf16(self._device), device_name(self._device)
        net = config.net
        # The pooled head's alpha is a sum over the board, which a tower in bf16 moves by up to 0.8 points.
        # CUDA convolves in TF32 instead, which is as fine as fp16.
        self._is_tower_in_bf16 = self._has_bf16 and self._device.type == "cpu" and net.head != "pooled"
        architecture = Architecture.standard(
            config.board, net.blocks, net.channels, net.head, net.planes, net.block
        )
        self.progress = progress or Progress(architecture=architecture, optimizer=config.training.optimizer)
        self._crew = Crew(torch.get_num_threads() if self._device.type == "cpu" else 1)
        torch.manual_seed(config.seed)
        self._use(self._new_model(self.progress.architecture))

    def _new_model(self, architecture: Architecture) -> Model:
        model = Model(architecture, self._config.net.batch_norm).to(self._device)
        if self._config.net.tied:
            Ties(model).start_equal()
        return model.on(self._device)

    def _use(self, model: Model) -> None:
        self._model, self._average = model, copy.deepcopy(model).eval()
        settings, channels = self._config.training, model.architecture.channels
        self._side_heads = SideHeads(channels).to(self._device) if side_heads.are_wanted(settings) else None
        side = list(self._side_heads.parameters()) if self._side_heads else []
        self._parameters = [*model.parameters(), *side]
        self._ties = Ties(model, self._side_heads) if self._config.net.tied else None
        self._optimiser = Optimiser(model, settings, self._has_bf16, self._crew, side)
        self._shards = self._own_kernels(model)
        self._averages, self._currents = (
            [tensor for tensor in one.state_dict().values() if tensor.is_floating_point()]
            for one in (self._average, model)
        )

    def _own_kernels(self, model: Model) -> Shards | None:
        """None leaves the tower to torch."""
        if self._device.type != "cpu":
            return None
        rows = shard_rows(self._config.training.batch_size, self._crew.size)
        try:
            shards = [Shard(part, OwnTower(model, part.stop - part.start)) for part in rows]
        except Declined as reason:
            structlog.get_logger().info(f"our kernels decline this net, as {reason}; torch takes over")
            return None
        return Shards(shards, self._parameters, self._crew)

    def grow(self, blocks: int, channels: int) -> bool:
        """To at least this size, with the settings' kind of block. Returns whether anything changed."""
        now = self.progress.architecture
        sizes = {"blocks": max(blocks, now.blocks), "channels": max(channels, now.channels)}
        architecture = now.model_copy(update=sizes | {"block": self._config.net.block})
        if architecture == now:
            return False
        larger = self._new_model(architecture)
        embed(self._average, larger)
        self._use(larger)
        self.progress.architecture, self.progress.steps_at_optimiser_start = architecture, self.progress.steps
        self.progress.has_grown = True
        return True

    def stage(self, samples: Array) -> Batch:
        """Send them on their way to the device. Another thread may do so during a step."""
        arrays = {name: samples[name].astype(np.int16 if name == "words" else np.float32) for name in FIELDS}
        tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
        if self._device.type == "cuda":
            tensors = {name: tensor.pin_memory() for name, tensor in tensors.items()}
        return {name: tensor.to(self._device, non_blocking=True) for name, tensor in tensors.items()}

    def _features(self, model: Model, words: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, enabled=self._is_tower_in_bf16):
            return model.tower(model.planes_of(words))

    def _losses(self, model: Model, batch: Batch, tower: Tower | None = None) -> Losses:
        words = batch["words"]
        features = tower(words.numpy().view(np.uint16)) if tower else self._features(model, words)
        side = self._side_heads(features) if self._side_heads and model is self._model else None
        return compute_losses(model.heads(features), side, batch, self._config)

    def _backward(self, batch: Batch) -> Losses:
        if self._shards and len(batch["words"]) == self._config.training.batch_size:
            return self._shards.backward(batch, partial(self._losses, self._model))
        for parameter in self._parameters:
            parameter.grad = None
        losses = self._losses(self._model, batch)
        torch.autograd.backward(losses[OBJECTIVE])
        return losses

    def _prepare_gradients(self) -> Tensor:
        """Returns their norm before it was clipped."""
        if self._ties:
            self._ties.average_gradients()
        return torch.nn.utils.clip_grad_norm_(self._parameters, _MAX_GRADIENT_NORM, foreach=True)

    def step(self, batch: Batch) -> dict[str, float] | None:
        """Returns the losses, or None if they or the gradient are not finite; then nothing is learned."""
        progress, settings = self.progress, self._config.training
        norm_statistics = [buffer.clone() for buffer in self._model.buffers()]
        losses = self._backward(batch)
        norm = self._prepare_gradients()
        progress.steps += 1
        progress.samples += len(batch["words"])
        losses[OBJECTIVE] = losses[OBJECTIVE] + norm
        numbers = _numbers(losses)  # the step's one wait for the device
        if not math.isfinite(numbers.pop(OBJECTIVE)):
            progress.non_finite_steps += 1
            for buffer, before in zip(self._model.buffers(), norm_statistics, strict=True):
                buffer.copy_(before)
            return None
        steps_of_optimiser = progress.steps - progress.steps_at_optimiser_start
        self._optimiser.step(learning_rate(progress.steps, steps_of_optimiser, settings, progress.has_grown))
        if self._ties and progress.steps % _STEPS_BETWEEN_TYING == 0:
            self._ties.average_weights()
        span = min(settings.average_share * progress.steps, steps_of_optimiser)
        torch._foreach_lerp_(self._averages, self._currents, 1 / max(1.0, span))
        return numbers

    @torch.no_grad()
    def measure(self, samples: Array, model: Model | None = None) -> dict[str, float]:
        """The losses of `model`, or else of the net as it is published."""
        losses = self._losses(model or self._average, self.stage(samples))
        del losses[OBJECTIVE]
        return _numbers(losses)

    @torch.no_grad()
    def examine(self, samples: Array, at_once: int) -> tuple[dict[str, float], float]:
        """The published net's losses, and the share of samples whose first move it names."""
        targets = self.stage(samples)
        parts = torch.split(targets["words"], at_once)
        answers = [self._average.heads(self._features(self._average, part)) for part in parts]
        columns: list[Any] = [
            None if one[0] is None else torch.cat(one) for one in zip(*answers, strict=True)
        ]
        prediction = Prediction(*columns)
        losses = compute_losses(prediction, None, targets, self._config)
        is_named = prediction.policy_logits.argmax(1) == targets["policy"].argmax(1)
        del losses[OBJECTIVE]
        return _numbers(losses), is_named.float().mean().item()

    def copy_of_average(self) -> Model:
        return copy.deepcopy(self._average)

    def copy_of_model(self) -> Model:
        """Measuring the model itself would move its batch norms."""
        return copy.deepcopy(self._model)

    def net(self, run_id: str, calibration: Array | None, positions: int = 0) -> Net:
        """`positions` is its experience. Raises SaiError if a weight is not finite."""
        with np.errstate(over="ignore"):
            weights = {
                name: tensor.astype(np.float16) for name, tensor in self._average.folded_weights().items()
            }
        notes: dict[str, str | int | float] = {"run": run_id, "generation": self.progress.generation}
        notes["positions"] = positions
        if self._ties:
            notes["tied"] = 1
        if not self._config.net.knows_komi and self._config.selfplay.komi is not None:
            notes["komi"] = self._config.selfplay.komi
        return Net(self.progress.architecture, weights, calibration, notes)

    def state(self) -> dict[str, Tensor]:
        parts = {"model": self._model.state_dict(), "average": self._average.state_dict()}
        parts |= {"side": self._side_heads.state_dict()} if self._side_heads else {}
        return {
            f"{part}/{name}": tensor.detach().cpu().contiguous()
            for part, tensors in (parts | {"optimiser": self._optimiser.state()}).items()
            for name, tensor in tensors.items()
        }

    def restore(self, state: dict[str, Tensor]) -> None:
        """Raises ValueError if `state` does not fit. A RuntimeError is then the device's."""

        def part(prefix: str) -> dict[str, Tensor]:
            return {
                key.partition("/")[2]: tensor for key, tensor in state.items() if key.startswith(f"{prefix}/")
            }

        _load(self._model, part("model"))
        _load(self._average, part("average"))
        if self._side_heads and part("side"):
            _load(self._side_heads, part("side"))
        if self.progress.optimizer == self._config.training.optimizer:
            self._optimiser.restore(part("optimiser"))
        else:
            self.progress.optimizer = self._config.training.optimizer
            self.progress.steps_at_optimiser_start = self.progress.steps

    def start_from(self, net: Net) -> None:
        """Take a published net's weights, where there is no checkpoint."""
        self._model.layers.load_state_dict(Model.from_net(net).layers.state_dict())
        if self._model.norms and net.calibration is not None:
            planes = torch.from_numpy(unpack_planes(net.calibration, net.architecture))
            self._model.unfold_norms(planes.to(self._device, self._model.tower_type))
        self._use(self._model)

    def settle(self, batches: Iterable[Array]) -> None:
        """Give a new optimiser its moments, and move no weight. Then it needs no warm-up."""
        for samples in batches:
            self._backward(self.stage(samples))
            self._prepare_gradients()
            self._optimiser.step(0)
