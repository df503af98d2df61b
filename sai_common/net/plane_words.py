"""All of a net's input planes as bits, 16 to a word, from the packed positions that are stored."""

import math

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.config.net import Planes
from sai_common.go.tactics import read_tactics
from sai_common.net.inputs import word_count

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
        if second_word == _READING:  # these follow from the stones, so they are never stored
            read_tactics(packed[position], size, words[position, 1], scratch)
        elif second_word:
            is_white_plane = second_word == _COLOURS and packed[position, points] != 0
            for point in range(points):
                words[position, 1, point] = 1 << is_white_plane


def plane_words(packed: Array, planes: Planes) -> Array:
    """uint16 [position, points + 1] to uint16 [position, word, point]."""
    size = math.isqrt(packed.shape[1] - 1)
    words = np.empty((len(packed), word_count(planes), size * size), np.uint16)
    # One type of array, so that one kernel serves.
    _fill(
        np.require(packed, np.uint16, ["C", "A", "W"]),
        size,
        _SECOND_WORD[planes],
        words,
        np.zeros(1, np.int64),
    )
    return words


def packed_positions(words: Array, planes: Planes) -> Array:
    """The reverse, for what is stored."""
    is_white_to_move = (
        words[:, 1, 0] >> 1 if _SECOND_WORD[planes] == _COLOURS else np.zeros_like(words[:, 0, 0])
    )
    return np.column_stack([words[:, 0], is_white_to_move])
