"""Winograd convolutions and their gradients in float, for processors without int8 or bf16 dot products.

Activations are float32 [position, y, x, channel], with channels in whole vectors. A layer's `weights` are its
kernels' spectra, [place, place, in, out].
"""

from sai_common.arrays import Array
from sai_common.jit import kernel
from sai_common.net.backends.simd.emitter import FLOATS, LANES, WORD, WORDS, Emitter, Memory, Value, emitted
from sai_common.net.backends.simd.sums import FLOAT, INDEX, Sums
from sai_common.net.backends.simd.winograd import CHUNK_POSITIONS, Space
from sai_common.net.backends.simd.winograd_transforms import gather, gather_gradient, spread, spread_gradient

_MOST_ROWS = 6  # twelve of AVX2's sixteen registers


@emitted
def _multiply_rows(
    emit: Emitter, left: Memory, right: Memory, out: Memory, first_row: Value, row_count: Value, adds: Value
) -> None:
    builder = emit.builder
    for count in emit.cases(row_count, range(1, _MOST_ROWS + 1)):
        rows = [emit.offset(first_row, row) for row in range(count)]
        with emit.loop(0, builder.udiv(out.length(1), INDEX(LANES))) as vector:
            column, sums = emit.offset(0, vector, LANES), Sums(emit, FLOAT, count, 1)
            with emit.loop(0, left.length(1)) as step:
                sums.add([left.load(WORD, row, step) for row in rows], right.address(WORDS, step, column))
                right.prefetch(emit.offset(step, right.length(0)), column)  # the next place's matrix
            for case in emit.cases(adds, (0, 1)):
                for row, _, total in sums:
                    value = builder.fadd(total, out.load(FLOATS, rows[row], column)) if case else total
                    out.store(value, rows[row], column)


@kernel
def _multiply(left: Array, right: Array, out: Array, adds: int = 0) -> None:
    """`out` = `left` @ `right`, or with `adds` +=."""
    row = 0
    for blocks_left in range(-(-len(out) // _MOST_ROWS), 0, -1):
        count = (len(out) - row) // blocks_left
        _multiply_rows((left, right, out, row, count, adds))
        row += count


@emitted
def _activate(emit: Emitter, values: Memory, bias: Memory, skip: Memory) -> None:
    builder = emit.builder
    with emit.loop(0, builder.udiv(bias.length(0), INDEX(LANES))) as vector:
        channel = emit.offset(0, vector, LANES)
        with emit.loop(0, values.length(0)) as y, emit.loop(0, values.length(1)) as x:
            added = builder.fadd(bias.load(FLOATS, channel), skip.load(FLOATS, y, x, channel))
            total = builder.fadd(values.load(FLOATS, y, x, channel), added)
            values.store(emit.clamp(total, ">", 0.0), y, x, channel)


@kernel
def forward(source: Array, skip: Array, target: Array, weights: Array, bias: Array, space: Space) -> None:
    """`target` = ReLU(`source` convolved + `bias` + `skip`). A `skip` of one position serves them all."""
    for first in range(0, len(source), CHUNK_POSITIONS):
        chunk = source[first : first + CHUNK_POSITIONS]
        inputs = space.inputs[:, :, : len(chunk), : source.shape[3]]
        for index in range(len(chunk)):
            spread((chunk[index], space.half, inputs[:, :, index]))
        for y in range(len(weights)):
            for x in range(len(weights)):
                _multiply(inputs[y, x], weights[y, x], space.outputs[y, x, : len(chunk), : len(bias)])
        for index in range(len(chunk)):
            gather((target[first + index], space.half, space.outputs[:, :, index]))
            _activate((target[first + index], bias, skip[(first + index) % len(skip)]))


@kernel
def backward(
    source: Array,
    target_gradient: Array,
    source_gradient: Array,
    transposed_weights: Array,
    weights_gradient: Array,
    space: Space,
) -> None:
    """Of the convolution alone. It adds to `weights_gradient`, and fills `source_gradient` unless empty."""
    for first in range(0, len(source), CHUNK_POSITIONS):
        end = min(first + CHUNK_POSITIONS, len(source))
        inputs = space.inputs[:, :, : end - first, : source.shape[3]]
        outputs = space.gradients[:, :, : end - first, : target_gradient.shape[3]]
        for index in range(end - first):
            spread((source[first + index], space.half, inputs[:, :, index]))
            spread_gradient((target_gradient[first + index], space.half, outputs[:, :, index]))
        for y in range(len(inputs)):
            for x in range(len(inputs)):
                _multiply(inputs[y, x].T, outputs[y, x], weights_gradient[y, x], 1)
                if len(source_gradient):
                    _multiply(outputs[y, x], transposed_weights[y, x], inputs[y, x])
        for index in range(len(source_gradient[first:end])):
            gather_gradient((source_gradient[first + index], space.half, inputs[:, :, index]))


@kernel
def run_blocks(towers: Array, no_skip: Array, weights: Array, biases: Array, space: Space) -> int:
    """From the stem's output in the first of three `towers`. Returns which holds the last block's."""
    outer = 0
    for layer in range(0, len(weights), 2):
        forward(towers[outer], no_skip, towers[1], weights[layer], biases[layer], space)
        forward(towers[1], towers[outer], towers[2 - outer], weights[layer + 1], biases[layer + 1], space)
        outer = 2 - outer
    return outer
