"""Between a tile and its spectrum, for one group of channels. The matrices become constants in the code."""

from collections.abc import Callable, Iterator, Sequence

from sai_common.base.arrays import Array
from sai_common.net.backends.simd.emitter import Address, Emitter, Number, Value
from sai_common.net.backends.simd.layout import GROUP
from sai_common.net.backends.simd.winograd import basis


def _add_multiple(emit: Emitter, total: Value, factor: float, vector: Value) -> Value:
    if abs(abs(factor) - 1) < 1e-9:
        return (emit.builder.fadd if factor > 0 else emit.builder.fsub)(total, vector)
    return emit.multiply_add(emit.constant(factor), vector, total)


def _dot(emit: Emitter, factors: Array, vectors: Sequence[Value]) -> Value:
    terms = [term for term in zip(factors.tolist(), vectors, strict=True) if term[0]]
    (first, total), *others = sorted(terms, key=lambda term: abs(term[0] - 1) > 1e-9)
    if abs(first - 1) > 1e-9:
        total = emit.builder.fmul(emit.constant(first), total)
    for factor, vector in others:
        total = _add_multiple(emit, total, factor, vector)
    return total


def _evaluated(emit: Emitter, matrix: Array, pairs: int, points: Sequence[Value]) -> Iterator[Value]:
    """`matrix` [place, point] times `points`. A mirrored pair of places shares all but its last products."""
    for row in matrix[: 2 * pairs : 2]:
        slope = float(next(filter(None, row[1::2])))
        even, odd = _dot(emit, row[0::2], points[0::2]), _dot(emit, row[1::2] / slope, points[1::2])
        yield from (_add_multiple(emit, even, factor, odd) for factor in (slope, -slope))
    yield from (_dot(emit, row, points) for row in matrix[2 * pairs :])


def _interpolated(emit: Emitter, side: int, places: Sequence[Value]) -> Iterator[Value]:
    matrix, paired = basis(side).outputs, 2 * basis(side).pairs
    mirrors = list(zip(places[:paired:2], places[1:paired:2], strict=True))
    sums, differences = ([join(*pair) for pair in mirrors] for join in (emit.builder.fadd, emit.builder.fsub))
    rows = [*range(0, paired, 2), *range(paired, len(matrix))]
    for point in range(side):
        yield _dot(emit, matrix[rows, point], [*(differences if point % 2 else sums), *places[paired:]])


def to_spectrum(
    emit: Emitter,
    matrix: Array,
    corner: Address,
    row_words: Number,
    scratch: Address,
    store: Callable[[Number, Sequence[Value]], None],
    ahead_words: Number | None = None,
) -> None:
    """Transform the tile at `corner` by `matrix` [place, point]. `store` gets each place's group.

    The tile that lies `ahead_words` further on is fetched meanwhile.
    """
    (places, points), parts = matrix.shape, range(0, GROUP, emit.lanes)
    pairs = (places - 1) // 2
    with emit.loop(points * len(parts)) as column:
        top, half_done = corner + column * emit.lanes, scratch + column * emit.lanes
        vectors = [(top + row_words * y).load(emit.floats) for y in range(points)]
        if ahead_words:
            for point in range(points):
                emit.prefetch(top + ahead_words + row_words * point, 2)
        for place, vector in enumerate(_evaluated(emit, matrix, pairs, vectors)):
            (half_done + place * points * GROUP).store(vector)
    with emit.loop(places) as y:
        row = scratch + y * (points * GROUP)
        lines = [
            list(
                _evaluated(
                    emit, matrix, pairs, [(row + x * GROUP + part).load(emit.floats) for x in range(points)]
                )
            )
            for part in parts
        ]
        for x, group in enumerate(zip(*lines, strict=True)):
            store(y * places + x, group)


def from_spectrum(
    emit: Emitter,
    side: int,
    load: Callable[[Number], Value],
    rows: Number,
    columns: Number,
    scratch: Address,
    store: Callable[[Number, int, Value], None],
) -> None:
    """For one vector of channels. `load` gives a place's sums, and `store` gets each point on the board."""
    places = side + 2
    with emit.loop(places) as column:
        vectors = [load(column + y * places) for y in range(places)]
        for y, vector in enumerate(_interpolated(emit, side, vectors)):
            (scratch + (column + y * places) * emit.lanes).store(vector)
    with emit.loop(rows) as row:
        vectors = [(scratch + (row * places + x) * emit.lanes).load(emit.floats) for x in range(places)]
        for x, vector in enumerate(_interpolated(emit, side, vectors)):
            with emit.when(columns.compared(">", x)):
                store(row, x, vector)
