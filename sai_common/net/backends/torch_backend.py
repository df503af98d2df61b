"""Inference in torch. The CPU and CUDA share this code; only the device and the precision differ."""

import sys
from functools import cache

import numpy as np
import torch
from torch.nn import functional

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.net.file import Net
from sai_common.net.inputs import unpack_planes
from sai_common.net.model import Model, Prediction
from sai_common.net.outputs import (
    joined_outputs,
)

_SMALLEST_CUDA_BATCH = 32
_NO_DEVICE = "torch finds no CUDA device"


@cache
def _cuda_fault() -> str | None:
    """torch may find a card for which it has no kernels, as with any before Turing."""
    if not torch.cuda.is_available():
        return _NO_DEVICE
    try:
        ones = torch.ones(1, 1, 3, 3, device="cuda")
        functional.conv2d(ones, ones).relu().item()
    except (RuntimeError, AssertionError) as error:
        return f"a small convolution fails there: {str(error).splitlines()[0]}"
    return None


@cache
def choose_device(name: str) -> torch.device:
    """`name` is cpu, cuda or auto."""
    if name == "cpu" or (fault := _cuda_fault()) is None:
        return torch.device("cpu" if name == "cpu" else "cuda")
    if name == "cuda":
        raise SaiError(f"CUDA was asked for, but {fault}")
    if fault != _NO_DEVICE:
        print(f"sai: using the CPU in place of CUDA, as {fault}", file=sys.stderr)
    return torch.device("cpu")


def device_name(device: torch.device) -> str:
    return torch.cuda.get_device_name(device) if device.type == "cuda" else "cpu"


def padded_length(count: int) -> int:
    """cuDNN plans each new shape, so a batch is filled up to 2^n or 1.5 * 2^n positions."""
    power = max(1 << (count - 1).bit_length(), _SMALLEST_CUDA_BATCH)
    return power * 3 // 4 if _SMALLEST_CUDA_BATCH < power * 3 // 4 >= count else power


class TorchBackend:
    """A net in torch, on the CPU or on CUDA."""

    def __init__(self, net: Net, device: str) -> None:
        torch.set_num_threads(1)
        self._device = choose_device(device)
        self.name = "cuda" if self._device.type == "cuda" else "torch"
        self.architecture = net.architecture
        self._model = Model.from_net(net).eval().to(self._device)

    def _predict(self, packed: Array) -> Prediction:
        """It may have more rows than `packed`."""
        planes = torch.from_numpy(unpack_planes(packed, self.architecture)).to(self._device).float()
        if self.name == "cuda":
            planes = functional.pad(planes, (0,) * 7 + (padded_length(len(packed)) - len(packed),))
        half = torch.autocast(self._device.type, torch.float16, enabled=self.name == "cuda")
        with torch.inference_mode(), half:
            return self._model.forward(planes)

    def evaluate(self, packed: Array) -> Array:
        return joined_outputs(*(part[: len(packed)].cpu().numpy() for part in self._predict(packed)[:3]))

    def mover_ownership(self, packed: Array) -> Array | None:
        logits = self._predict(packed).ownership_logits
        return None if logits is None else np.asarray(logits[: len(packed)].tanh().cpu().numpy())
