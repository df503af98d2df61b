"""Finding chains and empty regions: by flood fill, or faster as sets of bits on boards up to 11x11."""

import numpy as np

from sai_common.base.arrays import Record
from sai_common.compiling.jit import kernel
from sai_common.go import bits
from sai_common.go.bits import Bits
from sai_common.go.state import BLACK, EDGE, EMPTY, NEIGHBOURS, WHITE, ZOBRIST

_NO_GROUP = 0xFFFF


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
def _label_bits(board: Record, group: Bits, start: int, content: int) -> None:
    chain_hash = np.uint64(0)
    while group:
        point = bits.first_point(group, board.size)
        board.group_of[point] = start
        chain_hash ^= ZOBRIST[content, point]
        group ^= bits.lowest(group)
    board.chain_hash[start] = chain_hash


@kernel
def _points_with(board: Record, content: int, nothing: Bits) -> Bits:
    found = nothing
    for row in range(board.size - 1, -1, -1):
        columns = 0
        for column in range(board.size):
            columns |= (board.stones[row * board.size + column] == content) << column
        found = bits.with_row_below(found, columns)
    return found


@kernel
def _find_groups_in_bits(board: Record, nothing: Bits) -> None:
    empty = _points_with(board, EMPTY, nothing)
    black, white = _points_with(board, BLACK, nothing), _points_with(board, WHITE, nothing)
    for content, left in enumerate((empty, black, white)):
        while left:
            start, group = bits.first_point(left, board.size), bits.connected(bits.lowest(left), left)
            around = bits.neighbours(group)
            touched = BLACK * bool(around & black) | WHITE * bool(around & white)
            board.liberties[start], board.owner[start] = bits.count(around & empty), _owner(content, touched)
            _label_bits(board, group, start, content)
            left ^= group


@kernel
def find_groups(board: Record) -> None:
    """Fill `group_of`, `liberties`, `chain_hash` and `owner`. A lone empty point has no liberties."""
    if board.size <= bits.SMALL_SIDE:
        _find_groups_in_bits(board, bits.no_small_bits())
        return
    if board.size <= bits.MEDIUM_SIDE:
        _find_groups_in_bits(board, bits.no_medium_bits())
        return
    board.group_of[: board.points] = _NO_GROUP
    board.counted_for[: board.points] = _NO_GROUP
    for point in range(board.points):
        if board.group_of[point] == _NO_GROUP:
            _fill_group(board, point)
