"""A net's tower, rounded and packed for the VNNI kernels."""

import numpy as np

from sai_common.arrays import Array
from sai_common.net.file import Net
from sai_common.net.graph import PLANES, tower_layer
from sai_common.net.quantise import HEADROOM, Calibration, channel_gains, round_layer
from sai_common.simd.int8_kernels import Layers, run_tower
from sai_common.simd.layout import aligned, board_tiles, bordered, pack_weights, padded_channels


class VnniTower:
    def __init__(self, net: Net, samples: Calibration) -> None:
        self._net, self._samples = net, samples
        self._channels = padded_channels(net.architecture.channels)
        self._tiles = board_tiles(net.architecture.board)
        steps, source = [], "stem"
        for block in (f"block{index}" for index in range(net.architecture.blocks)):
            first = f"{block}_first"
            steps += [(source, first, first), (first, f"{block}_second", block)]
            source = block
        self._stem, self._blocks = self._pack([(PLANES, "stem", "stem")]), self._pack(steps)

    def _units_per_level(self, activation: str) -> Array:
        high = self._samples[activation].high
        return np.ones_like(high) if activation == PLANES else channel_gains(high) * HEADROOM / 255

    def _rounded(self, source: str, name: str, target: str) -> tuple[Array, Array]:
        layer = round_layer(
            *tower_layer(self._net, name), self._samples[source], self._units_per_level(source)
        )
        padding = self._channels - len(layer.bias)
        weights = np.pad(layer.weights, ((0, padding), (0, padding * (source != PLANES)), (0, 0), (0, 0)))
        scales = np.stack([layer.steps, layer.bias, 1 / self._units_per_level(target)])
        return weights.transpose(0, 2, 3, 1), np.pad(scales, ((0, 0), (0, padding)))

    def _pack(self, steps: list[tuple[str, str, str]]) -> Layers:
        """Each step names a layer's input, the layer, and its output."""
        weights, scales = zip(*(self._rounded(*step) for step in steps), strict=True)
        all_scales = np.stack(scales, out=aligned((len(steps), *scales[0].shape), np.float32))
        return Layers(pack_weights(np.stack(weights)), all_scales)

    def run(self, planes: Array) -> Array:
        """uint8 [position, y, x, plane] to float32 [position, y, x, channel]. Calls may overlap."""
        count, size, _, plane_count = planes.shape
        cells, points = bordered(count, size, plane_count, np.uint8)
        points[:] = planes
        levels, _ = bordered(2, size, self._channels, np.uint8)
        streams = aligned((count * size * size + 1, self._channels), np.float32)[:-1].reshape(
            count, size * size, -1
        )
        run_tower(cells, self._stem, self._blocks, self._tiles, levels, streams)
        return streams.reshape(count, size, size, -1)[..., : self._net.architecture.channels]
