"""The inner loop that all the convolutions share: dot products into a block of registers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from sai_common.net.backends.simd.emitter import FLOATS, LANES, WORD, WORDS, Emitter, Memory, Value
from sai_common.net.backends.simd.layout import GROUP_VECTORS, TILE_POINTS

INDEX = ir.IntType(64)


class DotProduct(NamedTuple):
    """An instruction that multiplies the parts of two words, and adds the products to a sum, in each lane."""

    name: str
    sums: Any


INT8 = DotProduct("llvm.x86.avx512.vpdpbusd.512", WORDS)
BF16 = DotProduct("llvm.x86.avx512bf16.dpbf16ps.512", FLOATS)
FLOAT = DotProduct("llvm.fma.v16f32", FLOATS)


class Sums:
    def __init__(self, emit: Emitter, product: DotProduct, rows: int, vectors: int) -> None:
        self._emit, self._product = emit, product
        self._registers = [
            [cgutils.alloca_once_value(emit.builder, product.sums(None)) for _ in range(vectors)]
            for _ in range(rows)
        ]

    def add(self, row_words: list[Value], vectors: Value, first_row: int = 0) -> None:
        """Add the products of one word for each row with the run of vectors at an address."""
        emit, builder = self._emit, self._emit.builder
        columns = [
            builder.load(builder.gep(vectors, [emit.index(i)]), align=1)
            for i in range(len(self._registers[0]))
        ]
        for row, word in enumerate(map(emit.broadcast, row_words), first_row):
            for register, column in zip(self._registers[row], columns, strict=True):
                operands = [builder.load(register), word, column]
                if self._product is FLOAT:
                    operands = [builder.bitcast(operand, FLOATS) for operand in reversed(operands)]
                builder.store(emit.call(self._product.name, self._product.sums, *operands), register)

    def __iter__(self) -> Iterator[tuple[int, int, Value]]:
        """Each sum's row, first lane and value."""
        for row, registers in enumerate(self._registers):
            for vector, register in enumerate(registers):
                yield row, vector * LANES, self._emit.builder.load(register)


def group_vectors(emit: Emitter, width: Value) -> Iterator[int]:
    for option in emit.cases(width, [vectors * LANES for vectors in GROUP_VECTORS]):
        yield option // LANES


def _stretches(emit: Emitter, steps: Value, row_cells: Value) -> list[tuple[Value, Value, range]]:
    """A kernel row's steps, with their places. Where a tile is a row, its ends skip the border."""
    builder = emit.builder
    is_a_row = builder.icmp_signed("==", row_cells, INDEX(TILE_POINTS + 2))
    left_end = builder.select(is_a_row, builder.udiv(steps, INDEX(3)), INDEX(0))
    right_start = builder.sub(steps, left_end)
    return [
        (INDEX(0), left_end, range(1, TILE_POINTS)),
        (left_end, right_start, range(TILE_POINTS)),
        (right_start, steps, range(TILE_POINTS - 1)),
    ]


def convolve_tile(
    emit: Emitter,
    product: DotProduct,
    source: Memory,
    weights: Memory,
    cells: Memory,
    kernel_rows: Memory,
    row_cells: Value,
) -> Iterator[Sums]:
    """Convolve one tile of `source` [cell, channel] with one group of `weights` [y, step, out of the group].

    The body of a loop over this gets the sums, with a row for each place of the tile.
    """
    for vectors in group_vectors(emit, weights.length(2)):
        sums = Sums(emit, product, TILE_POINTS, vectors)
        with emit.loop(kernel_rows.load(INDEX, 0), kernel_rows.load(INDEX, 1)) as row:
            to_left_tap = emit.offset(-1, emit.offset(-1, row), row_cells)
            starts = [
                source.address(WORD, emit.offset(to_left_tap, cells.load(INDEX, place)), 0)
                for place in range(TILE_POINTS)
            ]
            for first_step, end_step, places in _stretches(emit, weights.length(1), row_cells):
                with emit.loop(first_step, end_step) as step:
                    words = [emit.builder.load(emit.builder.gep(starts[place], [step])) for place in places]
                    sums.add(words, weights.address(WORDS, row, step, 0), places.start)
        yield sums
