"""Sets of points for kernels, each a vector of LLVM: from one 64-bit lane up to 8x8 to eight for 19x19.

A set takes `&`, `|`, `^`, `~`, `==`, `!=` and a test of truth. A kernel that takes sets is compiled once for
each width. A lane holds whole rows, a fixed number of bits apart, so that every shift is by a constant. Bits
and lanes rise with points.
"""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel

Bits: TypeAlias = Any
"""A set of points. It exists only inside kernels."""

SMALL_SIDE, MEDIUM_SIDE, LARGE_SIDE, FULL_SIDE = 8, 10, 16, 19
_LANE, _LANE_NUMBER = ir.IntType(64), ir.IntType(32)


class _BitsType(types.Type):  # type: ignore[misc]
    def __init__(self, row_bits: int) -> None:
        self.row_bits, self.lane_rows = row_bits, 64 // row_bits
        self.lanes = 1 << ((row_bits - 1) // self.lane_rows).bit_length()
        self.vector = ir.VectorType(_LANE, self.lanes)
        super().__init__(f"Bits{row_bits}")

    def in_each_lane(self, value: int) -> Any:
        return self.vector([value] * self.lanes)


@register_model(_BitsType)
class _BitsModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _BitsType) -> None:
        super().__init__(manager, kind, kind.vector)


def _lanes_that_differ(builder: Any, one: Any, other: Any) -> Any:
    """An integer with a bit for each."""
    return builder.bitcast(builder.icmp_unsigned("!=", one, other), ir.IntType(one.type.count))


def _used_lanes(builder: Any, bits: Any) -> Any:
    return _lanes_that_differ(builder, bits, bits.type(None))


def _is_zero(builder: Any, number: Any) -> Any:
    return builder.icmp_unsigned("==", number, number.type(0))


def _define(
    function: Callable[..., Any], count: int, write: Callable[..., Any], is_test: bool = False
) -> None:
    """Let `function` take `count` sets of one width. `write(builder, *sets)` emits it."""

    def result(*kinds: Any) -> Any:
        if isinstance(kinds[0], _BitsType) and len(set(kinds)) == 1:
            return types.boolean if is_test else kinds[0]
        return None

    typer = (lambda one: result(one)) if count == 1 else (lambda one, other: result(one, other))
    type_callable(function)(lambda _: typer)
    lower_builtin(function, *[_BitsType] * count)(lambda _, builder, __, sets: write(builder, *sets))


for _name, _write in (("and_", ir.IRBuilder.and_), ("or_", ir.IRBuilder.or_), ("xor", ir.IRBuilder.xor)):
    _define(getattr(operator, _name), 2, _write)
    _define(getattr(operator, f"i{_name.rstrip('_')}"), 2, _write)
_define(operator.invert, 1, lambda builder, bits: builder.xor(bits, bits.type([-1] * bits.type.count)))
_define(operator.eq, 2, lambda builder, *sets: _is_zero(builder, _lanes_that_differ(builder, *sets)), True)
_define(
    operator.ne,
    2,
    lambda builder, *sets: builder.not_(_is_zero(builder, _lanes_that_differ(builder, *sets))),
    True,
)
_define(bool, 1, lambda builder, bits: builder.not_(_is_zero(builder, _used_lanes(builder, bits))), True)


def _no_points(side: int) -> Callable[[], Bits]:
    kind = _BitsType(side)
    function: Callable[[], Bits] = intrinsic(lambda _: (kind(), lambda *_: kind.vector(None)))
    return function


no_small_bits, no_medium_bits, no_large_bits, no_full_bits = map(
    _no_points, (SMALL_SIDE, MEDIUM_SIDE, LARGE_SIDE, FULL_SIDE)
)


def _of_bits(is_count: bool) -> Callable[[Callable[..., Any]], Callable[[Bits], Any]]:
    """Turn `write(builder, bits, kind)` into a function for kernels, of one set."""

    def decorate(write: Callable[..., Any]) -> Callable[[Bits], Any]:
        def typed(_: Any, kind: Any) -> Any:
            def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
                return write(builder, values[0], kind)

            return (types.int64 if is_count else kind)(kind), generate

        typed.__name__ = write.__name__
        function: Callable[[Bits], Any] = intrinsic(typed)
        return function

    return decorate


@_of_bits(is_count=False)
def lowest(builder: Any, bits: Any, kind: _BitsType) -> Any:
    """The set of its first point alone."""
    used, nothing = _used_lanes(builder, bits), kind.vector(None)
    is_first = builder.bitcast(
        builder.and_(used, builder.neg(used)), ir.VectorType(ir.IntType(1), kind.lanes)
    )
    return builder.select(is_first, builder.and_(bits, builder.sub(nothing, bits)), nothing)


def _moved_a_row(builder: Any, bits: Any, kind: _BitsType, is_up: bool) -> Any:
    """A lane's outermost row goes into the next lane. Bits above a lane's rows may be set."""
    sources = [(lane - 1 if is_up else lane + 1) % (2 * kind.lanes) for lane in range(kind.lanes)]
    beside = builder.shuffle_vector(bits, kind.vector(None), ir.VectorType(_LANE_NUMBER, kind.lanes)(sources))
    forth, back = (builder.shl, builder.lshr) if is_up else (builder.lshr, builder.shl)
    row, other_rows = (kind.in_each_lane(rows * kind.row_bits) for rows in (1, kind.lane_rows - 1))
    return builder.or_(forth(bits, row), back(beside, other_rows))


def _shifted(builder: Any, bits: Any, kind: _BitsType) -> list[Any]:
    """The set moved one step in each of the four directions."""
    row, one = (1 << kind.row_bits) - 2, kind.in_each_lane(1)
    has_left = kind.in_each_lane(sum(row << index * kind.row_bits for index in range(kind.lane_rows)))
    sideways = builder.and_(builder.shl(bits, one), has_left), builder.lshr(builder.and_(bits, has_left), one)
    return [*sideways, *(_moved_a_row(builder, bits, kind, is_up) for is_up in (True, False))]


@_of_bits(is_count=False)
def neighbours(builder: Any, bits: Any, kind: _BitsType) -> Any:
    """Of a set on the board. Bits beside the board may be set too."""
    return reduce(builder.or_, _shifted(builder, bits, kind))


@intrinsic  # type: ignore[untyped-decorator]
def by_neighbours(_: Any, kind: Any) -> Any:
    """Four sets: the points with at least one, two, three and four neighbours in this one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at_least = [kind.in_each_lane(-1), *[kind.vector(None)] * 4]
        for side in _shifted(builder, values[0], kind):
            at_least[1:] = [
                builder.or_(more, builder.and_(fewer, side)) for fewer, more in pairwise(at_least)
            ]
        return context.make_tuple(builder, signature.return_type, at_least[1:])

    return types.UniTuple(kind, 4)(kind), generate


@_of_bits(is_count=True)
def count(builder: Any, bits: Any, kind: _BitsType) -> Any:
    for name, result in (("ctpop", kind.vector), ("vector.reduce.add", _LANE)):
        form = ir.FunctionType(result, [kind.vector])
        bits = builder.call(
            get_or_insert_function(builder.module, form, f"llvm.{name}.v{kind.lanes}i64"), [bits]
        )
    return bits


@_of_bits(is_count=True)
def _first_bit(builder: Any, bits: Any, kind: _BitsType) -> Any:
    """As if the rows followed each other in one long integer."""
    is_never_zero = ir.IntType(1)(1)
    lane = builder.cttz(builder.zext(_used_lanes(builder, bits), _LANE), is_never_zero)
    bit = builder.cttz(builder.extract_element(bits, lane), is_never_zero)
    return builder.add(builder.mul(lane, _LANE(kind.lane_rows * kind.row_bits)), bit)


@_of_bits(is_count=True)
def _row_bits(_: Any, __: Any, kind: _BitsType) -> Any:
    return _LANE(kind.row_bits)


@intrinsic  # type: ignore[untyped-decorator]
def _with_row_below(_: Any, kind: Any, columns: Any) -> Any:
    """The set moved up a row, above a new first row that has the bits of the integer `columns`."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        rows = kind.in_each_lane((1 << kind.lane_rows * kind.row_bits) - 1)
        moved = builder.and_(_moved_a_row(builder, values[0], kind, is_up=True), rows)
        return builder.or_(moved, builder.insert_element(kind.vector(None), values[1], _LANE_NUMBER(0)))

    return kind(kind, types.int64), generate


@kernel
def first_point(bits: Bits, size: int) -> int:
    """Of a set that is not empty."""
    bit = _first_bit(bits)
    return int(bit - bit // _row_bits(bits) * (_row_bits(bits) - size))


@kernel
def connected(seed: Bits, within: Bits) -> Bits:
    while True:
        once = seed | neighbours(seed) & within
        seed = once | neighbours(once) & within
        if seed == once:
            return seed


@intrinsic  # type: ignore[untyped-decorator]
def _lane(_: Any, kind: Any, number: Any) -> Any:
    return types.uint64(kind, types.int64), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic  # type: ignore[untyped-decorator]
def _only_lane(_: Any, kind: Any, number: Any, lane: Any) -> Any:
    return kind(kind, types.int64, types.uint64), lambda _, builder, __, values: builder.insert_element(
        kind.vector(None), values[2], values[1]
    )


@kernel
def nth(bits: Bits, index: int) -> Bits:
    """The set of that point alone, counting from 0. It must have so many."""
    number, lane = 0, _lane(bits, 0)
    while True:
        while not lane:
            number += 1
            lane = _lane(bits, number)
        rest = lane & lane - np.uint64(1)
        if not index:
            return _only_lane(bits, number, lane ^ rest)
        lane, index = rest, index - 1


@kernel
def add_to_words(bits: Bits, size: int, words: Array, amount: int) -> None:
    """To `words` [point], at each point of the set."""
    row_bits = _row_bits(bits)
    for number in range((row_bits - 1) // (64 // row_bits) + 1):
        lane = _lane(bits, number)
        while lane:
            bit = number * (64 // row_bits * row_bits) + np.int64(trailing_zeros(lane))
            words[np.uint64(bit - np.uint16(bit) // np.uint16(row_bits) * (row_bits - size))] += amount
            lane &= lane - np.uint64(1)


@kernel
def whole_board(size: int, nothing: Bits) -> Bits:
    for _ in range(size):
        nothing = _with_row_below(nothing, (1 << size) - 1)
    return nothing


@kernel
def where(values: Array, size: int, flag: int, nothing: Bits) -> Bits:
    """The points whose entry in `values` [point] has a bit of `flag`."""
    found = nothing
    for row in range(size - 1, -1, -1):
        columns = 0
        for column in range(size):
            columns |= (values[np.uint64(row * size + column)] & flag != 0) << column
        found = _with_row_below(found, columns)
    return found
