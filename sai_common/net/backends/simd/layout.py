"""Where points, channels and weights lie in memory.

A value of the tower is float32 [position, group, row, column, channel of the group]. Its rows and columns are
the board's, filled up to whole tiles, within a border. All that is off the board stays 0.
"""

import math
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.processors import Processor
from sai_common.net.backends.simd.emitter import Number

GROUP = 16
"""Channels that lie together. In float they fill a line of the cache."""
_LINE_BYTES = 64

# A step's fields. Python fills them with arrays and integers, and its kernel finds Addresses and Numbers.
Buffer: TypeAlias = Annotated[Any, "buffer"]
Count: TypeAlias = Annotated[Any, "count"]


class Grid(NamedTuple):
    """One board's shape in memory."""

    size: Count
    tile_side: Count
    row_words: Count
    group_words: Count
    tiles_a_position: Count
    tiles: Buffer  # int32 [tile, field of TILE_FIELDS], position after position


TILE_FIELDS = ("position", "corner_words", "rows", "columns")
"""How far it lies from the first tile, and how much of it is on the board."""


class Values(NamedTuple):
    """One value of the tower, for some positions."""

    cells: Buffer
    groups: Count

    def position_words(self, grid: Grid) -> Number:
        """In a kernel: how far apart two positions lie."""
        words: Number = self.groups * grid.group_words
        return words

    def group_words(self, grid: Grid, position: Number, group: Number | int) -> Number:
        """In a kernel: the offset of a group's first point."""
        words: Number = (position * self.groups + group) * grid.group_words + grid.row_words + GROUP
        return words


class Rows(NamedTuple):
    """float32 [position, channel]. With a stride of 0, one row serves every position."""

    channels: Buffer
    stride_words: Count

    @classmethod
    def of(cls, rows: Array) -> "Rows":
        return cls(rows, rows.shape[1] if rows.ndim > 1 else 0)


def aligned(shape: tuple[int, ...], kind: Any = np.float32) -> Array:
    """Like `np.zeros`. A vector that straddles two lines of the cache would cost two loads."""
    length = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.zeros(length + _LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % _LINE_BYTES
    return np.asarray(raw[start : start + length].view(kind).reshape(shape))


def padded(values: Array, *shape: int) -> Array:
    """An aligned copy, filled up with zeros to `shape`."""
    copy = aligned(shape or values.shape, values.dtype)
    copy[tuple(map(slice, values.shape))] = values
    return copy


def new_grid(size: int, tile_side: int, positions: int) -> Grid:
    starts = range(0, size, tile_side)
    cells = len(starts) * tile_side + 2
    tiles = [
        (position, (y * cells + x) * GROUP, min(tile_side, size - y), min(tile_side, size - x))
        for position in range(positions)
        for y in starts
        for x in starts
    ]
    return Grid(size, tile_side, cells * GROUP, cells**2 * GROUP, len(starts) ** 2, np.array(tiles, np.int32))


def new_values(grid: Grid, positions: int, channels: int) -> Values:
    cells, groups = grid.row_words // GROUP, channels // GROUP
    return Values(aligned((positions, groups, cells, cells, GROUP)), groups)


def on_board(values: Values, grid: Grid) -> Array:
    """A view [position, y, x, group, channel of the group]."""
    return np.asarray(np.moveaxis(values.cells[:, :, 1 : grid.size + 1, 1 : grid.size + 1], 1, 3))


def whole_groups(channels: int) -> int:
    return channels + -channels % GROUP


def panel_groups(channels: int, processor: Processor) -> int:
    """Output channels are computed a panel at a time. This is the width that wastes least."""
    return min(processor.panel_widths, key=lambda groups: -channels % (groups * GROUP))


def whole_panels(channels: int, processor: Processor) -> int:
    channels = whole_groups(channels)
    return channels + -channels % (panel_groups(channels, processor) * GROUP)


def in_panels(matrices: Array, groups: int) -> Array:
    """From [matrix, input, output] to [panel, matrix, input, output of the panel]."""
    return padded(np.moveaxis(matrices.reshape(*matrices.shape[:2], -1, groups * GROUP), 2, 0))
