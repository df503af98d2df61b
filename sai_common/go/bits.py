"""Sets of points for kernels, each one integer of LLVM: from 64 bits up to 8x8 to 384 for 19x19.

A set takes `&`, `|`, `^`, `~`, `==` and a test of truth. A kernel that takes sets is compiled once for each
width. Rows lie a fixed number of bits apart, so that every shift is by a constant, and bits rise with points.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sai_common.compiling.jit import kernel

Bits: TypeAlias = Any
"""A set of points. It exists only inside kernels."""

SMALL_SIDE, MEDIUM_SIDE, LARGE_SIDE, FULL_SIDE = 8, 11, 13, 19
_INDEX = ir.IntType(64)


class _BitsType(types.Type):  # type: ignore[misc]
    def __init__(self, row_bits: int) -> None:
        self.row_bits, self.width = row_bits, -(-(row_bits**2) // 64) * 64
        super().__init__(f"Bits{row_bits}")


@register_model(_BitsType)
class _BitsModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _BitsType) -> None:
        super().__init__(manager, kind, ir.IntType(kind.width))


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
_define(operator.invert, 1, ir.IRBuilder.not_)
_define(operator.eq, 2, lambda builder, one, other: builder.icmp_unsigned("==", one, other), is_test=True)
_define(bool, 1, lambda builder, bits: builder.icmp_unsigned("!=", bits, bits.type(0)), is_test=True)


def _no_points(side: int) -> Callable[[], Bits]:
    kind = _BitsType(side)
    function: Callable[[], Bits] = intrinsic(lambda _: (kind(), lambda *_: ir.IntType(kind.width)(0)))
    return function


no_small_bits, no_medium_bits, no_large_bits, no_full_bits = map(
    _no_points, (SMALL_SIDE, MEDIUM_SIDE, LARGE_SIDE, FULL_SIDE)
)


def _of_bits(is_count: bool) -> Callable[[Callable[..., Any]], Callable[[Bits], Any]]:
    """Turn `write(builder, bits, row_bits)` into a function for kernels, of one set."""

    def decorate(write: Callable[..., Any]) -> Callable[[Bits], Any]:
        def typed(_: Any, kind: Any) -> Any:
            def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
                value = write(builder, values[0], kind.row_bits)
                return builder.trunc(value, _INDEX) if is_count else value

            return (types.int64 if is_count else kind)(kind), generate

        typed.__name__ = write.__name__
        function: Callable[[Bits], Any] = intrinsic(typed)
        return function

    return decorate


@_of_bits(is_count=False)
def lowest(builder: Any, bits: Any, _: int) -> Any:
    """The set of its first point alone."""
    return builder.and_(bits, builder.neg(bits))


def _shifted(builder: Any, bits: Any, row_bits: int) -> list[Any]:
    """The set moved one step in each of the four directions."""
    one, row = bits.type(1), bits.type(row_bits)
    has_left = builder.not_(bits.type(sum(1 << index * row_bits for index in range(row_bits))))
    sideways = builder.and_(builder.shl(bits, one), has_left), builder.lshr(builder.and_(bits, has_left), one)
    return [*sideways, builder.shl(bits, row), builder.lshr(bits, row)]


@_of_bits(is_count=False)
def neighbours(builder: Any, bits: Any, row_bits: int) -> Any:
    """Bits beside the board may be set too."""
    return reduce(builder.or_, _shifted(builder, bits, row_bits))


@_of_bits(is_count=False)
def surrounded(builder: Any, bits: Any, row_bits: int) -> Any:
    """The points that have four neighbours in the set."""
    return reduce(builder.and_, _shifted(builder, bits, row_bits))


@_of_bits(is_count=True)
def count(builder: Any, bits: Any, _: int) -> Any:
    return builder.ctpop(bits)


@_of_bits(is_count=True)
def _first_bit(builder: Any, bits: Any, _: int) -> Any:
    return builder.cttz(bits, ir.IntType(1)(1))


@_of_bits(is_count=True)
def _row_bits(_: Any, __: Any, row_bits: int) -> Any:
    return _INDEX(row_bits)


@intrinsic  # type: ignore[untyped-decorator]
def with_row_below(_: Any, kind: Any, columns: Any) -> Any:
    """The set moved up a row, above a new first row that has the bits of the integer `columns`."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        bits, row = values
        return builder.or_(builder.shl(bits, bits.type(kind.row_bits)), builder.zext(row, bits.type))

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
