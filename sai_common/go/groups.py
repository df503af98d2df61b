"""Finding chains and empty regions, as sets of bits."""

import numpy as np

from sai_common.base.arrays import Record
from sai_common.compiling.jit import kernel
from sai_common.go import bits
from sai_common.go.bits import Bits
from sai_common.go.state import BLACK, EMPTY, WHITE, ZOBRIST


@kernel
def _owner(content: int, touched_colours: int) -> int:
    return content if content != EMPTY else EMPTY if touched_colours == BLACK | WHITE else touched_colours


@kernel
def _hash_of(chain: Bits, colour: int, size: int) -> np.uint64:
    chain_hash = np.uint64(0)
    while chain:
        chain_hash ^= ZOBRIST[colour, bits.first_point(chain, size)]
        chain ^= bits.lowest(chain)
    return chain_hash


@kernel
def _find_groups(board: Record, nothing: Bits) -> None:
    black = bits.where(board.stones, board.size, BLACK, nothing)
    white = bits.where(board.stones, board.size, WHITE, nothing)
    empty = bits.whole_board(board.size, nothing) & ~(black | white)
    board.group_of[: board.points] = 0
    for content, left in enumerate((empty, black, white)):
        while left:
            start, group = bits.first_point(left, board.size), bits.connected(bits.lowest(left), left)
            around = bits.neighbours(group)
            touched = BLACK * bool(around & black) | WHITE * bool(around & white)
            board.liberties[start], board.owner[start] = bits.count(around & empty), _owner(content, touched)
            bits.add_to_words(group, board.size, board.group_of, start)
            if board.liberties[start] == 1 and content != EMPTY:
                board.chain_hash[start] = _hash_of(group, content, board.size)
            left ^= group


@kernel
def find_groups(board: Record) -> None:
    """Fill `group_of`, `liberties`, `chain_hash` and `owner`. A lone empty point has no liberties."""
    if board.size <= bits.SMALL_SIDE:
        _find_groups(board, bits.no_small_bits())
    elif board.size <= bits.MEDIUM_SIDE:
        _find_groups(board, bits.no_medium_bits())
    elif board.size <= bits.LARGE_SIDE:
        _find_groups(board, bits.no_large_bits())
    else:
        _find_groups(board, bits.no_full_bits())
