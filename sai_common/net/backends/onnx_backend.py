"""Inference in ONNX Runtime, in float or int8. Each call uses one thread, and calls may overlap."""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnxruntime

from sai_common.base.arrays import Array
from sai_common.net.backends.backend import Backend
from sai_common.net.backends.graph import (
    OUTPUTS,
    OWNERSHIP,
    TOWER,
    Graph,
    add_float_tower,
    add_heads,
    input_channels,
)
from sai_common.net.backends.int8 import add_int8_tower
from sai_common.net.backends.quantise import Activation, Calibration
from sai_common.net.file import Net
from sai_common.net.inputs import expand_words, unpack_planes
from sai_common.net.tower import PLANES

_CHUNK_ACTIVATIONS = 2**17  # a longer batch is cut up, so that its activations stay in the core's cache


def _session(model: bytes) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every batch length
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def calibrate(net: Net, packed: Array) -> Calibration:
    graph = Graph(net)
    _, activations = add_float_tower(graph)
    session = _session(graph.serialise(list(activations.values())))
    planes = unpack_planes(packed, net.architecture, input_channels(net))
    summaries: list[list[tuple[Array, Array, Array]]] = [[] for _ in activations]
    for start in range(0, len(planes), 16):
        values = session.run(None, {PLANES: planes[start : start + 16]})
        for chunks, value in zip(summaries, values, strict=True):
            chunks.append((value.min(axis=0), value.max(axis=0), value.sum(axis=0)))
    calibration = {}
    for name, chunks in zip(activations, summaries, strict=True):
        lows, highs, sums = np.stack(chunks, axis=1)  # each is [chunk, channel, y, x]
        calibration[name] = Activation(
            lows.min(axis=(0, 2, 3)), highs.max(axis=(0, 2, 3)), sums.sum(0) / len(planes)
        )
    return calibration


def heads_alone(net: Net) -> Callable[[Array], Array]:
    """From the tower's output [position, point, channel] to the net's."""
    graph, size = Graph(net), net.architecture.board
    session = _session(graph.serialise(add_heads(graph, TOWER), (TOWER,)))
    return lambda tower: session.run([OUTPUTS], {TOWER: tower.reshape(len(tower), size, size, -1)})[0]


class OnnxBackend(Backend):
    """A net in ONNX Runtime: in int8 if it is given a calibration, and else in float."""

    def __init__(self, net: Net, int8: Calibration | None = None, top_weight: int = 127) -> None:
        self.name = "float" if int8 is None else "int8"
        self.architecture = net.architecture
        self._channels = input_channels(net)
        self._chunk = max(1, _CHUNK_ACTIVATIONS // (net.architecture.points * net.architecture.channels))
        graph = Graph(net)
        tower = add_float_tower(graph)[0] if int8 is None else add_int8_tower(graph, int8, top_weight)
        self._session = _session(graph.serialise(add_heads(graph, tower)))

    def _run(self, output: str, words: Array) -> Array:
        planes = expand_words(words, self.architecture, self._channels)
        if len(planes) <= self._chunk:
            return np.asarray(self._session.run([output], {PLANES: planes})[0])
        chunks = np.array_split(planes, -(-len(planes) // self._chunk))
        return np.concatenate([self._session.run([output], {PLANES: chunk})[0] for chunk in chunks])

    def evaluate_words(self, words: Array) -> Array:
        return self._run(OUTPUTS, words)

    def _mover_ownership(self, words: Array) -> Array:
        return self._run(OWNERSHIP, words)
