"""From packed positions to the planes that a net reads."""

import numpy as np

from sai_common.arrays import Array
from sai_common.net.file import PLANE_COUNTS, Architecture


def unpack_planes(packed: Array, architecture: Architecture, channels: int = 0) -> Array:
    """uint16 [position, points + 1] to uint8 [position, y, x, plane], zero-padded to `channels` planes."""
    size = architecture.board
    words = np.ascontiguousarray(packed[:, :-1])
    bits = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, size, size, 16)
    if architecture.planes == "tactical":
        return bits
    planes = np.zeros((*bits.shape[:3], max(channels, PLANE_COUNTS[architecture.planes])), np.uint8)
    planes[..., :16] = bits
    if architecture.planes == "history17":
        planes[..., 16] = 1
    else:
        white_to_move = packed[:, -1, None, None] != 0
        planes[..., 16], planes[..., 17] = ~white_to_move, white_to_move
    return planes
