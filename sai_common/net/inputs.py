"""The planes that a net reads: from a packed position, through words of 16 planes, to a byte each."""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.config.net import Planes
from sai_common.net.file import PLANE_COUNTS, Architecture


def word_count(planes: Planes) -> int:
    return -(-PLANE_COUNTS[planes] // 16)


def new_words(positions: int, architecture: Architecture) -> Array:
    """uint16 [position, word, point]."""
    return np.zeros((positions, word_count(architecture.planes), architecture.points), np.uint16)


def finished_words(packed: Array, architecture: Architecture) -> Array:
    from sai_common.net.plane_words import plane_words  # Numba is slow to load

    if packed.shape[1] != architecture.points + 1:
        raise ValueError(f"positions of shape {packed.shape} do not fit")
    return plane_words(packed, architecture.planes)


def expand_words(words: Array, architecture: Architecture, channels: int = 0) -> Array:
    """To uint8 [position, y, x, plane], zero-padded to `channels` planes."""
    by_point, size = np.ascontiguousarray(words.transpose(0, 2, 1)).view(np.uint8), architecture.board
    bits = np.unpackbits(by_point, bitorder="little").reshape(len(words), size, size, 8 * by_point.shape[2])
    return np.ascontiguousarray(bits[..., : max(channels, PLANE_COUNTS[architecture.planes])])


def unpack_planes(packed: Array, architecture: Architecture, channels: int = 0) -> Array:
    return expand_words(finished_words(packed, architecture), architecture, channels)
