"""Who owns what, by random play to the end. It needs no net."""

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.go.board import Board
from sai_common.go.groups import find_groups
from sai_common.go.rules import clear as clear_board
from sai_common.go.rules import find_legal_moves, play, set_up
from sai_common.go.state import BLACK, EDGE, EMPTY, NEIGHBOURS, WHITE


@kernel
def _fills_an_eye(board: Record, point: int) -> bool:
    """A chain in atari may connect there, as the eye is then false."""
    for side in range(4):
        near = NEIGHBOURS[board.size, point, side]
        if board.stones[near] != EDGE and (
            board.stones[near] != board.to_move or board.liberties[board.group_of[near]] == 1
        ):
            return False
    return True


@kernel
def _random_move(board: Record) -> int:
    find_legal_moves(board)
    choices = 0
    for point in range(board.points):
        if board.legal[point] and not _fills_an_eye(board, point):
            board.queue[choices] = point
            choices += 1
    return int(board.queue[np.random.randint(choices)] if choices else board.points)


@kernel
def _add_play_outs(board: Record, size: int, stones: Array, count: int, black_sums: Array) -> None:
    np.random.seed(0)
    for number in range(count):
        clear_board(board, size)
        set_up(board, stones)
        board.to_move = WHITE if number % 2 else BLACK
        while board.passes < 2 and board.ply < 3 * board.points:
            play(board, _random_move(board))
        find_groups(board)
        for point in range(board.points):
            owner = board.owner[board.group_of[point]]
            black_sums[point] += (owner == BLACK) - (owner == WHITE)


def dead_by_play_outs(board: Board, count: int) -> Array:
    """bool [point]: the chains that end up the opponent's more often than not. It is the same each time.

    Random play breaks a seki, so check the answer against a known result.
    """
    stones, groups, black_sums = board.stones, board.groups(), np.zeros(board.points)
    _add_play_outs(Board(board.size).record, board.size, stones, count, black_sums)
    of_chain = np.bincount(groups, black_sums, board.points)[groups]
    return np.asarray((stones != EMPTY) & (np.where(stones == BLACK, of_chain, -of_chain) < 0))
