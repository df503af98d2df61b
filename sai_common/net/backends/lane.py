"""One thread's way through a device: its stream, its buffers and its graphs. They outlast a net."""

import copy
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sai_common.base.arrays import Array
from sai_common.net.backends.backend import Say
from sai_common.net.backends.devices import Stream
from sai_common.net.inputs import new_words
from sai_common.net.model import Model
from sai_common.net.outputs import LEAST_LOGIT_STEP, LOGIT_STEPS

SMALLEST_PADDED_BATCH = 8
_TIMED_RUNS = 3
_GRAPH_TOLERANCE = 0.01  # it runs the same kernels, but some add in any order


def padded_length(count: int) -> int:
    """Each shape takes a plan and a graph, so a batch is filled up to 2^n or 1.5 * 2^n positions."""
    power = max(1 << (count - 1).bit_length(), SMALLEST_PADDED_BATCH)
    return power * 3 // 4 if SMALLEST_PADDED_BATCH < power * 3 // 4 >= count else power


def results_of(model: Model, words: Tensor) -> dict[str, Tensor]:
    """All that a caller may ask for. `logits` and `sigmoids` are as `Answers.of` makes them."""
    logits, alpha, beta, ownership_logits = model.heads(model.tower(model.planes_of(words)))
    sigmoids, top = torch.stack([alpha, beta], 1), logits.amax(1, keepdim=True)
    return {
        "outputs": torch.cat([logits, sigmoids], 1),
        "logits": ((logits - top) * LOGIT_STEPS).round().clamp(min=LEAST_LOGIT_STEP).short(),
        "sigmoids": sigmoids + 0 * top,
    } | ({} if ownership_logits is None else {"ownership": ownership_logits.tanh()})


@dataclass
class _Stage:
    """The buffers of one padded length."""

    host_words: Tensor
    words: Tensor
    results: dict[str, Tensor] = field(default_factory=dict)
    host_results: dict[str, Tensor] = field(default_factory=dict)
    graph: Any = None


class Lane:
    """Its graphs read its own copy of the weights, so a new net of the same shape costs one copy."""

    def __init__(self, stream: Stream, say: Say) -> None:
        self._stream, self._say = stream, say
        self._stages: dict[int, _Stage] = {}
        self._source: Model | None = None

    def _use(self, model: Model) -> None:
        if self._source is None:
            self._model = copy.deepcopy(model)
        elif model is not self._source:
            torch._foreach_copy_(list(self._model.parameters()), list(model.parameters()))
        self._source = model

    def _compute(self, stage: _Stage) -> None:
        stage.results = results_of(self._model, stage.words)

    def _seconds(self, work: Callable[[], None]) -> float:
        self._stream.wait()
        start_s = time.monotonic()
        work()
        self._stream.wait()
        return time.monotonic() - start_s

    def _try_a_graph(self, stage: _Stage) -> None:
        """On a real batch, so that the answers can be compared."""
        compute = partial(self._compute, stage)
        plain_s, plain = min(self._seconds(compute) for _ in range(_TIMED_RUNS)), stage.results["outputs"]
        try:
            graph = self._stream.capture(
                compute, next((s.graph for s in self._stages.values() if s.graph), None)
            )
            graph_s = min(self._seconds(graph.replay) for _ in range(_TIMED_RUNS))
            if not torch.allclose(stage.results["outputs"], plain, _GRAPH_TOLERANCE, _GRAPH_TOLERANCE):
                raise RuntimeError("its answers differ")
        except RuntimeError as error:
            self._say(f"a CUDA graph gives way to plain calls: {str(error).splitlines()[0]}")
            return
        stage.graph = graph if graph_s < plain_s else None

    def _new_stage(self, length: int) -> _Stage:
        words = torch.from_numpy(new_words(length, self._model.architecture).view(np.int16))
        return _Stage(self._stream.host_tensor(words), words.to(self._stream.device))

    @torch.no_grad()
    def run(self, model: Model, parts: Sequence[Array], names: Sequence[str]) -> list[Array]:
        """The named results for the words of `parts`. It waits for the device once."""
        count = sum(map(len, parts))
        length = padded_length(count)
        with self._stream.active():
            self._use(model)
            stage = self._stages.get(length) or self._new_stage(length)
            np.concatenate(parts, out=stage.host_words.numpy().view(np.uint16)[:count])
            stage.words.copy_(stage.host_words, non_blocking=True)
            if length not in self._stages and self._stream.is_on_a_gpu:
                self._try_a_graph(stage)
            self._stages[length] = stage
            if stage.graph:
                stage.graph.replay()
            else:
                self._compute(stage)
            for name in names:
                if name not in stage.host_results:
                    stage.host_results[name] = self._stream.host_tensor(stage.results[name])
                stage.host_results[name].copy_(stage.results[name], non_blocking=True)
            self._stream.wait()
        return [stage.host_results[name].numpy()[:count].copy() for name in names]
