"""Inference in our own kernels."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.compiling.processors import Processor
from sai_common.net.backends.backend import Backend
from sai_common.net.backends.onnx_backend import heads_alone
from sai_common.net.backends.simd.arithmetic import FLOATS, INTEGERS
from sai_common.net.backends.simd.library import Library, best_processor
from sai_common.net.backends.simd.packing import Packed, pack
from sai_common.net.backends.simd.plan import Plan
from sai_common.net.backends.simd.schedule import Schedule
from sai_common.net.file import MAX_BETA, MIN_BETA, Net
from sai_common.net.outputs import BETA, MOVER_ALPHA, new_outputs

_EXACT_TILE_SIDES = range(3, 6)  # float is the reference, and larger tiles round more
_LARGE_BATCH = 64


@kernel
def _finish_pooled_head(by_point: Array, whole: Array, size: int, beta_scale: float, outputs: Array) -> None:
    """As `Model` does, from the results of `point_out` and `value_out`."""
    for position in range(len(outputs)):
        mover_area = 0.0
        for point in range(size * size):
            outputs[position, point] = by_point[position, point, 0]
            mover_area += 1 - 2 / (
                1 + math.exp(by_point[position, point, 1] * np.float32(2))
            )  # tanh, but quicker
        outputs[position, size * size] = whole[position, 0]
        outputs[position, MOVER_ALPHA] = mover_area + size * whole[position, 1]
        outputs[position, BETA] = min(max(beta_scale * math.exp(whole[position, 2]), MIN_BETA), MAX_BETA)


class _Runner:
    """A net under one plan. It lends each calling thread a schedule."""

    def __init__(self, net: Net, plan: Plan) -> None:
        self._net, self.plan, self._idle = net, plan, list[Schedule]()

    @cached_property
    def _packed(self) -> Packed:
        return pack(self._net, self.plan)

    def run(self, words: Array, read: Callable[[Array, Array], Array]) -> Array:
        try:
            schedule = self._idle.pop()
        except IndexError:
            schedule = Schedule(self.plan, self._packed)
        results = []
        for start in range(0, len(words), schedule.most_positions):
            count = min(len(words) - start, schedule.most_positions)
            schedule.words[:count] = words[start : start + count]
            schedule.run(count)
            results.append(read(schedule.by_point[:count], schedule.whole[:count]))
        self._idle.append(schedule)
        return results[0] if len(results) == 1 else np.concatenate(results)


class SimdBackend(Backend):
    """A net in our kernels, with products in integers or in float. Making one may raise Declined.

    Small batches may take smaller tiles than large ones, and so round a little differently.
    """

    def __init__(self, net: Net, in_integers: bool, processor: Processor | None = None) -> None:
        self.name = "int8" if in_integers else "float"  # as the setting is named
        self.architecture = net.architecture
        library = Library(processor or best_processor(), INTEGERS if in_integers else FLOATS)
        sides = INTEGERS.tile_sides if in_integers else _EXACT_TILE_SIDES
        self._small, self._large = (
            _Runner(net, Plan.cheapest(net.architecture, library, sides, positions))
            for positions in (1, _LARGE_BATCH)
        )
        self._least_large = next(
            count
            for count in range(1, _LARGE_BATCH + 1)
            if self._large.plan.cost(count) <= self._small.plan.cost(count)
        )
        self._other_heads = None if net.architecture.head == "pooled" else heads_alone(net)

    def _runner(self, positions: int) -> _Runner:
        return self._large if positions >= self._least_large else self._small

    def plan(self, positions: int) -> Plan:
        return self._runner(positions).plan

    def _outputs(self, by_point: Array, whole: Array) -> Array:
        architecture = self.architecture
        if self._other_heads:
            return self._other_heads(by_point[:, :, : architecture.channels])
        outputs = new_outputs(len(whole), architecture.points)
        _finish_pooled_head(by_point, whole, architecture.board, architecture.beta_scale, outputs)
        return outputs

    def evaluate_words(self, words: Array) -> Array:
        return self._runner(len(words)).run(words, self._outputs)

    def _mover_ownership(self, words: Array) -> Array:
        return self._runner(len(words)).run(words, _ownership)


def _ownership(by_point: Array, _: Array) -> Array:
    return np.asarray(np.tanh(by_point[:, :, 1]))
