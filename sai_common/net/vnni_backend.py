"""Inference in our own VNNI kernels. ONNX Runtime finishes the heads. Calls may overlap."""

import numpy as np

from sai_common.arrays import Array
from sai_common.net.file import Net
from sai_common.net.graph import (
    BY_POINT,
    PLANES,
    POOLS,
    TOWER,
    Graph,
    add_heads,
    add_pooled_outputs,
    tower_layer,
)
from sai_common.net.onnx_backend import OnnxBackend
from sai_common.net.quantise import HEADROOM, Calibration, channel_gains, round_layer
from sai_common.simd.int8_kernels import Layers, Tower, run_tower
from sai_common.simd.layout import aligned, aligned_copy, board_tiles, bordered, pack_weights, padded_channels
from sai_common.simd.pooled_kernels import HEAD_LANES, VALUE_CHANNELS, Head, run_pooled

_POOLED_CHUNK_POINTS = 2**16  # few chunks, because each waits for the GIL


def _units_per_level(samples: Calibration, activation: str) -> Array:
    high = samples[activation].high
    return np.ones_like(high) if activation == PLANES else channel_gains(high) * HEADROOM / 255


def _pack_layers(net: Net, samples: Calibration, steps: list[tuple[str, str, str]]) -> Layers:
    """Each step names a layer's input, the layer, and its output."""
    padding, weights, scales = padded_channels(net.architecture.channels) - net.architecture.channels, [], []
    for source, name, target in steps:
        layer = round_layer(*tower_layer(net, name), samples[source], _units_per_level(samples, source))
        weights.append(
            np.pad(layer.weights, ((0, padding), (0, padding * (source != PLANES)), (0, 0), (0, 0)))
        )
        scales.append([layer.steps, layer.bias, 1 / _units_per_level(samples, target)])
    padded_scales = np.pad(np.array(scales, np.float32), ((0, 0), (0, 0), (0, padding)))
    return Layers(pack_weights(np.stack(weights).transpose(0, 1, 3, 4, 2)), aligned_copy(padded_scales))


def _pack_tower(net: Net, samples: Calibration) -> Tower:
    steps, source = [], "stem"
    for block in (f"block{index}" for index in range(net.architecture.blocks)):
        first = f"{block}_first"
        steps += [(source, first, first), (first, f"{block}_second", block)]
        source = block
    stem = _pack_layers(net, samples, [(PLANES, "stem", "stem")])
    return Tower(stem, _pack_layers(net, samples, steps), board_tiles(net.architecture.board))


def _pack_head(net: Net) -> Head:
    weights, bias = map(np.concatenate, zip(net.layer("value_conv"), net.layer("point_out"), strict=True))
    padding = (0, HEAD_LANES - len(bias))
    return Head(aligned_copy(np.pad(weights[:, :, 0, 0].T, ((0, 0), padding))), np.pad(bias, padding))


class VnniBackend(OnnxBackend):
    def __init__(self, net: Net, samples: Calibration) -> None:
        architecture = net.architecture
        self._tower, self._width = _pack_tower(net, samples), padded_channels(architecture.channels)
        is_pooled = architecture.head == "pooled" and architecture.value_channels == VALUE_CHANNELS
        self._head = _pack_head(net) if is_pooled else None
        super().__init__(net, samples)
        if is_pooled:
            self._chunk = _POOLED_CHUNK_POINTS // architecture.points

    def _model(self, graph: Graph, int8: Calibration | None, top_weight: int) -> bytes:
        if self._head:
            return graph.serialise(add_pooled_outputs(graph, POOLS, BY_POINT), (POOLS, BY_POINT))
        return graph.serialise(add_heads(graph, TOWER), (TOWER,))

    def _inputs(self, planes: Array) -> dict[str, Array]:
        count, size, _, plane_count = planes.shape
        cells, on_board = bordered(count, size, plane_count, np.uint8)
        on_board[:] = planes
        points, levels = size * size, bordered(2, size, self._width, np.uint8)[0]
        if self._head:
            stream = aligned((points + 1, self._width), np.float32)
            pools, by_point = (
                np.zeros((count, 2, VALUE_CHANNELS), np.float32),
                np.empty((count, points, 2), np.float32),
            )
            run_pooled(cells, self._tower, self._head, levels, stream, pools, by_point)
            pools[:, 0] /= points
            return {POOLS: pools.reshape(count, -1), BY_POINT: by_point}
        streams = aligned((count * points + 1, self._width), np.float32)
        run_tower(cells, self._tower, levels, streams, points)
        return {TOWER: streams[:-1].reshape(count, size, size, -1)[..., : self.architecture.channels]}
