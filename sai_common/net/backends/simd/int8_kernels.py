"""The tower for inference, with VNNI. The skip connections stay in float, so rounding does not pile up."""

from typing import NamedTuple

from llvmlite import ir

from sai_common.arrays import Array
from sai_common.jit import kernel
from sai_common.net.backends.simd.emitter import FLOATS, LANES, WORDS, Emitter, Memory, Value, emitted
from sai_common.net.backends.simd.layout import Tiles
from sai_common.net.backends.simd.sums import INDEX, INT8, convolve_tile

_INNER, _STARTS_STREAM, _ADDS_TO_STREAM = _ROLES = 0, 1, 2


class Layers(NamedTuple):
    weights: Array  # from `pack_weights`
    scales: Array  # float32 [layer, 3, channel]: the sums' multiplier, the bias, output levels for a unit


class Tower(NamedTuple):
    stem: Layers
    blocks: Layers
    tiles: Tiles


def _as_levels(emit: Emitter, values: Value, levels_per_unit: Value) -> Value:
    levels = emit.call("llvm.fma.v16f32", FLOATS, values, levels_per_unit, FLOATS([0.5] * LANES))
    whole = emit.builder.fptosi(emit.clamp(levels, "<", 255.0), WORDS)
    return emit.builder.trunc(whole, ir.VectorType(ir.IntType(8), LANES))


@emitted
def _run_tile(
    emit: Emitter,
    source: Memory,
    target: Memory,
    stream: Memory,
    weights: Memory,
    scales: Memory,
    cells: Memory,
    points: Memory,
    kernel_rows: Memory,
    row_cells: Value,
    first_channel: Value,
    role: Value,
) -> None:
    for sums in convolve_tile(emit, INT8, source, weights, cells, kernel_rows, row_cells):
        for case in emit.cases(role, _ROLES):
            for place, lane, total in sums:
                point, channel = points.load(INDEX, place), emit.offset(first_channel, lane)
                worth, bias, levels_per_unit = (scales.load(FLOATS, row, channel) for row in range(3))
                values = emit.call("llvm.fma.v16f32", FLOATS, emit.builder.sitofp(total, FLOATS), worth, bias)
                if case == _ADDS_TO_STREAM:
                    values = emit.builder.fadd(values, stream.load(FLOATS, point, channel))
                values = emit.clamp(values, ">", 0.0)
                if case != _INNER:
                    stream.store(values, point, channel)
                target.store(_as_levels(emit, values, levels_per_unit), cells.load(INDEX, place), channel)


@kernel
def _run_layer(
    source: Array, target: Array, stream: Array, layers: Layers, layer: int, role: int, tiles: Tiles
) -> None:
    for group in range(layers.weights.shape[1]):
        arrays = source, target, stream, layers.weights[layer, group], layers.scales[layer]
        for tile in range(len(tiles.cells)):
            place = tiles.cells[tile], tiles.points[tile], tiles.kernel_rows[tile], tiles.row_cells
            _run_tile((*arrays, *place, group * layers.weights.shape[4], role))


@kernel
def run_position(planes: Array, tower: Tower, levels: Array, stream: Array) -> None:
    """From uint8 `planes` [cell, plane] to float32 `stream` [point, channel], with its spare point.

    `levels` is uint8 [2, cell, channel], scratch space with a border of zeros.
    """
    outer, inner = levels[0], levels[1]
    _run_layer(planes, outer, stream, tower.stem, 0, _STARTS_STREAM, tower.tiles)
    for layer in range(0, len(tower.blocks.weights), 2):
        _run_layer(outer, inner, stream, tower.blocks, layer, _INNER, tower.tiles)
        _run_layer(inner, outer, stream, tower.blocks, layer + 1, _ADDS_TO_STREAM, tower.tiles)


@kernel
def run_tower(planes: Array, tower: Tower, levels: Array, streams: Array, points: int) -> None:
    """Many positions. Their streams follow each other, and each overwrites the spare point of the last."""
    for position in range(len(planes)):
        run_position(planes[position], tower, levels, streams[position * points :])
