"""Sharing a batch among threads. Each takes its share through our own kernels, forward and backward."""

import contextlib
import ctypes
import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import torch
from torch import Tensor

from sai_common.base.arrays import Array
from sai_services.trainer.losses import OBJECTIVE

Tower: TypeAlias = Callable[[Array], Tensor]
Losses: TypeAlias = dict[str, Tensor]
Batch: TypeAlias = dict[str, Tensor]
"""The fields of samples, on the device: `words` in int16, and the targets in float."""
Task = TypeVar("Task")
Result = TypeVar("Result")

_FEWEST_POSITIONS = 16
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


class Shard(NamedTuple):
    """One thread's rows of a batch, and the tower that takes them."""

    rows: slice
    tower: Tower


def keep_freed_memory() -> None:
    """Else glibc gives each step's tensors back to the system, and all threads stall to fetch them again."""
    if platform.libc_ver()[0] == "glibc":
        for option, megabytes in ((_M_TRIM_THRESHOLD, 256), (_M_TOP_PAD, 64), (_M_MMAP_THRESHOLD, 32)):
            ctypes.CDLL(None).mallopt(option, megabytes << 20)


def prepare_thread(threads: int) -> None:
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # a sharp policy gives tiny gradients, which are slow to multiply


@contextlib.contextmanager
def prepared_thread(threads: int) -> Iterator[None]:
    """For a thread that does other arithmetic afterwards."""
    former_threads = torch.get_num_threads()
    prepare_thread(threads)
    try:
        yield
    finally:
        torch.set_num_threads(former_threads)
        torch.set_flush_denormal(False)


def shard_rows(batch_size: int, threads: int) -> list[slice]:
    count = max(1, min(threads, batch_size // _FEWEST_POSITIONS))
    starts = [batch_size * index // count for index in range(count)]
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], batch_size], strict=True)]


class Crew:
    """Threads that each run whole tasks, where torch's own would wake and sleep for every small operation."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = ThreadPoolExecutor(size, initializer=prepare_thread, initargs=(1,))

    def each(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        return list((self._pool.map if self.size > 1 else map)(work, tasks))


class Shards:
    """The backward pass of a whole batch, from its shards."""

    def __init__(self, shards: Sequence[Shard], parameters: Sequence[Tensor], crew: Crew) -> None:
        self._shards, self._parameters, self._crew = shards, parameters, crew

    def _one(
        self, batch: Batch, losses_of: Callable[[Batch, Tower], Losses], shard: Shard
    ) -> tuple[Losses, Sequence[Tensor]]:
        part = {name: values[shard.rows] for name, values in batch.items()}
        share = len(part["words"]) / len(batch["words"])
        losses = {name: loss * share for name, loss in losses_of(part, shard.tower).items()}
        gradients = torch.autograd.grad(losses[OBJECTIVE], self._parameters, materialize_grads=True)
        # Fused AdamW needs the weights' layout.
        laid_out = [torch.empty_like(parameter) for parameter in self._parameters]
        torch._foreach_copy_(laid_out, gradients)
        return {name: loss.detach() for name, loss in losses.items()}, laid_out

    def backward(self, batch: Batch, losses_of: Callable[[Batch, Tower], Losses]) -> Losses:
        """Give each parameter its gradient, and return the losses of the whole batch."""
        (losses, gradients), *others = self._crew.each(partial(self._one, batch, losses_of), self._shards)
        for more_losses, more_gradients in others:
            torch._foreach_add_([*losses.values(), *gradients], [*more_losses.values(), *more_gradients])
        for parameter, gradient in zip(self._parameters, gradients, strict=True):
            parameter.grad = gradient
        return losses
