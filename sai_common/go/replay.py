"""Replaying a recorded game into the net's inputs, checking it on the way."""

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.go.planes import pack_planes
from sai_common.go.rules import find_legal_moves, play


@kernel
def replay(
    board: Record, moves: Array, trained: Array, policies: Array, tactical: bool, planes: Array
) -> int:
    """Play `moves`, and fill a row of `planes` for each one that is `trained`.

    Returns how many were played: it stops at an illegal move, or at a policy target that favours one.
    """
    row = 0
    for index in range(len(moves)):
        find_legal_moves(board)
        if not 0 <= moves[index] <= board.points or not board.legal[moves[index]]:
            return index
        if trained[index]:
            for move in range(board.points):
                if policies[row, move] > 0 and not board.legal[move]:
                    return index
            pack_planes(board, tactical, planes[row])
            row += 1
        play(board, int(moves[index]))
    return len(moves)
