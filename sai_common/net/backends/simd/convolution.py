"""The kernel of a 3x3 convolution. It takes one lot of tiles at a time, whose spectra fit the cache."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from sai_common.compiling.processors import Processor
from sai_common.net.backends.simd.arithmetic import Arithmetic, most_places, store_levels
from sai_common.net.backends.simd.emitter import FLOAT, WORD, Address, Emitter, Number, Value
from sai_common.net.backends.simd.layout import GROUP, TILE_FIELDS, Buffer, Count, Grid, Rows, Values, aligned
from sai_common.net.backends.simd.products import Sums, block_shapes
from sai_common.net.backends.simd.transforms import from_spectrum, to_spectrum
from sai_common.net.backends.simd.winograd import basis

_PEAK_CELLS = 4  # at a time. Any beyond the last row lie in the border.
_LEAST_PEAK = 1e-20


class Space(NamedTuple):
    """What one thread's convolutions work in."""

    lot_tiles: Count
    spectra: Buffer  # [group, tile of the lot, place, word of the group]
    sums: Buffer  # [tile of the lot, group of a panel, place, channel of the group]
    scratch: Buffer  # a tile that is transformed along one axis
    levels: Buffer  # [place]: for a unit of the tile in hand
    peaks: Buffer  # [position]: the source's highest value


def new_space(
    arithmetic: Arithmetic, processor: Processor, lot_blocks: int, positions: int, channels: int
) -> Space:
    places, lot_tiles = most_places(arithmetic), lot_blocks * processor.block_rows
    return Space(
        lot_tiles,
        aligned((channels // GROUP, lot_tiles, places, arithmetic.group_words)),
        aligned((lot_tiles, processor.panel_widths[0], places, GROUP)),
        aligned((places, GROUP)),
        aligned((places + GROUP,)),
        aligned((positions,)),
    )


class Weights(NamedTuple):
    """A layer's kernels as spectra. Only integers need the last two."""

    panels: Buffer  # [panel, place, word of the inputs, output of the panel]
    panel_groups: Count
    input_levels: Buffer = 0  # [place]
    sum_worths: Buffer = 0  # [group of the outputs, place, channel of the group]


class Convolve(NamedTuple):
    """`target` = ReLU(`source` convolved + `bias` + `skip`).

    With `gates`, it is the way back: in place of the ReLU, the result is 0 wherever those are.
    """

    grid: Grid
    space: Space
    source: Values
    target: Values
    weights: Weights
    bias: Rows
    skip: Buffer = 0  # laid out as `target`
    gates: Buffer = 0  # likewise


class Tile(NamedTuple):
    """A tile of the running code."""

    position: Number
    corner_words: Number
    rows: Number
    columns: Number

    @classmethod
    def at(cls, grid: Grid, index: Number) -> "Tile":
        return cls(
            *((grid.tiles + index * len(TILE_FIELDS) + field).number() for field in range(len(TILE_FIELDS)))
        )

    def point_words(self, grid: Grid, values: Values, group: Number) -> Number:
        """The offset in `values` of its first point."""
        return values.group_words(grid, self.position, group) + self.corner_words


def _find_peaks(emit: Emitter, step: Convolve, positions: Number) -> None:
    grid, offsets = step.grid, range(0, _PEAK_CELLS * GROUP, emit.lanes)
    with emit.loop(positions) as position:
        peaks = [emit.variable(emit.constant(_LEAST_PEAK)) for _ in offsets]
        with (
            emit.loop(step.source.groups) as group,
            emit.loop(grid.size * grid.row_words // offsets.stop + 1) as turn,
        ):
            rows = step.source.cells + step.source.group_words(grid, position, group)
            for offset, peak in zip(offsets, peaks, strict=True):
                peak.set(emit.at_least(peak.get(), (rows + turn * offsets.stop + offset).load(emit.floats)))
        highest = emit.highest(reduce(emit.at_least, [peak.get() for peak in peaks]))
        (step.space.peaks + position).store(emit.builder.extract_element(highest, WORD(0)))


def _source_peak(emit: Emitter, step: Convolve, tile: Tile) -> Value:
    return emit.broadcast((step.space.peaks + tile.position).load(FLOAT))


def _choose_levels(emit: Emitter, step: Convolve, tile: Tile, places: int) -> None:
    scale = emit.builder.fdiv(emit.constant(1), _source_peak(emit, step, tile))
    for place in range(0, places, emit.lanes):
        (step.space.levels + place).store(
            emit.builder.fmul(scale, (step.weights.input_levels + place).load(emit.floats))
        )


def store_group(emit: Emitter, group: Sequence[Value], target: Address) -> None:
    for part, vector in enumerate(group):
        (target + part * emit.lanes).store(vector)


def spread_lot(emit: Emitter, arithmetic: Arithmetic, step: Convolve, first: Number, count: Number) -> None:
    """Fill the space's `spectra` from `count` tiles of the source."""
    grid, space, tile_words = step.grid, step.space, most_places(arithmetic) * arithmetic.group_words
    for side in emit.cases(grid.tile_side, arithmetic.tile_sides):
        with emit.loop(count) as row:
            tile = Tile.at(grid, first + row)
            if arithmetic.is_scaled:
                _choose_levels(emit, step, tile, (side + 2) ** 2)
            with emit.loop(step.source.groups) as group:
                spectrum = space.spectra + (group * space.lot_tiles + row) * tile_words

                def store(place: Number, vectors: Sequence[Value], spectrum: Address = spectrum) -> None:
                    target = spectrum + place * arithmetic.group_words
                    if arithmetic.is_scaled:
                        store_levels(emit, vectors, space.levels + place, target)
                    else:
                        store_group(emit, vectors, target)

                corner = step.source.cells + (
                    tile.point_words(grid, step.source, group) - grid.row_words - GROUP
                )
                ahead_words = None if arithmetic.is_scaled else step.source.position_words(grid)
                to_spectrum(
                    emit, basis(side).inputs, corner, grid.row_words, space.scratch, store, ahead_words
                )


def _multiply_panel(
    emit: Emitter, arithmetic: Arithmetic, step: Convolve, panel: Number, count: Number
) -> None:
    """Fill the space's `sums`. A row of places at a time, whose weights serve every block of the lot."""
    space, places, group_words = step.space, step.grid.tile_side + 2, arithmetic.group_words
    tile_words, sum_words = most_places(arithmetic) * group_words, most_places(arithmetic) * GROUP
    row_words = emit.processor.panel_widths[0] * sum_words
    with emit.loop(places) as y, emit.even_parts(count, emit.processor.block_rows) as (first, length):
        for rows, groups in block_shapes(emit, length, step.weights.panel_groups):
            with emit.loop(places) as x:
                place, sums = y * places + x, Sums(emit, arithmetic, rows, groups)
                matrix_words = step.source.groups * (group_words * groups * GROUP)
                matrix = step.weights.panels + (panel * places * places + place) * matrix_words
                left = space.spectra + first * tile_words + place * group_words
                sums.add_groups(left, tile_words, step.source.groups, space.lot_tiles * tile_words, matrix)
                target = space.sums + first * row_words + place * GROUP
                for row, group, lane, total in sums:
                    (target + (row * row_words + group * sum_words + lane)).store(total)


class _Finish:
    """The last stage for one vector of a tile's channels: from its sums to the target."""

    def __init__(
        self, emit: Emitter, arithmetic: Arithmetic, step: Convolve, tile: Tile, group: Number, lane: Number
    ) -> None:
        self._emit, self._is_scaled, self._step = emit, arithmetic.is_scaled, step
        bias = step.bias.channels + tile.position * step.bias.stride_words + group * GROUP + lane
        self._bias = bias.load(emit.floats)
        self._first_words = tile.point_words(step.grid, step.target, group) + lane
        if self._is_scaled:
            places = (step.grid.tile_side + 2) * (step.grid.tile_side + 2)
            self._worths = step.weights.sum_worths + group * places * GROUP + lane
            self._source_peak = _source_peak(emit, step, tile)

    def load(self, sums: Address, place: Number) -> Value:
        emit = self._emit
        if not self._is_scaled:
            return (sums + place * GROUP).load(emit.floats)
        total = emit.builder.sitofp((sums + place * GROUP).load(emit.words), emit.floats)
        return emit.builder.fmul(total, (self._worths + place * GROUP).load(emit.floats))

    def store(self, has_skip: bool, has_gates: bool, y: Number, x: int, total: Value) -> None:
        emit, step, zero = self._emit, self._step, self._emit.constant(0)
        words = self._first_words + y * step.grid.row_words + x * GROUP
        if self._is_scaled:
            total = emit.multiply_add(total, self._source_peak, self._bias)
        else:
            total = emit.builder.fadd(total, self._bias)
            # In training, a batch's values lie far outside the cache.
            for cells in (step.target.cells, step.skip)[: 1 + has_skip]:
                emit.prefetch(cells + words + step.target.position_words(step.grid), 2)
        if has_skip:
            total = emit.builder.fadd(total, (step.skip + words).load(emit.floats))
        if has_gates:
            total = emit.where((step.gates + words).load(emit.floats), ">", zero, total)
        else:
            total = emit.at_least(total, zero)
        (step.target.cells + words).store(total)


def _gather_panel(
    emit: Emitter,
    arithmetic: Arithmetic,
    step: Convolve,
    has_gates: bool,
    panel: Number,
    first: Number,
    count: Number,
) -> None:
    grid, panel_groups, sum_words = step.grid, step.weights.panel_groups, most_places(arithmetic) * GROUP
    for side in emit.cases(grid.tile_side, arithmetic.tile_sides):
        for has_skip in emit.cases(step.skip.is_given(), (0, 1)):
            with (
                emit.loop(count) as row,
                emit.loop(panel_groups) as group,
                emit.loop(GROUP // emit.lanes) as part,
            ):
                tile, lane = Tile.at(grid, first + row), part * emit.lanes
                sums = step.space.sums + (row * emit.processor.panel_widths[0] + group) * sum_words + lane
                finish = _Finish(emit, arithmetic, step, tile, panel * panel_groups + group, lane)
                load, store = partial(finish.load, sums), partial(finish.store, bool(has_skip), has_gates)
                from_spectrum(emit, side, load, tile.rows, tile.columns, step.space.scratch, store)


def finish_lot(
    emit: Emitter, arithmetic: Arithmetic, step: Convolve, has_gates: bool, first: Number, count: Number
) -> None:
    """From the space's `spectra` to the target."""
    with emit.loop(step.target.groups // step.weights.panel_groups) as panel:
        _multiply_panel(emit, arithmetic, step, panel, count)
        _gather_panel(emit, arithmetic, step, has_gates, panel, first, count)


def convolve(emit: Emitter, arithmetic: Arithmetic, step: Convolve, _: Number, positions: Number) -> None:
    if arithmetic.is_scaled:
        _find_peaks(emit, step, positions)
    with emit.even_parts(positions * step.grid.tiles_a_position, step.space.lot_tiles) as (first, count):
        spread_lot(emit, arithmetic, step, first, count)
        finish_lot(emit, arithmetic, step, False, first, count)
