"""Inference in ONNX Runtime, in float or int8. Each call uses one thread, and calls may overlap."""

from typing import Any

import numpy as np
import onnxruntime

from sai_common.arrays import Array
from sai_common.net.file import Net
from sai_common.net.graph import OUTPUTS, OWNERSHIP, PLANES, Graph, add_float_tower, add_heads, input_channels
from sai_common.net.inputs import unpack_planes
from sai_common.net.int8 import Ranges, add_int8_tower

_CHUNK_ACTIVATIONS = 2**18  # a longer batch is cut up, so that its activations stay in the core's cache


def _session(model: bytes) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every batch length
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def measure_ranges(net: Net, packed: Array) -> Ranges:
    graph = Graph(net)
    _, activations = add_float_tower(graph)
    session = _session(graph.serialise(list(activations.values())))
    planes = unpack_planes(packed, net.architecture, input_channels(net))
    extremes = []
    for start in range(0, len(planes), 16):
        values = session.run(None, {PLANES: planes[start : start + 16]})
        extremes.append(
            [(value.min(axis=0).min(axis=(1, 2)), value.max(axis=0).max(axis=(1, 2))) for value in values]
        )
    found = np.array(extremes)  # [chunk, activation, low or high, channel]
    return {
        name: np.stack([found[:, index, 0].min(axis=0), found[:, index, 1].max(axis=0)])
        for index, name in enumerate(activations)
    }


class OnnxBackend:
    def __init__(self, net: Net, int8_ranges: Ranges | None = None, top_weight: int = 127) -> None:
        self.name = "float" if int8_ranges is None else "int8"
        self.architecture = net.architecture
        self._channels = input_channels(net)
        self._chunk = max(1, _CHUNK_ACTIVATIONS // (net.architecture.points * net.architecture.channels))
        graph = Graph(net)
        tower = (
            add_float_tower(graph)[0]
            if int8_ranges is None
            else add_int8_tower(graph, int8_ranges, top_weight)
        )
        self._session = _session(graph.serialise(add_heads(graph, tower)))

    def _run(self, output: str, packed: Array) -> Array:
        planes = unpack_planes(packed, self.architecture, self._channels)
        chunks = np.array_split(planes, -(-len(planes) // self._chunk))
        return np.concatenate([self._session.run([output], {PLANES: chunk})[0] for chunk in chunks])

    def evaluate(self, packed: Array) -> Array:
        return self._run(OUTPUTS, packed)

    def mover_ownership(self, packed: Array) -> Array | None:
        return self._run(OWNERSHIP, packed) if self.architecture.head == "pooled" else None
