"""The kernels of the way back, for training."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sai_common.net.backends.simd.arithmetic import FLOATS, Arithmetic, most_places
from sai_common.net.backends.simd.convolution import Convolve, Tile, finish_lot, spread_lot, store_group
from sai_common.net.backends.simd.emitter import FLOAT, Address, Emitter, Number, Value
from sai_common.net.backends.simd.layout import GROUP, Buffer, Count, Grid, Rows, Values
from sai_common.net.backends.simd.products import Sums
from sai_common.net.backends.simd.small_layers import each_point
from sai_common.net.backends.simd.transforms import to_spectrum
from sai_common.net.backends.simd.winograd import basis

_TILE_WORDS = most_places(FLOATS) * GROUP


class ConvolveBack(NamedTuple):
    """A convolution's two gradients. That of its inputs is a convolution too, with the kernels turned round.

    The gradient of those turned kernels needs the same spectra, and so they are made once.
    """

    convolution: Convolve
    """From the gradient of the layer's outputs to that of `inputs`. A target without groups is left out."""
    inputs: Values
    input_spectra: Buffer  # scratch space, laid out as the convolution's spectra
    output_panel_groups: Count
    totals: Buffer  # float32 [place, input, output], which it adds to


def _spread_inputs(emit: Emitter, step: ConvolveBack, first: Number, count: Number) -> None:
    grid, space = step.convolution.grid, step.convolution.space
    for side in emit.cases(grid.tile_side, FLOATS.tile_sides):
        with emit.loop(count) as row, emit.loop(step.inputs.groups) as group:
            spectrum = step.input_spectra + (group * space.lot_tiles + row) * _TILE_WORDS

            def store(place: Number, vectors: Sequence[Value], spectrum: Address = spectrum) -> None:
                store_group(emit, vectors, spectrum + place * GROUP)

            corner = step.inputs.cells + Tile.at(grid, first + row).point_words(grid, step.inputs, group)
            to_spectrum(
                emit,
                basis(side).outputs,
                corner,
                grid.row_words,
                space.scratch,
                store,
                step.inputs.position_words(grid),
            )


def _add_block(
    emit: Emitter,
    step: ConvolveBack,
    place: Number,
    inputs: Number,
    panel: Number,
    groups: int,
    count: Number,
) -> None:
    """One group of inputs by one panel of outputs, summed over the lot's tiles."""
    convolution, blocks = step.convolution, -(-GROUP // emit.processor.block_rows)
    lot_words, outputs = convolution.space.lot_tiles * _TILE_WORDS, convolution.source.groups * GROUP
    left = step.input_spectra + inputs * lot_words + place * GROUP
    right = convolution.space.spectra + panel * groups * lot_words + place * GROUP
    totals = step.totals + (place * step.inputs.groups + inputs) * GROUP * outputs + panel * (groups * GROUP)
    for start, end in pairwise(GROUP * block // blocks for block in range(blocks + 1)):
        sums = Sums(emit, FLOATS, end - start, groups)
        with emit.loop(count) as tile:
            sums.add(left + tile * _TILE_WORDS + start, 1, right + tile * _TILE_WORDS, lot_words)
        for row, group, lane, total in sums:
            target = totals + outputs * (start + row) + (group * GROUP + lane)
            if not lane:  # the next place's
                emit.prefetch(target + outputs * GROUP * step.inputs.groups, 2)
            target.store(emit.builder.fadd(total, target.load(emit.floats)))


def convolve_back(emit: Emitter, _: Arithmetic, step: ConvolveBack, __: Number, positions: Number) -> None:
    convolution, grid = step.convolution, step.convolution.grid
    with emit.even_parts(positions * grid.tiles_a_position, convolution.space.lot_tiles) as (first, count):
        spread_lot(emit, FLOATS, convolution, first, count)
        _spread_inputs(emit, step, first, count)
        for groups in emit.cases(step.output_panel_groups, emit.processor.panel_widths):
            with (
                emit.loop((grid.tile_side + 2) * (grid.tile_side + 2)) as place,
                emit.loop(convolution.source.groups // groups) as panel,
                emit.loop(step.inputs.groups) as inputs,
            ):
                _add_block(emit, step, place, inputs, panel, groups, count)
        finish_lot(emit, FLOATS, convolution, True, first, count)


class PoolBack(NamedTuple):
    """Adds what `Pool` passes back to `target`, the gradient of `source` before its ReLU.

    Points that tie for a peak share its gradient, as in torch.
    """

    grid: Grid
    source: Values
    pools: Rows
    pool_gradients: Rows
    target: Values


def pool_back(emit: Emitter, _: Arithmetic, step: PoolBack, __: Number, positions: Number) -> None:
    grid, builder, groups = step.grid, emit.builder, step.source.groups
    points = emit.broadcast(builder.sitofp((grid.size * grid.size).value, FLOAT))
    with emit.loop(positions) as position, emit.loop(groups) as group, emit.loop(GROUP // emit.lanes) as part:
        start = step.source.group_words(grid, position, group) + part * emit.lanes
        mean_words = position * step.pools.stride_words + group * GROUP + part * emit.lanes
        peaks, ties = (
            (step.pools.channels + mean_words + groups * GROUP).load(emit.floats),
            emit.variable(emit.constant(0)),
        )
        with each_point(emit, grid) as (_point, words):
            values = (step.source.cells + start + words).load(emit.floats)
            ties.set(builder.fadd(ties.get(), emit.where(values, "==", peaks, emit.constant(1))))
        of_mean, of_peak = (
            builder.fdiv((step.pool_gradients.channels + words).load(emit.floats), sharers)
            for words, sharers in ((mean_words, points), (mean_words + groups * GROUP, ties.get()))
        )
        with each_point(emit, grid) as (_point, words):
            values, target = (
                (step.source.cells + start + words).load(emit.floats),
                step.target.cells + start + words,
            )
            gradient = builder.fadd(of_mean, emit.where(values, "==", peaks, of_peak))
            target.store(
                builder.fadd(target.load(emit.floats), emit.where(values, ">", emit.constant(0), gradient))
            )
