"""Sharing a batch among threads. Each takes its share through our own kernels, forward and backward."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeAlias

import torch
from torch import Tensor

from sai_common.arrays import Array

Tower: TypeAlias = Callable[[Tensor], Tensor]
Losses: TypeAlias = dict[str, Tensor]

OBJECTIVE = "objective"
"""Among the losses, the one whose gradient is taken."""
_FEWEST_POSITIONS = 16


class Shard(NamedTuple):
    rows: slice
    tower: Tower


def prepare_thread(threads: int) -> None:
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # a sharp policy gives tiny gradients, which are slow to multiply


def shard_rows(batch_size: int, threads: int) -> list[slice]:
    """In pairs of positions, as the bf16 kernels need."""
    count = max(1, min(threads, batch_size // _FEWEST_POSITIONS))
    starts = [2 * (batch_size // 2 * index // count) for index in range(count)]
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], batch_size], strict=True)]


class Shards:
    def __init__(self, shards: Sequence[Shard], parameters: Sequence[Tensor]) -> None:
        self._shards, self._parameters = shards, parameters
        self._pool = ThreadPoolExecutor(len(shards), initializer=prepare_thread, initargs=(1,))

    def _one(
        self, batch: Array, losses_of: Callable[[Array, Tower], Losses], shard: Shard
    ) -> tuple[Losses, Sequence[Tensor]]:
        part = batch[shard.rows]
        losses = {
            name: loss * (len(part) / len(batch)) for name, loss in losses_of(part, shard.tower).items()
        }
        return losses, torch.autograd.grad(losses[OBJECTIVE], self._parameters, materialize_grads=True)

    def backward(self, batch: Array, losses_of: Callable[[Array, Tower], Losses]) -> Losses:
        """Give each parameter its gradient, and return the losses of the whole batch."""
        losses, gradients = zip(
            *self._pool.map(partial(self._one, batch, losses_of), self._shards), strict=True
        )
        for parameter, (first, *others) in zip(self._parameters, zip(*gradients, strict=True), strict=True):
            parameter.grad = torch.empty_like(parameter).copy_(first)  # fused AdamW needs the weights' layout
            for other in others:
                parameter.grad += other
        return {name: torch.stack([part[name].detach() for part in losses]).sum() for name in losses[0]}
