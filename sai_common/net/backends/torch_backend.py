"""Inference in torch. The CPU and CUDA share this code; only the device and the precision differ."""

import numpy as np
import torch

from sai_common.arrays import Array
from sai_common.errors import SaiError
from sai_common.net.file import Net
from sai_common.net.inputs import unpack_planes
from sai_common.net.model import Model, Prediction


def choose_device(name: str) -> torch.device:
    """`name` is cpu, cuda or auto."""
    if name == "cuda" and not torch.cuda.is_available():
        raise SaiError("CUDA was asked for, but torch finds no CUDA device")
    return torch.device("cuda" if name != "cpu" and torch.cuda.is_available() else "cpu")


class TorchBackend:
    def __init__(self, net: Net, device: str) -> None:
        torch.set_num_threads(1)
        self._device = choose_device(device)
        self.name = "cuda" if self._device.type == "cuda" else "torch"
        self.architecture = net.architecture
        self._model = Model.from_net(net).eval().to(self._device)

    def _predict(self, packed: Array) -> Prediction:
        planes = torch.from_numpy(unpack_planes(packed, self.architecture)).to(self._device).float()
        half = torch.autocast(self._device.type, torch.float16, enabled=self.name == "cuda")
        with torch.inference_mode(), half:
            return self._model.forward(planes)

    def evaluate(self, packed: Array) -> Array:
        logits, alpha, beta, _ = self._predict(packed)
        return np.asarray(torch.cat([logits, alpha[:, None], beta[:, None]], 1).cpu().numpy())

    def mover_ownership(self, packed: Array) -> Array | None:
        logits = self._predict(packed).ownership_logits
        return None if logits is None else np.asarray(logits.tanh().cpu().numpy())
