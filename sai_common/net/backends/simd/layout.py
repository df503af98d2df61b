"""Where points, channels and weights lie in memory.

A position is [cell, channel]. Its cells are the board's points with a border of zeros, row after row, so the
three taps of a kernel row are one run of bytes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sai_common.arrays import Array
from sai_common.net.backends.simd.emitter import LANES

TILE_POINTS = 7
GROUP_VECTORS = (3, 2)
"""Vectors of output channels that are computed together. More of them need fewer loads for each product."""
_CACHE_LINE_BYTES = 64


class Tiles(NamedTuple):
    """The board in runs of TILE_POINTS points. The last is filled up with a spare point beyond the border."""

    cells: Array  # int64 [tile, place]
    points: Array  # int64 [tile, place]
    kernel_rows: Array  # int64 [tile, start or end]: the other rows would meet only the border
    row_cells: int


def board_tiles(size: int) -> Tiles:
    count = -(-size * size // TILE_POINTS)
    points = np.arange(count * TILE_POINTS).clip(max=size * size).reshape(count, TILE_POINTS)
    rows, columns = np.divmod(points, size)
    cells = (np.where(rows < size, rows, size + 1) + 1) * (size + 2) + columns + 1
    kernel_rows = np.stack([rows.max(axis=1) == 0, 3 - (rows.min(axis=1) == size - 1)], axis=1)
    return Tiles(cells, points, kernel_rows, size + 2)


def aligned(shape: tuple[int, ...], kind: Any) -> Array:
    """Like `np.empty`. A vector that straddles two cache lines would cost two loads."""
    length = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.empty(length + _CACHE_LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE_BYTES
    return np.asarray(raw[start : start + length].view(kind).reshape(shape))


def aligned_copy(values: Array) -> Array:
    copy = aligned(values.shape, values.dtype)
    copy[:] = values
    return copy


def bordered(count: int, size: int, channels: int, kind: Any) -> tuple[Array, Array]:
    """Zeroed positions [position, cell, channel], and a view of their points [position, y, x, channel]."""
    rows = size + 2 + 2 * bool(size * size % TILE_POINTS)
    whole = aligned((count, rows, size + 2, channels), kind)
    whole.fill(0)
    return whole.reshape(count, -1, channels), whole[:, 1 : size + 1, 1:-1]


def group_width(channels: int) -> int:
    """The width that wastes least."""
    return min((vectors * LANES for vectors in GROUP_VECTORS), key=lambda width: -channels % width)


def padded_channels(channels: int) -> int:
    return channels + -channels % group_width(channels)


def pack_weights(weights: Array) -> Array:
    """[layer, out, y, x, in] to int32 [layer, group, y, step, out of the group]. A step is 4 bytes."""
    layers, channels = weights.shape[:2]
    words = np.ascontiguousarray(weights).view(np.int32)
    by_group = words.reshape(layers, -1, group_width(channels), 3, 3 * words.shape[-1]).transpose(
        0, 1, 3, 4, 2
    )
    return aligned_copy(by_group)
