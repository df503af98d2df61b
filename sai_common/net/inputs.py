"""From packed positions to the planes that a net reads."""

import numpy as np

from sai_common.arrays import Array
from sai_common.config import has_history
from sai_common.net.file import PLANE_COUNTS, Architecture


def _with_reading(words: Array, size: int) -> Array:
    """uint16 [position, point, 2]. These planes follow from the stones, so they are never sent or stored."""
    from sai_common.go.tactics import read_tactics  # Numba is slow to load, and other nets do without it

    return np.stack([words, read_tactics(words, size)], axis=2)


def unpack_planes(packed: Array, architecture: Architecture, channels: int = 0) -> Array:
    """uint16 [position, points + 1] to uint8 [position, y, x, plane], zero-padded to `channels` planes."""
    size, words = architecture.board, np.array(packed[:, :-1], order="C")
    if architecture.planes == "reading":
        words = _with_reading(words, size)
    bits = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(len(packed), size, size, -1)
    if not has_history(architecture.planes):
        return bits
    planes = np.zeros((*bits.shape[:3], max(channels, PLANE_COUNTS[architecture.planes])), np.uint8)
    planes[..., :16] = bits
    if architecture.planes == "history17":
        planes[..., 16] = 1
    else:
        white_to_move = packed[:, -1, None, None] != 0
        planes[..., 16], planes[..., 17] = ~white_to_move, white_to_move
    return planes
