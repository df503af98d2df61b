"""Between positions and their spectra. Each board size gets straight code, with its matrix as constants."""

from collections.abc import Callable

import numpy as np
from llvmlite import ir

from sai_common.arrays import Array
from sai_common.config import MIN_BOARD
from sai_common.net.backends.simd.emitter import Emitter, Memory, Value, emitted
from sai_common.net.backends.simd.sums import INDEX
from sai_common.net.backends.simd.winograd import MAX_SIZE, basis

_LANES = 8  # so that a whole row fits AVX2's registers
_VECTOR = ir.VectorType(ir.FloatType(), _LANES)


def _factors(matrix: Array) -> list[Array]:
    """For [place, point], first to last. Places lie in mirrored pairs, which share all their products."""
    mirror = np.eye(len(matrix))[::-1]
    sums_and_differences = np.sign(np.diag(np.sign(len(matrix) / 2 - 0.25 - np.arange(len(matrix)))) + mirror)
    halves = np.linalg.solve(sums_and_differences, matrix)
    return [np.where(np.abs(halves) < 1e-6 * np.abs(halves).max(), 0.0, halves), sums_and_differences]


def _times(emit: Emitter, matrix: Array, vectors: list[Value]) -> list[Value]:
    results = []
    for row in matrix.tolist():
        terms = [
            (_VECTOR([factor] * _LANES), one) for factor, one in zip(row, vectors, strict=True) if factor
        ]
        total = emit.builder.fmul(*terms[0])
        for term in terms[1:]:
            total = emit.call(f"llvm.fma.v{_LANES}f32", _VECTOR, *term, total)
        results.append(total)
    return results


def _along_one_axis(
    emit: Emitter, factors: list[Array], source: Memory, target: Memory, lines: int, channels: Value
) -> None:
    """The transformed axis is `source`'s first and `target`'s second, so two passes restore the order."""
    with emit.loop(0, lines) as line, emit.loop(0, emit.builder.udiv(channels, INDEX(_LANES))) as vector:
        channel = emit.offset(0, vector, _LANES)
        vectors = [source.load(_VECTOR, index, line, channel) for index in range(factors[0].shape[1])]
        for factor in factors:
            vectors = _times(emit, factor, vectors)
        for index, result in enumerate(vectors):
            target.store(result, line, index, channel)


def _transform(matrix_of_size: Callable[[int], Array], to_spectrum: bool) -> Callable[..., None]:
    """A function of (position [y, x, channel], scratch space, spectrum [place, place, channel])."""

    @emitted
    def transform(emit: Emitter, position: Memory, half: Memory, spectrum: Memory) -> None:
        source, target = (position, spectrum) if to_spectrum else (spectrum, position)
        for size in emit.cases(position.length(0), range(MIN_BOARD, MAX_SIZE + 1)):
            factors = _factors(matrix_of_size(size))
            factors = factors if to_spectrum else [factor.T for factor in reversed(factors)]
            _along_one_axis(emit, factors, source, half, factors[0].shape[1], position.length(2))
            _along_one_axis(emit, factors, half, target, len(factors[1]), position.length(2))

    return transform


spread = _transform(lambda size: basis(size).spread, to_spectrum=True)
gather = _transform(lambda size: basis(size).gather.T, to_spectrum=False)
spread_gradient = _transform(lambda size: basis(size).gather.T, to_spectrum=True)
gather_gradient = _transform(lambda size: basis(size).spread, to_spectrum=False)
