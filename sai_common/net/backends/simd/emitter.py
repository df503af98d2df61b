"""Writing LLVM's vector instructions for use in kernels. Numba alone never emits a dot product."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Value: TypeAlias = Any
"""A value of the code being written, which is known only when that code runs."""

LANES = 16
WORD = ir.IntType(32)
WORDS, FLOATS = ir.VectorType(WORD, LANES), ir.VectorType(ir.FloatType(), LANES)


class Emitter:
    """Wherever it takes a Value, a Python integer will do."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def index(self, value: Value) -> Value:
        return self.context.get_constant(types.intp, value) if isinstance(value, int) else value

    def offset(self, start: Value, count: Value, stride: Value = 1) -> Value:
        return self.builder.add(self.index(start), self.builder.mul(self.index(count), self.index(stride)))

    def call(self, name: str, result: Any, *arguments: Value) -> Value:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, signature, name), arguments
        )

    @contextmanager
    def loop(self, start: Value, end: Value) -> Iterator[Value]:
        with cgutils.for_range(self.builder, self.index(end), self.index(start)) as loop:
            yield loop.index

    def cases(self, value: Value, options: Sequence[int]) -> Iterator[int]:
        """The body of a loop over this is written once for each option, and runs if `value` is that one."""
        for option in options:
            with self.builder.if_then(self.builder.icmp_signed("==", value, self.index(option))):
                yield option

    def broadcast(self, word: Value) -> Value:
        first = self.builder.insert_element(WORDS(ir.Undefined), word, WORD(0))
        return self.builder.shuffle_vector(first, first, WORDS(None))

    def clamp(self, floats: Value, comparison: str, bound: float) -> Value:
        """Each lane that fails the comparison becomes `bound`. A NaN stays, so that it is noticed."""
        bounds = FLOATS([bound] * LANES)
        return self.builder.select(self.builder.fcmp_unordered(comparison, floats, bounds), floats, bounds)


class Memory:
    """An array. Indexes are not checked, and a vector runs on in memory from its first item."""

    def __init__(self, emit: Emitter, kind: Any, value: Value) -> None:
        self._emit, self._kind = emit, kind
        self._array = emit.context.make_array(kind)(emit.context, emit.builder, value)

    def length(self, axis: int) -> Value:
        return self._emit.builder.extract_value(self._array.shape, axis)

    def address(self, kind: Any, *indexes: Value) -> Value:
        emit = self._emit
        places = [emit.index(index) for index in indexes]
        item = cgutils.get_item_pointer(emit.context, emit.builder, self._kind, self._array, places)
        return emit.builder.bitcast(item, kind.as_pointer())

    def load(self, kind: Any, *indexes: Value) -> Value:
        return self._emit.builder.load(self.address(kind, *indexes), align=1)

    def prefetch(self, *indexes: Value) -> None:
        """Into the second cache. The place may lie outside the array."""
        address = self.address(ir.IntType(8), *indexes)
        self._emit.call("llvm.prefetch.p0", ir.VoidType(), address, WORD(0), WORD(2), WORD(1))

    def store(self, value: Value, *indexes: Value) -> None:
        self._emit.builder.store(value, self.address(value.type, *indexes), align=1)


def emitted(write: Callable[..., None]) -> Callable[..., None]:
    """Turn `write(emit, *arguments)` into a function for kernels, of one tuple of arrays and integers."""
    count = len(inspect.signature(write).parameters) - 1

    def typed(_: Any, kinds: Any) -> Any:
        if len(kinds) != count:
            return None

        def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
            emit, pairs = (
                Emitter(context, builder),
                zip(kinds, cgutils.unpack_tuple(builder, values[0]), strict=True),
            )
            write(
                emit,
                *(Memory(emit, *pair) if isinstance(pair[0], types.Array) else pair[1] for pair in pairs),
            )

        return types.void(kinds), generate

    typed.__name__ = write.__name__
    function: Callable[..., None] = intrinsic(typed)
    return function
