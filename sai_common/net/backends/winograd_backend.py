"""Inference in our own float kernels. Calls may overlap."""

import numpy as np

from sai_common.arrays import Array
from sai_common.net.backends.graph import TOWER
from sai_common.net.backends.own_tower import OwnTowerBackend
from sai_common.net.backends.simd import float_kernels
from sai_common.net.backends.simd.emitter import LANES
from sai_common.net.backends.simd.layout import aligned, aligned_copy, board_tiles
from sai_common.net.backends.simd.pooled_kernels import pool_streams
from sai_common.net.backends.simd.winograd import CHUNK_POSITIONS, basis, new_space
from sai_common.net.file import Net

_CHUNKS_AT_ONCE = 3  # more would leave the cache, and fewer would read the weights more often


def _spectra(weight: Array, size: int) -> Array:
    """From [out, in, y, x]."""
    spectra = np.einsum(
        "pt,oit->pio", basis(size).spread_kernel, weight.reshape(*weight.shape[:2], 9), optimize=True
    )
    return np.asarray(spectra.reshape(size + 2, size + 2, *spectra.shape[1:]), np.float32)


class WinogradBackend(OwnTowerBackend):
    def __init__(self, net: Net) -> None:
        super().__init__(net)
        architecture, (stem_weight, self._stem_bias) = net.architecture, net.layer("stem")
        self._chunk, self._tiles = _CHUNKS_AT_ONCE * CHUNK_POSITIONS, board_tiles(architecture.board)
        padding = -stem_weight.shape[1] % LANES
        self._channels = stem_weight.shape[1] + padding
        stem_weight = np.pad(stem_weight, ((0, 0), (0, padding), (0, 0), (0, 0)))
        self._stem = aligned_copy(_spectra(stem_weight, architecture.board))
        blocks = [net.layer(name) for name in architecture.layers() if name.startswith("block")]
        self._weights = aligned_copy(np.stack([_spectra(weight, architecture.board) for weight, _ in blocks]))
        self._biases = np.stack([bias for _, bias in blocks])

    def _inputs(self, planes: Array) -> dict[str, Array]:
        size, channels = self.architecture.board, self.architecture.channels
        space = new_space(size, max(channels, self._channels))
        points, count = size * size, len(planes)
        streams = aligned((3 * count * points + 1, channels), np.float32)  # with the head's spare point
        towers = streams[:-1].reshape(3, count, size, size, channels)
        no_skip = np.zeros((1, size, size, channels), np.float32)
        float_kernels.forward(
            planes.astype(np.float32), no_skip, towers[0], self._stem, self._stem_bias, space
        )
        last = float_kernels.run_blocks(towers, no_skip, self._weights, self._biases, space)
        if not self._head:
            return {TOWER: towers[last]}
        pools, by_point = self._new_pools(count)
        pool_streams(streams[last * count * points :], self._head, self._tiles, pools, by_point)
        return self._pooled_inputs(pools, by_point)
