"""The net's input planes, packed as one 16-bit word a point.

A packed position is uint16 [points + 1]: bit `i` of a point's word is plane `i`, and the last word is 1 when
White is to move. Komi is never an input.
"""

from sai_common.arrays import Array, Record
from sai_common.go.rules import opponent
from sai_common.go.state import (
    BARRED_MOVE,
    EMPTY,
    ENEMY_ONE_LIBERTY,
    ENEMY_PASSED,
    HISTORY,
    LAST_MOVE,
    LEGAL_MOVE,
    MOVE_BEFORE_LAST,
    ON_BOARD,
    OWN_ONE_LIBERTY,
    OWN_STONE,
    OWN_TERRITORY,
    SYMMETRIES,
    WHITE,
)
from sai_common.jit import kernel


@kernel
def _tactical_word(board: Record, point: int) -> int:
    group = board.group_of[point]
    is_enemy = board.owner[group] == opponent(board.to_move)
    empty_word = 1 << (LEGAL_MOVE if board.legal[point] else BARRED_MOVE)
    empty_word |= (board.owner[group] != EMPTY) << (OWN_TERRITORY + is_enemy)
    liberties = min(max(int(board.liberties[group]), 1), 4)
    one_liberty = ENEMY_ONE_LIBERTY if is_enemy else OWN_ONE_LIBERTY
    stone_word = 1 << (OWN_STONE + is_enemy) | (liberties <= 3) << (one_liberty + liberties - 1)
    return int(stone_word + (board.stones[point] == EMPTY) * (empty_word - stone_word))  # without a branch


@kernel
def _pack_tactical(board: Record, packed: Array) -> None:
    everywhere = 1 << ON_BOARD | (board.passes > 0) << ENEMY_PASSED
    for point in range(board.points):
        packed[point] = _tactical_word(board, point) | everywhere
    if 0 <= board.last_move < board.points:
        packed[board.last_move] |= 1 << LAST_MOVE
    if 0 <= board.move_before_last < board.points:
        packed[board.move_before_last] |= 1 << MOVE_BEFORE_LAST
    packed[board.points] = 0


@kernel
def _add_history_step(stones: Array, board: Record, age: int, packed: Array) -> None:
    own, enemy = board.to_move, opponent(board.to_move)
    for point in range(board.points):
        packed[point] |= (stones[point] == own) << age | (stones[point] == enemy) << (HISTORY + age)


@kernel
def _pack_history(board: Record, packed: Array) -> None:
    """The paper's planes: own stones now and in the 7 positions before, then the opponent's."""
    packed[: board.points] = 0
    _add_history_step(board.stones, board, 0, packed)
    for age in range(1, HISTORY):
        _add_history_step(board.earlier[((board.ply - age) % HISTORY) * board.points :], board, age, packed)
    packed[board.points] = board.to_move == WHITE


@kernel
def pack_planes(board: Record, tactical: bool, packed: Array) -> None:
    """Needs `find_legal_moves`."""
    if tactical:
        _pack_tactical(board, packed)
    else:
        _pack_history(board, packed)


@kernel
def turn_planes(packed: Array, size: int, symmetry: int, turned: Array) -> None:
    for index in range(size * size + 1):
        turned[index] = packed[SYMMETRIES[size, symmetry, index]]
