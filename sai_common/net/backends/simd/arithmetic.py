"""The two kinds of number in which spectra are multiplied."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from llvmlite import ir

from sai_common.base.arrays import Array
from sai_common.compiling.processors import Processor
from sai_common.net.backends.simd.emitter import FLOAT, Address, Emitter, Value
from sai_common.net.backends.simd.layout import GROUP
from sai_common.net.backends.simd.winograd import basis, spectrum_bounds

_TOP_LEVEL = 2**15 - 2
_ROUNDER = 1.5 * 2**23  # added to a float, it leaves the nearest integer in the lowest bits


class Arithmetic(Protocol):
    """How a spectrum is stored and multiplied. Sums are 32 bits, and come as floats or as integers."""

    name: str
    group_words: int
    """What a group of channels takes in an input's spectrum."""
    tile_sides: range
    is_scaled: bool

    def zero(self, emit: Emitter) -> Value: ...

    def add_product(self, emit: Emitter, total: Value, inputs: Value, weights: Value) -> Value: ...


class Floats:
    """Exact but for rounding, which grows with the tile, and at 9 points a side reaches that of bf16."""

    name, group_words, tile_sides, is_scaled = "float", GROUP, range(3, 10), False

    def zero(self, emit: Emitter) -> Value:
        return emit.constant(0)

    def add_product(self, emit: Emitter, total: Value, inputs: Value, weights: Value) -> Value:
        return emit.multiply_add(inputs, weights, total)


class Integers:
    """Two channels of 16 bits in a word, so twice the products. A position's inputs are scaled by their peak.

    Nothing can overflow, so nothing needs calibrating. Tiles above 7 points a side would round worse than
    8 bits do in a direct convolution.
    """

    name, group_words, tile_sides, is_scaled = "int16", GROUP // 2, range(3, 8), True

    def zero(self, emit: Emitter) -> Value:
        return emit.words(None)

    def add_product(self, emit: Emitter, total: Value, inputs: Value, weights: Value) -> Value:
        name = "llvm.x86.avx2.pmadd.wd" if emit.lanes == 8 else "llvm.x86.avx512.pmaddw.d.512"
        products = emit.call(name, emit.words, _as_halves(emit, inputs), _as_halves(emit, weights))
        return emit.builder.add(total, products)  # with VNNI, LLVM makes one instruction of the two


FLOATS, INTEGERS = Floats(), Integers()


def _as_halves(emit: Emitter, vector: Value) -> Value:
    return emit.builder.bitcast(vector, ir.VectorType(ir.IntType(16), 2 * emit.lanes))


def _channel_order(lanes: int) -> list[int]:
    """Of a group's channels in integers: the order that is quickest to pack."""
    return [part + lane for lane in range(lanes) for part in range(0, GROUP, lanes)]


def store_levels(emit: Emitter, group: Sequence[Value], levels_a_unit: Address, target: Address) -> None:
    """Round one group of channels, which is one or two vectors, to 16 bits."""
    builder = emit.builder
    scale, rounder = emit.broadcast(levels_a_unit.load(FLOAT)), emit.constant(_ROUNDER)
    words = [builder.bitcast(emit.multiply_add(vector, scale, rounder), emit.words) for vector in group]
    if len(words) == 1:
        target.store(builder.trunc(words[0], ir.VectorType(ir.IntType(16), GROUP)))
        return
    low, high = words[0], builder.shl(words[1], emit.words([16] * emit.lanes))
    halves = [half + GROUP * (half % 2) for half in range(GROUP)]
    target.store(emit.shuffled(_as_halves(emit, low), _as_halves(emit, high), halves))


def input_levels(side: int) -> Array:
    """[place * place]: the levels of a spectrum for a unit of it, when the position's peak is 1."""
    return np.asarray(_TOP_LEVEL / spectrum_bounds(side), np.float32)


def kernel_spectra(weight: Array, side: int) -> Array:
    """From [out, in, y, x] to float32 [place * place, in, out]."""
    taps = weight.transpose(2, 3, 1, 0).reshape(9, -1)
    return np.asarray(basis(side).taps.astype(np.float32) @ taps).reshape(-1, *weight.shape[1::-1])


def rounded_spectra(spectra: Array, side: int, processor: Processor) -> tuple[Array, Array]:
    """int32 [place * place, pair of inputs, out], and the worth of each sum's unit [place * place, out]."""
    count, inputs, outputs = spectra.shape
    sizes = np.abs(spectra)
    total_levels = 2**31 // (_TOP_LEVEL + 1) - inputs  # each weight may be rounded up
    steps = np.maximum(sizes.sum(axis=1) / total_levels, sizes.max(axis=1) / _TOP_LEVEL).clip(1e-30)
    levels = np.rint(spectra / steps[:, None]).astype(np.int16).reshape(count, -1, GROUP, outputs)
    pairs = levels[:, :, _channel_order(processor.lanes)].reshape(count, -1, 2, outputs).transpose(0, 1, 3, 2)
    words = np.ascontiguousarray(pairs).view(np.int32)[..., 0]
    return words, (steps / input_levels(side)[:, None]).astype(np.float32)


def most_places(arithmetic: Arithmetic) -> int:
    """Spectra lie this far apart whatever the tile, so that their offsets are constants."""
    return (arithmetic.tile_sides[-1] + 2) ** 2
