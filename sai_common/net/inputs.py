"""From packed positions to the planes that a net reads."""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.net.file import PLANE_COUNTS, Architecture


def unpack_planes(packed: Array, architecture: Architecture, channels: int = 0) -> Array:
    """uint16 [position, points + 1] to uint8 [position, y, x, plane], zero-padded to `channels` planes."""
    from sai_common.net.plane_words import PlaneWords  # Numba is slow to load

    planes, size = PlaneWords(architecture, len(packed)), architecture.board
    planes.fill(packed)
    by_point = np.ascontiguousarray(planes.words.transpose(0, 2, 1)).view(np.uint8)
    bits = np.unpackbits(by_point, bitorder="little").reshape(len(packed), size, size, 8 * by_point.shape[2])
    return np.ascontiguousarray(bits[..., : max(channels, PLANE_COUNTS[architecture.planes])])
