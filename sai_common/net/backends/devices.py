"""torch's devices. Inference makes all its CUDA calls here, so the rest of its path runs on a CPU too."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import torch
from torch.nn import functional

from sai_common.base.errors import SaiError

_NO_DEVICE = "torch finds no CUDA device"
_CAPTURING = threading.Lock()  # torch captures one graph at a time


def visible_gpus() -> list[str]:
    count, names = torch.cuda.device_count(), os.environ.get("CUDA_VISIBLE_DEVICES")
    return names.split(",")[:count] if names else [str(number) for number in range(count)]


@cache
def _cuda_fault(device: torch.device) -> str | None:
    """torch may find a card for which it has no kernels, as with any before Turing."""
    if not torch.cuda.is_available():
        return _NO_DEVICE
    if device.index and device.index >= torch.cuda.device_count():
        return f"the last GPU here is cuda:{torch.cuda.device_count() - 1}"
    try:
        ones = torch.ones(1, 1, 3, 3, device=device)
        functional.conv2d(ones, ones).relu().item()
    except (RuntimeError, AssertionError) as error:
        return f"a small convolution fails there: {str(error).splitlines()[0]}"
    return None


@cache
def choose_device(name: str) -> torch.device:
    """`name` is cpu, cuda, cuda:N or auto."""
    device = torch.device("cuda" if name == "auto" else name)
    if name == "cpu" or (fault := _cuda_fault(device)) is None:
        return device
    if name != "auto":
        raise SaiError(f"CUDA was asked for, but {fault}")
    if fault != _NO_DEVICE:
        print(f"sai: using the CPU in place of CUDA, as {fault}", file=sys.stderr)
    return torch.device("cpu")


def device_name(device: torch.device) -> str:
    return torch.cuda.get_device_name(device) if device.type == "cuda" else "cpu"


class Stream:
    """Work for a device, in order. On the CPU it is done at once."""

    is_on_a_gpu = False
    """Then the tower is in fp16, and graphs are tried."""

    def __init__(self, device: torch.device) -> None:
        self.device = device

    def host_tensor(self, like: torch.Tensor) -> torch.Tensor:
        return torch.zeros(like.shape, dtype=like.dtype, pin_memory=self.device.type == "cuda")

    def active(self) -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext()

    def wait(self) -> None:
        pass

    def capture(self, work: Callable[[], None], earlier: Any = None) -> Any:
        """A graph, whose `replay` does the work again. It shares the memory of an `earlier` one."""
        raise RuntimeError("a CPU has no graphs")


class CudaStream(Stream):
    """Its copies overlap the arithmetic of other streams."""

    is_on_a_gpu = True

    def __init__(self, device: torch.device) -> None:
        super().__init__(device)
        cuda: Any = torch.cuda
        self._stream, self._done = cuda.Stream(device), cuda.Event(blocking=True)  # else a waiting core spins

    def active(self) -> contextlib.AbstractContextManager[Any]:
        return torch.cuda.stream(self._stream)

    def wait(self) -> None:
        self._done.record(self._stream)
        self._done.synchronize()

    def capture(self, work: Callable[[], None], earlier: Any = None) -> Any:
        graph = torch.cuda.CUDAGraph()
        with _CAPTURING:  # not by `torch.cuda.graph`, which would stop the other streams
            graph.capture_begin(earlier and earlier.pool(), capture_error_mode="thread_local")
            try:
                work()
            finally:
                graph.capture_end()
        return graph


def stream_kind(device: torch.device) -> type[Stream]:
    return CudaStream if device.type == "cuda" else Stream
