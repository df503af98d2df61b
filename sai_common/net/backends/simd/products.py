"""The inner loop that all the layers share: a block of a matrix product, summed in registers."""

from collections.abc import Iterator

from sai_common.net.backends.simd.arithmetic import Arithmetic
from sai_common.net.backends.simd.emitter import FLOAT, Address, Emitter, Number, Value
from sai_common.net.backends.simd.layout import GROUP

_PREFETCH_WORDS = 2048


class Sums:
    """`rows` rows by one panel of `groups` groups of channels."""

    def __init__(self, emit: Emitter, arithmetic: Arithmetic, rows: int, groups: int) -> None:
        self._emit, self._arithmetic, self.groups = emit, arithmetic, groups
        self._lanes = [(group, lane) for group in range(groups) for lane in range(0, GROUP, emit.lanes)]
        self._registers = [[emit.variable(arithmetic.zero(emit)) for _ in self._lanes] for _ in range(rows)]

    def add(self, left: Address, row_words: int, right: Address, group_words: Number | int = GROUP) -> None:
        """Add the products of one word for each row with one word for each channel."""
        emit = self._emit
        columns = [(right + group_words * group + lane).load(emit.floats) for group, lane in self._lanes]
        for row, registers in enumerate(self._registers):
            word = emit.broadcast((left + row * row_words).load(FLOAT))
            for register, column in zip(registers, columns, strict=True):
                register.set(self._arithmetic.add_product(emit, register.get(), word, column))

    def add_groups(
        self, left: Address, row_words: int, groups: Number, group_words: Number, weights: Address
    ) -> None:
        """Add the products of all of `left`'s channels with `weights` [word of the channels, panel]."""
        emit, steps, width = self._emit, self._arithmetic.group_words, self.groups * GROUP
        with emit.loop(groups) as group, emit.loop(steps) as step:
            right = weights + (group * steps + step) * width
            self.add(left + group * group_words + step, row_words, right)
            for line in range(0, width, GROUP):
                emit.prefetch(right + _PREFETCH_WORDS + line)

    def __iter__(self) -> Iterator[tuple[int, int, int, Value]]:
        """Each sum's row, group, first lane and value."""
        for row, registers in enumerate(self._registers):
            for (group, lane), register in zip(self._lanes, registers, strict=True):
                yield row, group, lane, register.get()


def block_shapes(emit: Emitter, rows: Number, panel_groups: Number) -> Iterator[tuple[int, int]]:
    """The body of a loop over this is written for each shape that a block of sums can have."""
    for groups in emit.cases(panel_groups, emit.processor.panel_widths):
        for count in emit.cases(rows, range(1, emit.processor.block_rows + 1)):
            yield count, groups
