"""A 3x3 convolution of a whole small board as one Winograd tile: 81 products on 7x7, in place of 361.

A row of points is a polynomial. It is evaluated at `size + 2` places, multiplied there by the kernel's,
and interpolated back; and so along columns too. The values at those places are a position's spectrum.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sai_common.arrays import Array
from sai_common.net.backends.simd import has_instructions
from sai_common.net.backends.simd.emitter import LANES
from sai_common.net.backends.simd.layout import aligned

MAX_SIZE = 9
"""Rounding errors grow about fivefold with each point of the side, and here reach those of bf16."""
CHUNK_POSITIONS = 24
"""Their spectra stay in the core's cache."""


class Basis(NamedTuple):
    spread: Array  # [place, point of a row]
    gather: Array  # [point of a row, place]
    spread_kernel: Array  # [place * place, 3 * 3]


class Space(NamedTuple):
    """What one convolution works with."""

    half: Array  # float32 [place, place, channel]: a position that is transformed along one axis
    inputs: Array  # float32 [place, place, position of a chunk, channel]: spectra
    outputs: Array  # likewise, one place earlier in the same memory: it overwrites inputs that are done
    gradients: Array  # likewise, of the outputs


def fits(size: int, channels: int) -> bool:
    return has_instructions("fma") and size <= MAX_SIZE and channels % LANES == 0


@cache
def basis(size: int) -> Basis:
    places = size + 2
    angles = np.pi * (np.arange(places) + 0.5) / places  # evenly around the projective line, for least error

    def evaluation(terms: int) -> Array:
        powers = np.arange(terms)
        return np.asarray(np.sin(angles)[:, None] ** powers * np.cos(angles)[:, None] ** powers[::-1])

    spread_taps = evaluation(3)[:, ::-1]  # a net's convolution does not flip its kernel
    return Basis(evaluation(size), np.linalg.inv(evaluation(places))[1:-1], np.kron(spread_taps, spread_taps))


def new_space(size: int, channels: int) -> Space:
    places = size + 2
    shape = places, places, CHUNK_POSITIONS, channels
    shared = aligned((places * places + 1, *shape[2:]), np.float32)
    half, gradients = aligned((places, places, channels), np.float32), aligned(shape, np.float32)
    return Space(half, shared[1:].reshape(shape), shared[:-1].reshape(shape), gradients)
