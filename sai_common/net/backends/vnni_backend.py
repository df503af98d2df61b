"""Inference in our own VNNI kernels. Calls may overlap."""

import numpy as np

from sai_common.arrays import Array
from sai_common.net.backends.graph import PLANES, TOWER, tower_layer
from sai_common.net.backends.own_tower import OwnTowerBackend
from sai_common.net.backends.quantise import HEADROOM, Calibration, channel_gains, round_layer
from sai_common.net.backends.simd.int8_kernels import Layers, Tower, run_tower
from sai_common.net.backends.simd.layout import (
    aligned,
    aligned_copy,
    board_tiles,
    bordered,
    pack_weights,
    padded_channels,
)
from sai_common.net.backends.simd.pooled_kernels import run_pooled
from sai_common.net.file import Net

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


class VnniBackend(OwnTowerBackend):
    def __init__(self, net: Net, samples: Calibration) -> None:
        super().__init__(net, samples)
        self._tower, self._width = _pack_tower(net, samples), padded_channels(net.architecture.channels)
        if self._head:
            self._chunk = _POOLED_CHUNK_POINTS // net.architecture.points

    def _inputs(self, planes: Array) -> dict[str, Array]:
        count, size, _, plane_count = planes.shape
        cells, on_board = bordered(count, size, plane_count, np.uint8)
        on_board[:] = planes
        points, levels = size * size, bordered(2, size, self._width, np.uint8)[0]
        if self._head:
            stream = aligned((points + 1, self._width), np.float32)
            pools, by_point = self._new_pools(count)
            run_pooled(cells, self._tower, self._head, levels, stream, pools, by_point)
            return self._pooled_inputs(pools, by_point)
        streams = aligned((count * points + 1, self._width), np.float32)
        run_tower(cells, self._tower, levels, streams, points)
        return {TOWER: streams[:-1].reshape(count, size, size, -1)[..., : self.architecture.channels]}
