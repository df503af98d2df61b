"""All of a net's input planes as bits, 16 to a word, from the packed positions that are sent and stored."""

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.config.net import Planes
from sai_common.go.tactics import read_tactics
from sai_common.net.file import PLANE_COUNTS, Architecture

_READING, _ONES, _COLOURS = 1, 2, 3
_SECOND_WORD: dict[Planes, int] = {
    "tactical": 0,
    "reading": _READING,
    "history17": _ONES,
    "history18": _COLOURS,
}


@kernel
def _fill(packed: Array, size: int, second_word: int, words: Array, scratch: Array) -> None:
    points = size * size
    for position in range(len(packed)):
        for point in range(points):
            words[position, 0, point] = packed[position, point]
        if second_word == _READING:  # these follow from the stones, so they are never sent or stored
            read_tactics(packed[position], size, words[position, 1], scratch)
        elif second_word:
            is_white_plane = second_word == _COLOURS and packed[position, points] != 0
            for point in range(points):
                words[position, 1, point] = 1 << is_white_plane


class PlaneWords:
    """Room for the planes of so many positions."""

    def __init__(self, architecture: Architecture, positions: int) -> None:
        self._size, self._second_word = architecture.board, _SECOND_WORD[architecture.planes]
        self._scratch, count = np.zeros(1, np.int64), -(-PLANE_COUNTS[architecture.planes] // 16)
        self.words = np.zeros((positions, count, architecture.points), np.uint16)
        """[position, word, point]."""

    def fill(self, packed: Array) -> None:
        """The first positions, from uint16 [position, points + 1]."""
        if len(packed) > len(self.words) or packed.shape[1] != self._size**2 + 1:
            raise ValueError(f"positions of shape {packed.shape} do not fit")
        # One type of array, so that one kernel serves.
        _fill(
            np.array(packed, np.uint16, order="C"), self._size, self._second_word, self.words, self._scratch
        )
