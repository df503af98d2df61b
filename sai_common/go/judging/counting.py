"""Counting a finished game whose dead stones are known, by area or by territory."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.go.board import Board, IllegalMoveError
from sai_common.go.state import BLACK, EMPTY, NEIGHBOURS, SYMMETRIES, WHITE
from sai_common.go.views import black_sign, opponent

_MOST_DAME_PER_LINE = 3
_POINTS_PER_STONE = 4
_MOST_POINTS_OF_ONE_EYE = 2  # three may make two
_LEAST_SEALED_POINTS = 4  # fewer are a corridor of dame
# In a corner, as (row, column): the attacker's three stones, and the two points left in the defender's eye.
_BENT_FOURS = (
    (((0, 0), (0, 1), (0, 2)), ((1, 0), (0, 3))),
    (((0, 0), (0, 1), (1, 0)), ((2, 0), (0, 2))),
)


def beside(board: Board, is_marked: Array) -> Array:
    """bool [point]: the points next to a marked one."""
    padded = np.append(is_marked, False)
    return np.asarray(padded[NEIGHBOURS[board.size, : board.points].clip(max=board.points)].any(axis=1))


def _whole_groups(board: Board, is_marked: Array) -> Array:
    groups = board.groups()
    return np.isin(groups, groups[is_marked])


def chains_beside(board: Board, is_marked: Array) -> Array:
    """bool [point]: the stones whose chain touches a marked point."""
    return _whole_groups(board, beside(board, is_marked) & (board.stones != EMPTY))


def spread(board: Board, seed: Array, within: Array) -> Array:
    while ((grown := seed | beside(board, seed) & within) != seed).any():
        seed = grown
    return seed


def is_finished(board: Board, dead: Array) -> bool:
    """Whether so few points are still open that the game was played to its end."""
    return bool(
        np.count_nonzero(board.without(dead).black_ownership() == 0) <= _MOST_DAME_PER_LINE * board.size
    )


def is_open(cleaned: Board) -> bool:
    """Whether a board without its dead stones is still in play: much is neutral, or stones are few."""
    stones = cleaned.stones
    has_walls = BLACK in stones and WHITE in stones  # two walls across the board hold size / 2 points a stone
    most_points_per_stone = max(_POINTS_PER_STONE, cleaned.size / 2 if has_walls else 0)
    is_thin = np.count_nonzero(stones == EMPTY) > most_points_per_stone * np.count_nonzero(stones)
    return bool(is_thin) or not is_finished(cleaned, np.zeros(cleaned.points, bool))


def plain_dame(cleaned: Board) -> Array:
    """bool [point]: the empty regions whose every point touches both colours, and can be no territory."""
    stones = cleaned.stones
    is_shared = beside(cleaned, stones == BLACK) & beside(cleaned, stones == WHITE)
    return np.asarray((stones == EMPTY) & ~_whole_groups(cleaned, ~is_shared))


def bent_fours(board: Board) -> Array:
    """int8 [point]: 1 on White's and -1 on Black's stones that are dead as a bent four in the corner, and
    the same on the stones that kill them. It looks like a seki, but the attacker can start a ko at leisure.
    """
    size, stones, black_owns = board.size, board.stones, np.zeros(board.points, np.int8)
    is_territory = (stones == EMPTY) & (board.black_ownership() != 0)
    for turn in SYMMETRIES[size] if size > 4 else ():
        for shape in _BENT_FOURS:
            inside, liberties = ([turn[row * size + column] for row, column in part] for part in shape)
            attacker, eye = stones[inside[0]], np.isin(np.arange(board.points), inside + liberties)
            wall = beside(board, eye) & ~eye
            is_shape = (stones[inside] == attacker).all() and not stones[liberties].any()
            if attacker == EMPTY or not is_shape or (stones[wall] != opponent(attacker)).any():
                continue
            defenders = _whole_groups(board, wall)
            outside = _whole_groups(board, beside(board, defenders) & (stones == EMPTY) & ~eye)
            if not (outside & is_territory).any() and beside(board, defenders)[outside].all():
                black_owns[defenders | eye] = black_sign(attacker)
    return black_owns


def _is_safe(board: Board, point: int, colour: int, liberties: int = 2) -> bool:
    """Whether a stone there is legal, and leaves its chain so many liberties."""
    trial = board.resumed(colour)
    if not trial.legal_moves()[point]:
        return False
    trial.play(point)
    return bool(trial.liberties()[point] >= liberties)


def _captures(board: Board, colour: int) -> Array:
    """bool [point]: the points beside an enemy chain in atari."""
    return beside(board, (board.liberties() == 1) & (board.stones == opponent(colour)))


def _neutral_points(board: Board) -> list[int]:
    return [int(point) for point in np.flatnonzero(board.black_ownership() == 0)]


def _with_stone(board: Board, point: int, colour: int) -> Board:
    stones, changed = board.stones, Board(board.size)
    stones[point] = colour
    changed.set_up(stones)
    return changed


def _needed_connection(board: Board, cleaned: Board) -> tuple[int, int] | None:
    """A point of territory that is a living chain's last liberty, and that chain's colour."""
    stones, owner = cleaned.stones, cleaned.black_ownership()
    is_last_liberty = beside(cleaned, (stones != EMPTY) & (cleaned.liberties() == 1))
    for point in np.flatnonzero(is_last_liberty & (board.stones == EMPTY) & (owner != 0)).tolist():
        colour = BLACK if owner[point] > 0 else WHITE
        if _is_safe(cleaned, point, colour):
            return point, colour
    return None


def _can_connect_after(cleaned: Board, point: int, colour: int) -> bool:
    """Whether a stone there is safe, at once or when it is connected through its own territory."""
    if _is_safe(cleaned, point, colour):
        return True
    if not cleaned.resumed(colour).legal_moves()[point]:
        return False
    after = _with_stone(cleaned, point, colour)
    is_liberty = beside(after, after.chains_at([point])) & (after.stones == EMPTY)
    is_own = is_liberty & (cleaned.black_ownership() == black_sign(colour))
    return any(_is_safe(after, int(liberty), colour) for liberty in np.flatnonzero(is_own))


def _seal(board: Board, cleaned: Board) -> tuple[int, int] | None:
    """A gap in a wall that the players took as closed, and the wall's colour."""
    stones, is_neutral = cleaned.stones, cleaned.black_ownership() == 0
    if not is_finished(cleaned, np.zeros_like(is_neutral)):
        return None
    is_gap = (
        is_neutral
        & (board.stones == EMPTY)
        & beside(cleaned, stones == BLACK)
        & beside(cleaned, stones == WHITE)
    )
    for point in np.flatnonzero(is_gap).tolist():
        for colour in (BLACK, WHITE):
            if not _captures(cleaned, colour)[point] and _is_safe(cleaned, point, colour):
                after = _with_stone(cleaned, point, colour)
                is_gained = (
                    is_neutral & (after.stones == EMPTY) & (after.black_ownership() == black_sign(colour))
                )
                if np.count_nonzero(is_gained) >= _LEAST_SEALED_POINTS:
                    return point, colour
    return None


def _safe_dame(board: Board, cleaned: Board) -> tuple[int, int] | None:
    """A neutral point, and a colour that can fill it without capturing or putting itself in atari.

    A point that only one colour touches is that colour's to fill, and comes first.
    """
    touches = {colour: beside(cleaned, cleaned.stones == colour) for colour in (BLACK, WHITE)}
    is_open = (cleaned.black_ownership() == 0) & (board.stones == EMPTY)
    for is_shared, is_safe in ((False, _is_safe), (True, _is_safe), (True, _can_connect_after)):
        for colour, other in ((BLACK, WHITE), (WHITE, BLACK)):
            is_wanted = (
                is_open & touches[colour] & ~_captures(cleaned, colour) & (touches[other] == is_shared)
            )
            for point in np.flatnonzero(is_wanted).tolist():
                if is_safe(cleaned, point, colour):
                    return point, colour
    return None


def _saving_dame(board: Board, cleaned: Board) -> tuple[int, int] | None:
    """A neutral point by which a chain with two liberties gains more, and so needs no connection."""
    is_open = (cleaned.black_ownership() == 0) & (board.stones == EMPTY)
    for colour in (BLACK, WHITE):
        is_short = (cleaned.stones == colour) & (cleaned.liberties() == 2)
        for point in np.flatnonzero(
            is_open & beside(cleaned, is_short) & ~_captures(cleaned, colour)
        ).tolist():
            if _is_safe(cleaned, point, colour, liberties=3):
                return point, colour
    return None


def with_dame_filled(board: Board, dead: Array) -> Board:
    """Fill the neutral points, and make the connections that this forces, as players do before they count.

    Dead stones stay, unless they lose their last liberty.
    """
    board, cleaned = board.without(np.zeros_like(dead)), board.without(dead)
    while (
        stone := _needed_connection(board, cleaned)
        or _seal(board, cleaned)
        or _saving_dame(board, cleaned)
        or _safe_dame(board, cleaned)
    ):
        cleaned, stones = _with_stone(cleaned, *stone), board.stones
        is_last_liberty = beside(board, np.arange(len(stones)) == stone[0]) & (board.liberties() == 1)
        stones[board.chains_at(np.flatnonzero(is_last_liberty & dead).tolist())] = EMPTY
        stones[stone[0]] = stone[1]
        try:
            board.set_up(stones)
        except IllegalMoveError:  # a living chain has only the places of dead stones left to breathe
            board = cleaned.copy()
    return board


def _seki_groups(filled: Board) -> Array:
    """bool [point]: the groups, with their eyes, that share a liberty which neither side dares to fill, or
    that live by one eye and a ko, as in a double ko. The last liberty of a stone in atari is nobody's eye.
    """
    owner, stones = filled.black_ownership(), filled.stones
    is_free = (stones == EMPTY) & ~_captures(filled, BLACK) & ~_captures(filled, WHITE)
    is_beside_shared, regions = beside(filled, is_free & (owner == 0)), filled.groups()
    in_seki, left = np.zeros(filled.points, bool), owner != 0
    while left.any():
        first = left.argmax()
        group = spread(filled, np.arange(filled.points) == first, owner == owner[first])
        eyes = regions[group & is_free]
        has_one_eye = len(eyes) <= _MOST_POINTS_OF_ONE_EYE and len(set(eyes)) < 2
        if (group & is_beside_shared).any() or (has_one_eye and (group & (stones == EMPTY) & ~is_free).any()):
            in_seki |= group
        left &= ~group
    return in_seki


def in_seki(cleaned: Board) -> Array:
    """bool [point]: living stones that share a liberty which neither side dares to fill."""
    is_shared = cleaned.black_ownership() == 0
    for point in _neutral_points(cleaned):
        is_shared[point] = not any(_is_safe(cleaned, point, colour) for colour in (BLACK, WHITE))
    return chains_beside(cleaned, is_shared)


class Territory(NamedTuple):
    """The enclosed points of a finished game."""

    black_points: Array
    """int8 [point]: 1 where Black gets a point, and -1 where White does."""
    is_in_seki: Array
    """bool [point]: those that do not count, as their group lives in a seki."""
    is_connection: Array
    """bool [point]: likewise, as their owner must play there once the dame are filled."""


def territory(board: Board, dead: Array) -> Territory:
    cleaned = board.without(dead)
    filled = with_dame_filled(cleaned, np.zeros_like(dead))
    is_enclosed, is_empty = (
        (cleaned.stones == EMPTY) & (cleaned.black_ownership() != 0),
        filled.stones == EMPTY,
    )
    is_seki = is_empty & _seki_groups(filled)
    return Territory(
        filled.black_ownership() * (is_empty & ~is_seki), is_seki & is_enclosed, is_enclosed & ~is_empty
    )


def black_extra_prisoners(board: Board, dead: Array) -> int:
    """Black's prisoners less White's. Every stone that was put down and does not live is one."""
    living = board.stones[~dead]
    return int((living == BLACK).sum() - (living == WHITE).sum()) - board.black_extra_stones
