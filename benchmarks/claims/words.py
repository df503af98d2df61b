"""The solver's sets of points: plain words, which it also hashes. Bit `i` is point `i`."""

import numpy as np
from numba import njit

_ONE = np.uint64(1)
# [size]: bit `point` is set for the points of column A.
_FIRST_COLUMN = np.array([sum(1 << row * size for row in range(size)) for size in range(9)], np.uint64)


@njit
def neighbour_bits(bits: np.uint64, size: int) -> np.uint64:
    """Bits above the board may be set too."""
    first_column, row = _FIRST_COLUMN[size], np.uint64(size)
    sideways = (bits << _ONE) & ~first_column | (bits & ~first_column) >> _ONE
    return np.uint64(sideways | bits << row | bits >> row)


@njit
def bit_count(bits: np.uint64) -> int:
    count = 0
    while bits:  # the compiler makes this one instruction
        bits &= bits - _ONE
        count += 1
    return count


@njit
def connected_bits(seed: np.uint64, within: np.uint64, size: int) -> np.uint64:
    while True:
        once = seed | neighbour_bits(seed, size) & within
        seed = once | neighbour_bits(once, size) & within
        if seed == once:
            return seed
