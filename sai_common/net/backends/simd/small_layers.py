"""The kernels of all but the 3x3 convolutions, in float.

Each gets a chunk of a batch: `positions` positions from `first` on. Values hold only the chunk.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from llvmlite import ir

from sai_common.net.backends.simd.arithmetic import FLOATS, Arithmetic
from sai_common.net.backends.simd.emitter import FLOAT, WORD, Emitter, Number
from sai_common.net.backends.simd.layout import GROUP, Buffer, Count, Grid, Rows, Values
from sai_common.net.backends.simd.products import Sums, block_shapes

_PARTIAL_SUMS = 4  # one sum would wait for each product


@contextmanager
def each_point(emit: Emitter, grid: Grid) -> Iterator[tuple[Number, Number]]:
    """A loop over the points: each one's number, and its offset from the first."""
    with emit.loop(grid.size) as y, emit.loop(grid.size) as x:
        yield y * grid.size + x, y * grid.row_words + x * GROUP


class LoadPlanes(NamedTuple):
    """From the batch's words of planes, which are a group each, to the tower's first value."""

    grid: Grid
    planes: Buffer
    target: Values


def load_planes(emit: Emitter, _: Arithmetic, step: LoadPlanes, first: Number, positions: Number) -> None:
    grid, groups, builder = step.grid, step.target.groups, emit.builder
    with emit.loop(positions) as position, emit.loop(groups) as group:
        cells = step.target.cells + step.target.group_words(grid, position, group)
        with each_point(emit, grid) as (point, words):
            index = ((first + position) * groups + group) * grid.size * grid.size + point
            planes = emit.broadcast(builder.zext(step.planes.item(ir.IntType(GROUP), index), WORD))
            for lane in range(0, GROUP, emit.lanes):
                bits = builder.and_(
                    builder.lshr(planes, emit.words([*range(lane, lane + emit.lanes)])),
                    emit.words([1] * emit.lanes),
                )
                (cells + words + lane).store(builder.sitofp(bits, emit.floats))


class CopyOut(NamedTuple):
    """From a value's first `groups` groups to the batch's float32 [position, point, channel]."""

    grid: Grid
    source: Values
    groups: Count
    target: Buffer


def copy_out(emit: Emitter, _: Arithmetic, step: CopyOut, first: Number, positions: Number) -> None:
    grid = step.grid
    with emit.loop(positions) as position, emit.loop(step.groups) as group:
        cells = step.source.cells + step.source.group_words(grid, position, group)
        with each_point(emit, grid) as (point, words):
            index = ((first + position) * grid.size * grid.size + point) * step.groups + group
            (step.target + index * GROUP).store((cells + words).load(ir.VectorType(FLOAT, GROUP)))


class Pool(NamedTuple):
    """Each channel's mean, then each one's peak. The source is never negative, or only its means count."""

    grid: Grid
    source: Values
    target: Rows


def pool(emit: Emitter, _: Arithmetic, step: Pool, __: Number, positions: Number) -> None:
    grid, builder, lanes = step.grid, emit.builder, range(0, GROUP, emit.lanes)
    share = builder.fdiv(
        emit.constant(1), emit.broadcast(builder.sitofp((grid.size * grid.size).value, FLOAT))
    )
    with emit.loop(positions) as position, emit.loop(step.source.groups) as group:
        cells = step.source.cells + step.source.group_words(grid, position, group)
        totals, peaks = ([emit.variable(emit.constant(0)) for _ in lanes] for _ in range(2))
        with each_point(emit, grid) as (_point, words):
            for lane, total, peak in zip(lanes, totals, peaks, strict=True):
                values = (cells + words + lane).load(emit.floats)
                total.set(builder.fadd(total.get(), values))
                peak.set(emit.at_least(values, peak.get()))
        target = step.target.channels + position * step.target.stride_words + group * GROUP
        for lane, total, peak in zip(lanes, totals, peaks, strict=True):
            (target + lane).store(builder.fmul(total.get(), share))
            (target + step.source.groups * GROUP + lane).store(peak.get())


class Affine(NamedTuple):
    """A layer that gives max(inputs @ `matrix` + `bias`, `floors`)."""

    matrix: Buffer  # [panel, input, output of the panel]
    panel_groups: Count
    bias: Buffer  # [output]
    floors: Buffer  # [output]: 0 for a ReLU, and else minus infinity


class Dense(NamedTuple):
    """A dense layer. Its panels are one group wide."""

    source: Rows
    target: Rows
    layer: Affine
    fills_batch: Count = 0
    """1 if the target has rows for the whole batch."""


def dense(emit: Emitter, _: Arithmetic, step: Dense, first: Number, positions: Number) -> None:
    inputs = step.source.stride_words
    with emit.loop(step.target.stride_words // GROUP) as group, emit.loop(positions) as position:
        parts = [Sums(emit, FLOATS, 1, 1) for _ in range(_PARTIAL_SUMS)]
        with emit.loop(inputs // _PARTIAL_SUMS) as turn:
            for offset, sums in enumerate(parts):
                index = turn * _PARTIAL_SUMS + offset
                sums.add(
                    step.source.channels + position * inputs + index,
                    0,
                    step.layer.matrix + (group * inputs + index) * GROUP,
                )
        target = step.target.channels + (first * step.fills_batch + position) * step.target.stride_words
        for vectors in zip(*parts, strict=True):
            channel = group * GROUP + vectors[0][2]
            total = (step.layer.bias + channel).load(emit.floats)
            for *_, part in vectors:
                total = emit.builder.fadd(total, part)
            (target + channel).store(emit.at_least(total, (step.layer.floors + channel).load(emit.floats)))


class Pointwise(NamedTuple):
    """A 1x1 convolution."""

    grid: Grid
    source: Values
    target: Values
    layer: Affine


def pointwise(emit: Emitter, _: Arithmetic, step: Pointwise, __: Number, positions: Number) -> None:
    grid, source, layer = step.grid, step.source, step.layer
    with (
        emit.loop(positions) as position,
        emit.loop(step.target.groups // layer.panel_groups) as panel,
        emit.even_parts(grid.size, emit.processor.block_rows) as (first, length),
    ):
        for rows, groups in block_shapes(emit, length, layer.panel_groups):
            with emit.loop(grid.size) as y:
                words, sums = y * grid.row_words + first * GROUP, Sums(emit, FLOATS, rows, groups)
                left = source.cells + source.group_words(grid, position, 0) + words
                matrix = layer.matrix + panel * source.groups * (GROUP * groups * GROUP)
                sums.add_groups(left, GROUP, source.groups, grid.group_words, matrix)
                target = step.target.cells + step.target.group_words(grid, position, panel * groups) + words
                for row, group, lane, total in sums:
                    bias, floors = (
                        (part + (panel * groups + group) * GROUP + lane).load(emit.floats)
                        for part in (layer.bias, layer.floors)
                    )
                    values = emit.at_least(emit.builder.fadd(total, bias), floors)
                    (target + grid.group_words * group + row * GROUP + lane).store(values)
