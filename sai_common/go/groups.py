"""Finding chains and empty regions: by flood fill, or three times as fast on a board that fits 64 bits."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sai_common.arrays import Record
from sai_common.go.bits import MAX_BITS_SIZE, bit_count, connected_bits, neighbour_bits
from sai_common.go.state import BLACK, EDGE, EMPTY, NEIGHBOURS, WHITE, ZOBRIST
from sai_common.jit import kernel

_NO_GROUP = 0xFFFF
_ONE = np.uint64(1)


@kernel
def _owner(content: int, touched_colours: int) -> int:
    return content if content != EMPTY else EMPTY if touched_colours == BLACK | WHITE else touched_colours


@kernel
def _fill_group(board: Record, start: int) -> None:
    colour = board.stones[start]
    board.queue[0] = start
    board.group_of[start] = start
    done, found, liberties, touched = 0, 1, 0, 0
    board.chain_hash[start] = 0
    while done < found:
        point = board.queue[done]
        done += 1
        board.chain_hash[start] ^= ZOBRIST[colour, point]
        for side in range(4):
            near = NEIGHBOURS[board.size, point, side]
            content = board.stones[near]
            # Arithmetic in place of branches: the processor cannot predict these tests.
            joins = (content == colour) & (board.group_of[near] == _NO_GROUP)
            board.queue[found] = near
            board.group_of[near] = start if joins else board.group_of[near]
            found += joins
            liberties += (content == EMPTY) & (board.counted_for[near] != start)
            board.counted_for[near] = start
            touched |= content * (content != EDGE)
    board.liberties[start], board.owner[start] = liberties, _owner(colour, touched)


@kernel
def _label_bits(board: Record, bits: np.uint64, content: int) -> None:
    start, chain_hash = trailing_zeros(bits), np.uint64(0)
    while bits:
        point = trailing_zeros(bits)
        board.group_of[point] = start
        chain_hash ^= ZOBRIST[content, point]
        bits &= bits - _ONE
    board.chain_hash[start] = chain_hash


@kernel
def _find_groups_in_bits(board: Record) -> None:
    empty, black, white = np.uint64(0), np.uint64(0), np.uint64(0)
    for point in range(board.points):
        empty |= np.uint64(board.stones[point] == EMPTY) << np.uint64(point)
        black |= np.uint64(board.stones[point] == BLACK) << np.uint64(point)
        white |= np.uint64(board.stones[point] == WHITE) << np.uint64(point)
    for content, left in enumerate((empty, black, white)):
        while left:
            start = trailing_zeros(left)
            group = connected_bits(_ONE << start, left, board.size)
            around = neighbour_bits(group, board.size)
            touched = BLACK * (around & black != 0) | WHITE * (around & white != 0)
            board.liberties[start], board.owner[start] = bit_count(around & empty), _owner(content, touched)
            _label_bits(board, group, content)
            left ^= group


@kernel
def find_groups(board: Record) -> None:
    """Fill `group_of`, `liberties`, `chain_hash` and `owner`. A lone empty point has no liberties."""
    if board.size <= MAX_BITS_SIZE:
        _find_groups_in_bits(board)
        return
    board.group_of[: board.points] = _NO_GROUP
    board.counted_for[: board.points] = _NO_GROUP
    for point in range(board.points):
        if board.group_of[point] == _NO_GROUP:
            _fill_group(board, point)
