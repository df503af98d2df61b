"""A convolution and its two gradients, for training.

Activations and their gradients are [position, cell, channel], in bf16 held as int16.
"""

from typing import NamedTuple

from llvmlite import ir

from sai_common.arrays import Array
from sai_common.jit import kernel
from sai_common.net.backends.simd.emitter import FLOATS, LANES, WORD, WORDS, Emitter, Memory, Value, emitted
from sai_common.net.backends.simd.layout import Tiles
from sai_common.net.backends.simd.sums import BF16, INDEX, Sums, convolve_tile, group_vectors

_INPUTS_AT_ONCE = 8
_TWO_ONES = 0x3F80_3F80
_HALVES = ir.VectorType(ir.IntType(16), LANES)


def _widened(emit: Emitter, halves: Value) -> Value:
    return emit.builder.bitcast(
        emit.builder.shl(emit.builder.zext(halves, WORDS), WORDS([16] * LANES)), FLOATS
    )


def _rounded(emit: Emitter, values: Value) -> Value:
    return emit.call("llvm.x86.avx512bf16.cvtneps2bf16.512", _HALVES, values)


@emitted
def _forward_tile(
    emit: Emitter,
    source: Memory,
    skip: Memory,
    target: Memory,
    bias: Memory,
    weights: Memory,
    cells: Memory,
    kernel_rows: Memory,
    row_cells: Value,
    first_channel: Value,
) -> None:
    for sums in convolve_tile(emit, BF16, source, weights, cells, kernel_rows, row_cells):
        for place, lane, total in sums:
            cell, channel = cells.load(INDEX, place), emit.offset(first_channel, lane)
            added = emit.builder.fadd(
                bias.load(FLOATS, channel), _widened(emit, skip.load(_HALVES, cell, channel))
            )
            target.store(_rounded(emit, emit.clamp(emit.builder.fadd(total, added), ">", 0.0)), cell, channel)


@emitted
def _backward_tile(
    emit: Emitter,
    source: Memory,
    skip: Memory,
    target: Memory,
    activations: Memory,
    weights: Memory,
    cells: Memory,
    kernel_rows: Memory,
    row_cells: Value,
    first_channel: Value,
) -> None:
    for sums in convolve_tile(emit, BF16, source, weights, cells, kernel_rows, row_cells):
        for place, lane, total in sums:
            cell, channel = cells.load(INDEX, place), emit.offset(first_channel, lane)
            values = emit.builder.fadd(total, _widened(emit, skip.load(_HALVES, cell, channel)))
            is_active = emit.builder.icmp_signed(">", activations.load(_HALVES, cell, channel), _HALVES(None))
            target.store(emit.builder.select(is_active, _rounded(emit, values), _HALVES(None)), cell, channel)


@emitted
def _add_tap_gradient(
    emit: Emitter,
    inputs: Memory,
    gradients: Memory,
    totals: Memory,
    size: Value,
    width: Value,
    tap_y: Value,
    tap_x: Value,
    first_input: Value,
    first_output: Value,
) -> None:
    """For _INPUTS_AT_ONCE inputs and `width` outputs of `totals` [in, out]. Taps are from -1 to 1."""
    builder, row_cells = emit.builder, emit.offset(size, 2)

    def on_board(tap: Value) -> tuple[Value, Value]:
        """The rows or columns of cells from which the tap reaches a point."""
        before, after = (builder.zext(builder.icmp_signed(sign, tap, INDEX(0)), INDEX) for sign in "<>")
        return emit.offset(1, before), builder.sub(emit.offset(1, size), after)

    to_tap = emit.offset(tap_x, tap_y, row_cells)
    for vectors in group_vectors(emit, width):
        sums = Sums(emit, BF16, _INPUTS_AT_ONCE, vectors)
        with emit.loop(*on_board(tap_y)) as y, emit.loop(*on_board(tap_x)) as x:
            cell = emit.offset(x, y, row_cells)
            first = inputs.address(WORD, emit.offset(cell, to_tap), first_input)
            words = [builder.load(builder.gep(first, [INDEX(row)])) for row in range(_INPUTS_AT_ONCE)]
            sums.add(words, gradients.address(WORDS, cell, first_output))
        for row, lane, total in sums:
            place = emit.offset(first_input, row), emit.offset(first_output, lane)
            totals.store(builder.fadd(total, totals.load(FLOATS, *place)), *place)


@kernel
def forward(source: Array, skip: Array, target: Array, bias: Array, weights: Array, tiles: Tiles) -> None:
    """`target` = ReLU(`source` convolved + `bias` + `skip`). A `skip` of one position serves them all."""
    for position in range(len(source)):
        arrays = source[position], skip[position % len(skip)], target[position], bias
        for group in range(len(weights)):
            for tile in range(len(tiles.cells)):
                place = tiles.cells[tile], tiles.kernel_rows[tile], tiles.row_cells, group * weights.shape[3]
                _forward_tile((*arrays, weights[group], *place))


@kernel
def backward(
    source: Array, skip: Array, target: Array, activations: Array, weights: Array, tiles: Tiles
) -> None:
    """`target` = `source` convolved + `skip`, but 0 where the ReLU that made `activations` was off."""
    for position in range(len(source)):
        arrays = source[position], skip[position % len(skip)], target[position], activations[position]
        for group in range(len(weights)):
            for tile in range(len(tiles.cells)):
                place = tiles.cells[tile], tiles.kernel_rows[tile], tiles.row_cells, group * weights.shape[3]
                _backward_tile((*arrays, weights[group], *place))


@emitted
def _interleave(emit: Emitter, low: Memory, high: Memory, words: Memory) -> None:
    """The instruction adds up the two halves of a word, so they are made two positions of one channel."""
    builder = emit.builder
    with emit.loop(0, builder.udiv(builder.mul(words.length(0), words.length(1)), INDEX(LANES))) as vector:
        start = emit.offset(0, vector, LANES)
        first, second = (builder.zext(half.load(_HALVES, 0, start), WORDS) for half in (low, high))
        words.store(builder.or_(first, builder.shl(second, WORDS([16] * LANES))), 0, start)


@emitted
def _add_bias_gradient(emit: Emitter, gradients: Memory, totals: Memory, size: Value, channel: Value) -> None:
    """For one vector of channels."""
    sums, row_cells = Sums(emit, BF16, 1, 1), emit.offset(size, 2)
    with emit.loop(row_cells, emit.offset(row_cells, size, row_cells)) as cell:
        sums.add([WORD(_TWO_ONES)], gradients.address(WORDS, cell, channel))
    for _, _, total in sums:
        totals.store(emit.builder.fadd(total, totals.load(FLOATS, channel)), channel)


class LayerGradients(NamedTuple):
    weights: Array  # float32 [y, x, in, out]
    bias: Array  # float32 [out]
    paired_inputs: Array  # uint32 [cell, in]: scratch space
    paired_outputs: Array  # uint32 [cell, out]: scratch space


@kernel
def add_layer_gradients(inputs: Array, outputs: Array, size: int, width: int, totals: LayerGradients) -> None:
    """From a layer's inputs and the gradients of its outputs, for an even number of positions."""
    for first in range(0, len(inputs), 2):
        _interleave((inputs[first], inputs[first + 1], totals.paired_inputs))
        _interleave((outputs[first], outputs[first + 1], totals.paired_outputs))
        for channel in range(0, len(totals.bias), LANES):
            _add_bias_gradient((totals.paired_outputs, totals.bias, size, channel))
        for first_output in range(0, len(totals.bias), width):
            for tap in range(9):
                y, x = divmod(tap, 3)
                arrays = totals.paired_inputs, totals.paired_outputs, totals.weights[y, x]
                for first_input in range(0, inputs.shape[2], _INPUTS_AT_ONCE):
                    _add_tap_gradient((*arrays, size, width, y - 1, x - 1, first_input, first_output))
