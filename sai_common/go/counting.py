"""Counting a finished game whose dead stones are known, by area or by territory."""

import numpy as np

from sai_common.arrays import Array
from sai_common.go.board import Board
from sai_common.go.rule_sets import RuleSet
from sai_common.go.state import BLACK, EMPTY, NEIGHBOURS, SYMMETRIES, WHITE

# In a corner, as (row, column): the attacker's three stones, and the two points left in the defender's eye.
_BENT_FOURS = (
    (((0, 0), (0, 1), (0, 2)), ((1, 0), (0, 3))),
    (((0, 0), (0, 1), (1, 0)), ((2, 0), (0, 2))),
)


def beside(board: Board, is_marked: Array) -> Array:
    """bool [point]: the points next to a marked one."""
    padded = np.append(is_marked, False)
    return np.asarray(padded[NEIGHBOURS[board.size, : board.pass_move].clip(max=board.pass_move)].any(axis=1))


def _whole_groups(board: Board, is_marked: Array) -> Array:
    groups = board.groups()
    return np.isin(groups, groups[is_marked])


def chains_beside(board: Board, is_marked: Array) -> Array:
    """bool [point]: the stones whose chain touches a marked point."""
    return _whole_groups(board, beside(board, is_marked) & (board.stones != EMPTY))


def _spread(board: Board, seed: Array, within: Array) -> Array:
    while ((grown := seed | beside(board, seed) & within) != seed).any():
        seed = grown
    return seed


def bent_fours(board: Board) -> Array:
    """int8 [point]: 1 on White's and -1 on Black's stones that are dead as a bent four in the corner, and
    the same on the stones that kill them. It looks like a seki, but the attacker can start a ko at leisure.
    """
    size, stones, black_owns = board.size, board.stones, np.zeros(board.pass_move, np.int8)
    is_territory = (stones == EMPTY) & (board.black_ownership() != 0)
    for turn in SYMMETRIES[size] if size > 4 else ():
        for shape in _BENT_FOURS:
            inside, liberties = ([turn[row * size + column] for row, column in part] for part in shape)
            attacker, eye = stones[inside[0]], np.isin(np.arange(board.pass_move), inside + liberties)
            wall = beside(board, eye) & ~eye
            is_shape = (stones[inside] == attacker).all() and not stones[liberties].any()
            if attacker == EMPTY or not is_shape or (stones[wall] != BLACK + WHITE - attacker).any():
                continue
            defenders = _whole_groups(board, wall)
            outside = _whole_groups(board, beside(board, defenders) & (stones == EMPTY) & ~eye)
            if not (outside & is_territory).any() and beside(board, defenders)[outside].all():
                black_owns[defenders | eye] = 1 if attacker == BLACK else -1
    return black_owns


def _is_safe(board: Board, point: int, colour: int) -> bool:
    """Whether a stone there, with any connections that it calls for, leaves its chain two liberties."""
    trial = board.resumed(colour)
    if not trial.legal_moves()[point]:
        return False
    trial.play(point)
    return bool(trial.liberties()[point] > 1)


def _neutral_points(board: Board) -> list[int]:
    return [int(point) for point in np.flatnonzero(board.black_ownership() == 0)]


def _with_stone(board: Board, point: int, colour: int) -> Board:
    stones, changed = board.stones, Board(board.size)
    stones[point] = colour
    changed.set_up(stones)
    return changed


def _needed_connection(board: Board) -> tuple[int, int] | None:
    """A point of territory that is a chain's last liberty, and that chain's colour."""
    stones, owner = board.stones, board.black_ownership()
    is_last_liberty = beside(board, (stones != EMPTY) & (board.liberties() == 1))
    for point in np.flatnonzero(is_last_liberty & (stones == EMPTY) & (owner != 0)).tolist():
        colour = BLACK if owner[point] > 0 else WHITE
        if _is_safe(board, point, colour):
            return point, colour
    return None


def _safe_dame(board: Board) -> tuple[int, int] | None:
    """A neutral point, and a colour that can fill it without capturing or putting itself in atari."""
    stones, in_atari = board.stones, board.liberties() == 1
    for colour in (BLACK, WHITE):
        captures = beside(board, in_atari & (stones == BLACK + WHITE - colour))
        touches = beside(board, stones == colour)
        for point in _neutral_points(board):
            if touches[point] and not captures[point] and _is_safe(board, point, colour):
                return point, colour
    return None


def with_dame_filled(cleaned: Board) -> tuple[Board, Array]:
    """Fill the neutral points, and make the connections that this forces, as players do before they count.

    Returns the board, and bool [point]: the points that are still territory.
    """
    board, is_territory = cleaned, (cleaned.stones == EMPTY) & (cleaned.black_ownership() != 0)
    while stone := _needed_connection(board) or _safe_dame(board):
        board = _with_stone(board, *stone)
    return board, is_territory & (board.stones == EMPTY)


def _seki_groups(filled: Board) -> Array:
    """bool [point]: the stones beside a liberty that neither side dares to fill, with their eyes."""
    owner = filled.black_ownership()
    is_beside = beside(filled, owner == 0)
    black, white = (_spread(filled, is_beside & (owner == sign), owner == sign) for sign in (1, -1))
    return np.asarray(black | white)


def in_seki(cleaned: Board) -> Array:
    """bool [point]: living stones that share a liberty which neither side dares to fill."""
    is_shared = cleaned.black_ownership() == 0
    for point in _neutral_points(cleaned):
        is_shared[point] = not any(_is_safe(cleaned, point, colour) for colour in (BLACK, WHITE))
    return chains_beside(cleaned, is_shared)


def black_points(board: Board, dead: Array, rules: RuleSet) -> Array:
    """int8 [point]: 1 where Black gets a point of area or territory, and -1 where White does."""
    cleaned = board.without(dead)
    if not rules.counts_territory:
        return cleaned.black_ownership()
    filled, is_territory = with_dame_filled(cleaned)
    return np.asarray(cleaned.black_ownership() * (is_territory & ~_seki_groups(filled)))


def black_extra_prisoners(board: Board, dead: Array) -> int:
    """Black's prisoners less White's. Every stone that was put down and does not live is one."""
    living = board.stones[~dead]
    return int((living == BLACK).sum() - (living == WHITE).sum()) - board.black_extra_stones
