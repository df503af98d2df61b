"""The steps that evaluate a net, and the memory that one thread needs for them."""

from collections.abc import Iterator

from sai_common.net.backends.simd.convolution import Convolve, new_space
from sai_common.net.backends.simd.layout import GROUP, Rows, Values, aligned, new_values
from sai_common.net.backends.simd.library import Program, Step
from sai_common.net.backends.simd.packing import Packed, PooledHead
from sai_common.net.backends.simd.plan import Plan
from sai_common.net.backends.simd.small_layers import CopyOut, Dense, LoadPlanes, Pointwise, Pool
from sai_common.net.inputs import new_words
from sai_common.net.tower import PLANES, Convolution, Layer, last_reads, values_read

_BATCH_POINTS = 2**15  # in one call, since each must wait for Python's lock
_CHUNK_BLOCKS = 2  # of tiles that go through the layers together: more would leave the cache
_LOT_BLOCKS = 3  # so that one position of any board is one lot


class Schedule:
    """Fill `words`, `run`, and read the results.

    The pooled head gives `by_point` [position, point, channel] and `whole` [position, channel]. For any
    other, `by_point` is the tower's output.
    """

    def __init__(self, plan: Plan, packed: Packed) -> None:
        architecture, library = plan.architecture, plan.library
        self._plan, self._packed, self.most_positions = plan, packed, _BATCH_POINTS // architecture.points
        self._chunk = max(1, _CHUNK_BLOCKS * library.processor.block_rows // plan.grid(1).tiles_a_position)
        self._grid = plan.grid(self._chunk)
        self._space = new_space(library.arithmetic, library.processor, _LOT_BLOCKS, self._chunk, plan.widest)
        self.words = new_words(self.most_positions, architecture)
        self._values, self._shifts = {PLANES: self._new_values(plan.width(PLANES))}, dict[str, Rows]()
        self._free: list[Values] = []
        steps = [LoadPlanes(self._grid, self.words, self._values[PLANES]), *self._tower_steps()]
        output = self._values[architecture.tower()[-1].target]
        groups = 1 if packed.head else output.groups
        self.by_point = aligned((self.most_positions, architecture.points, groups * GROUP))
        self.whole = aligned((self.most_positions, GROUP))
        steps += (
            self._head_steps(packed.head, output)
            if packed.head
            else [CopyOut(self._grid, output, groups, self.by_point)]
        )
        self.run = Program(library, steps, self._chunk).run

    def _new_values(self, channels: int) -> Values:
        return new_values(self._grid, self._chunk, channels)

    def _new_rows(self, channels: int) -> Rows:
        return Rows.of(aligned((self._chunk, channels)))

    def _tower_steps(self) -> Iterator[Step]:
        """A value's memory is used again once it has been read, so that a chunk stays in the cache."""
        layers = self._plan.architecture.tower()
        last_read = last_reads(layers)
        for layer in layers:
            yield from self._layer_steps(layer)
            done = [name for name in values_read(layer) if last_read[name] == layer and name != PLANES]
            self._free += [self._values[name] for name in done if name in self._values]

    def _layer_steps(self, layer: Layer) -> Iterator[Step]:
        source, width = self._values[layer.source], self._plan.width(layer.target)
        if isinstance(layer, Convolution):
            weights, bias = self._packed.convolutions[layer.name]
            target = self._values[layer.target] = self._free.pop() if self._free else self._new_values(width)
            shift = self._shifts[layer.shift] if layer.shift else Rows.of(bias)
            skip = self._values[layer.skip].cells if layer.skip else 0
            yield Convolve(self._grid, self._space, source, target, weights, shift, skip)
        else:
            pools, self._shifts[layer.target] = (
                self._new_rows(2 * source.groups * GROUP),
                self._new_rows(width),
            )
            yield Pool(self._grid, source, pools)
            yield Dense(pools, self._shifts[layer.target], self._packed.shifts[layer.target])

    def _head_steps(self, head: PooledHead, tower: Values) -> Iterator[Step]:
        features, hidden = self._new_values(len(head.by_point.bias)), self._new_rows(len(head.hidden.bias))
        pools = self._new_rows(2 * len(head.by_point.bias))
        yield Pointwise(self._grid, tower, features, head.by_point)
        yield CopyOut(self._grid, features, 1, self.by_point)
        yield Pool(self._grid, features, pools)
        yield Dense(pools, hidden, head.hidden)
        yield Dense(hidden, Rows.of(self.whole), head.out, fills_batch=1)
