"""Writing LLVM's instructions as if they were Python.

An `int` is known while the code is written, and a `Number` only when it runs.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import ir

from sai_common.compiling.processors import Processor

Value: TypeAlias = Any
"""A vector, a word or a truth value of the code that is being written."""

INDEX, WORD, FLOAT = ir.IntType(64), ir.IntType(32), ir.FloatType()


def _index(number: "Number | int") -> Value:
    return number.value if isinstance(number, Number) else INDEX(number)


class Number:
    """A count or an offset, which is never negative."""

    def __init__(self, builder: Any, value: Value) -> None:
        self._builder, self.value = builder, value

    def _with(self, operation: Any, other: "Number | int") -> "Number":
        return Number(self._builder, operation(self.value, _index(other)))

    def __add__(self, other: "Number | int") -> "Number":
        return self._with(self._builder.add, other)

    def __sub__(self, other: "Number | int") -> "Number":
        return self._with(self._builder.sub, other)

    def __mul__(self, other: "Number | int") -> "Number":
        return self._with(self._builder.mul, other)

    def __floordiv__(self, other: "Number | int") -> "Number":
        return self._with(self._builder.udiv, other)

    def compared(self, sign: str, other: "Number | int") -> Value:
        return self._builder.icmp_signed(sign, self.value, _index(other))

    def at_most(self, other: "Number | int") -> "Number":
        return Number(
            self._builder, self._builder.select(self.compared("<", other), self.value, _index(other))
        )


class Address:
    """A place in memory. Offsets are in words of 32 bits, and are not checked."""

    def __init__(self, builder: Any, pointer: Value) -> None:
        self._builder, self.pointer = builder, pointer

    def __add__(self, words: Number | int) -> "Address":
        return Address(self._builder, self._builder.gep(self.pointer, [_index(words)], source_etype=WORD))

    def is_given(self) -> Number:
        """1, or 0 for a field that was left out."""
        return Number(self._builder, self._builder.ptrtoint(self.pointer, INDEX)).at_most(1)

    def load(self, kind: Any) -> Value:
        return self._builder.load(self.pointer, align=1, typ=kind)

    def item(self, kind: Any, index: Number) -> Value:
        """Of an array whose items need not be words."""
        return Address(self._builder, self._builder.gep(self.pointer, [index.value], source_etype=kind)).load(
            kind
        )

    def number(self) -> Number:
        return Number(self._builder, self._builder.zext(self.load(WORD), INDEX))

    def store(self, value: Value) -> None:
        self._builder.store(value, self.pointer, align=1)


class Variable:
    """A register that keeps its value from one turn of a loop to the next."""

    def __init__(self, builder: Any, value: Value) -> None:
        self._builder, self._kind = builder, value.type
        with builder.goto_entry_block():
            self._slot = builder.alloca(value.type)
        self.set(value)

    def get(self) -> Value:
        return self._builder.load(self._slot, typ=self._kind)

    def set(self, value: Value) -> None:
        self._builder.store(value, self._slot)


class Emitter:
    """Writes one function for one kind of processor. Its vectors are one register wide."""

    def __init__(self, builder: Any, processor: Processor) -> None:
        self.builder, self.processor, self.lanes = builder, processor, processor.lanes
        self.floats, self.words = ir.VectorType(FLOAT, self.lanes), ir.VectorType(WORD, self.lanes)

    def call(self, name: str, result: Any, *arguments: Value) -> Value:
        module, kinds = self.builder.module, [argument.type for argument in arguments]
        function = module.globals.get(name) or ir.Function(module, ir.FunctionType(result, kinds), name)
        return self.builder.call(function, arguments)

    def variable(self, value: Value) -> Variable:
        return Variable(self.builder, value)

    @contextmanager
    def loop(self, count: Number | int) -> Iterator[Number]:
        builder, turn = self.builder, self.variable(INDEX(0))
        test, body, end = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = Number(builder, turn.get())
        builder.cbranch(index.compared("<", count), body, end)
        builder.position_at_end(body)
        yield index
        turn.set((index + 1).value)
        builder.branch(test)
        builder.position_at_end(end)

    @contextmanager
    def even_parts(self, count: Number, most: Number | int) -> Iterator[tuple[Number, Number]]:
        """A loop over the fewest parts of `count` that are no longer than `most`: each start and length."""
        parts = (count + most - 1) // most
        with self.loop(parts) as part:
            shortest = count // parts
            start, end = (one * shortest + one.at_most(count - shortest * parts) for one in (part, part + 1))
            yield start, end - start

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self.builder.if_then(condition):
            yield

    def cases(self, number: Number, options: Sequence[int]) -> Iterator[int]:
        """The body of a loop over this is written for each option, and runs for the one that `number` is."""
        builder = self.builder
        end = builder.append_basic_block()
        switch = builder.switch(number.value, end)
        for option in options:
            switch.add_case(INDEX(option), block := builder.append_basic_block())
            builder.position_at_end(block)
            yield option
            builder.branch(end)
        builder.position_at_end(end)

    def constant(self, number: float) -> Value:
        return self.floats([float(number)] * self.lanes)

    def shuffled(self, first: Value, second: Value, lanes: Sequence[int]) -> Value:
        return self.builder.shuffle_vector(first, second, ir.VectorType(WORD, len(lanes))(list(lanes)))

    def broadcast(self, word: Value) -> Value:
        first = self.builder.insert_element(ir.VectorType(word.type, self.lanes)(ir.Undefined), word, WORD(0))
        return self.shuffled(first, first, [0] * self.lanes)

    def multiply_add(self, one: Value, other: Value, addend: Value) -> Value:
        return self.call(f"llvm.fma.v{self.lanes}f32", self.floats, one, other, addend)

    def at_least(self, values: Value, floors: Value) -> Value:
        """A NaN among `values` stays, so that it is noticed."""
        return self.builder.select(self.builder.fcmp_ordered(">", floors, values), floors, values)

    def where(self, one: Value, sign: str, other: Value, values: Value) -> Value:
        """`values` in the lanes where the comparison holds, and 0 in the others."""
        return self.builder.select(self.builder.fcmp_ordered(sign, one, other), values, self.constant(0))

    def highest(self, values: Value) -> Value:
        """In every lane."""
        for bit in range(self.lanes.bit_length() - 1):
            partners = self.shuffled(values, values, [lane ^ 1 << bit for lane in range(self.lanes)])
            values = self.at_least(values, partners)
        return values

    def prefetch(self, address: Address, cache_level: int = 1) -> None:
        """The place may lie outside its array."""
        self.call("llvm.prefetch.p0", ir.VoidType(), address.pointer, WORD(0), WORD(4 - cache_level), WORD(1))
