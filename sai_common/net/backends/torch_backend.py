"""Inference in torch. The CPU and CUDA share this code; only the stream and the precision differ."""

import contextlib
import copy
import math
import time
import weakref
from collections.abc import Iterator, Sequence

import numpy as np
import torch

from sai_common.base.arrays import Array
from sai_common.net.backends import devices
from sai_common.net.backends.backend import Backend, Say
from sai_common.net.backends.checks import checked_positions, disagreement
from sai_common.net.backends.lane import SMALLEST_PADDED_BATCH, Lane, padded_length, results_of
from sai_common.net.file import Net
from sai_common.net.inputs import finished_words
from sai_common.net.model import Model
from sai_common.net.outputs import Answers

_SHORTAGE_S = 60  # after that, whole batches are tried again


class _Lanes:
    """Those of all the nets of one shape, and the longest batch that they have memory for."""

    def __init__(self) -> None:
        self.idle: list[Lane] = []
        self.most_positions, self.is_short_until_s = 0, -math.inf


_LANES = weakref.WeakValueDictionary[object, _Lanes]()


@contextlib.contextmanager
def _plain_memory_errors() -> Iterator[None]:
    try:
        yield
    except torch.OutOfMemoryError as error:
        raise MemoryError(str(error).splitlines()[0]) from None


@torch.no_grad()
def _halved_if_alike(net: Net, exact: Model, device: torch.device, say: Say) -> Model:
    half = copy.deepcopy(exact)
    for layer in net.architecture.tower():
        half.layers[layer.name].half()
    words = torch.from_numpy(finished_words(checked_positions(net), net.architecture).view(np.int16)).to(
        device
    )
    outputs = (results_of(model, words)["outputs"].cpu().numpy() for model in (half, exact))
    if disagreement(*outputs).is_small(net.architecture):
        return half
    say("fp16 would change this net's answers; float takes over")
    return exact


class TorchBackend(Backend):
    """A net in torch, on the CPU or on CUDA. Making one may raise MemoryError."""

    def __init__(self, net: Net, device: str, say: Say = lambda _: None) -> None:
        torch.set_num_threads(1)
        self.name, self.architecture = "cuda" if device == "cuda" else "torch", net.architecture
        self._device, self._say = devices.choose_device(device), say
        self._stream_kind = devices.stream_kind(self._device)
        with _plain_memory_errors():
            model = Model.from_net(net).eval().on(self._device)
            self._model = (
                _halved_if_alike(net, model, self._device, say) if self._stream_kind.is_on_a_gpu else model
            )
        shape = self._stream_kind, net.architecture.model_dump_json(), self._model.tower_type
        self._lanes = _LANES.setdefault(shape, _Lanes())

    def _run_whole(self, parts: Sequence[Array], names: Sequence[str]) -> list[Array]:
        """A lane that fails is dropped, with all its memory."""
        try:
            lane = self._lanes.idle.pop()
        except IndexError:
            lane = Lane(self._stream_kind(self._device), self._say)
        with _plain_memory_errors():
            results = lane.run(self._model, parts, names)
        self._lanes.idle.append(lane)
        return results

    def _run(self, parts: Sequence[Array], *names: str) -> list[Array]:
        count, lanes = sum(map(len, parts)), self._lanes
        if count <= lanes.most_positions or time.monotonic() > lanes.is_short_until_s:
            try:
                return self._run_whole(parts, names)
            except MemoryError:
                if count <= SMALLEST_PADDED_BATCH:
                    raise
            lanes.idle.clear()
            lanes.most_positions = max(padded_length(count) // 2, SMALLEST_PADDED_BATCH)
            lanes.is_short_until_s = time.monotonic() + _SHORTAGE_S
            self._say(f"the device's memory ran out; batches are split at {lanes.most_positions} positions")
        halves = [self._run([half], *names) for half in np.array_split(np.concatenate(parts), 2)]
        return [np.concatenate(results) for results in zip(*halves, strict=True)]

    def evaluate_words(self, words: Array) -> Array:
        return self._run([words], "outputs")[0]

    def _mover_ownership(self, words: Array) -> Array:
        return self._run([words], "ownership")[0]

    def answer(self, parts: Sequence[Array]) -> Answers:
        return Answers(*self._run(parts, *Answers._fields))
