"""The net's input planes, packed as one 16-bit word a point.

A packed position is uint16 [points + 1]: bit `i` of a point's word is plane `i`, and the last word is 1 when
White is to move. Komi is never an input.
"""

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.go.state import (
    BARRED_MOVE,
    ENEMY_ONE_LIBERTY,
    ENEMY_PASSED,
    ENEMY_STONE,
    ENEMY_TERRITORY,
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
from sai_common.go.views import opponent


def _words_of_points() -> Array:
    """[0 if empty, 1 if own, 2 if enemy; the same for its owner; liberties up to 4; whether it is legal]."""
    words = np.zeros((3, 3, 5, 2), np.uint16)
    words[0] = 1 << BARRED_MOVE, 1 << LEGAL_MOVE
    for side, (stone, one_liberty, territory) in enumerate(_OWN_AND_ENEMY_PLANES, 1):
        words[0, side] |= 1 << territory
        words[side] = 1 << stone
        for liberties in range(4):
            words[side, :, liberties] |= 1 << one_liberty + max(liberties - 1, 0)
    return words


_OWN_AND_ENEMY_PLANES = (
    (OWN_STONE, OWN_ONE_LIBERTY, OWN_TERRITORY),
    (ENEMY_STONE, ENEMY_ONE_LIBERTY, ENEMY_TERRITORY),
)
_AS_BLACK = _words_of_points()
_WORDS = np.stack([_AS_BLACK, _AS_BLACK, _AS_BLACK[[0, 2, 1]][:, [0, 2, 1]]])
"""[colour to move, content, owner, liberties up to 4, whether it is legal]."""


@kernel
def _pack_tactical(board: Record, packed: Array) -> None:
    everywhere, words = 1 << ON_BOARD | (board.passes > 0) << ENEMY_PASSED, _WORDS[board.to_move]
    for point in range(board.points):
        group = board.group_of[point]
        liberties = min(board.liberties[group], np.uint16(4))
        packed[point] = (
            words[board.stones[point], board.owner[group], liberties, board.legal[point]] | everywhere
        )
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
