"""Who owns what, by random play to the end. It needs no net, and gives the same answer each time.

The players save and take stones in atari, and strike at an eye's vital point. They fill no eye of their own,
and give stones away only in a shape that kills, so that a seki stays one.
"""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.go import bits
from sai_common.go.bits import Bits, by_neighbours, connected, count, neighbours
from sai_common.go.board import Board
from sai_common.go.state import BLACK, EMPTY
from sai_common.go.stones import (
    Stones,
    after_move,
    empty_points,
    in_atari_beside,
    liberties_of,
    passed,
    stones_of,
)
from sai_common.go.views import black_sign, opponent

_LARGEST_KILLING_SHAPE = 6
_LOCAL_ANSWER_ONE_IN = 4


class _Last(NamedTuple):
    """What the opponent has just done."""

    move: Bits
    taken: Bits
    ko: Bits


@kernel
def _below(limit: int, dice: Array) -> int:
    """A generator of its own leaves the search's random numbers alone."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64((dice[0] >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32)))


@kernel
def _vital_points(shape: Bits) -> Bits:
    """Of an eye in this shape: where one stone keeps it from becoming two. None if it lives anyway."""
    size, (one, two, three, four) = count(shape), by_neighbours(shape)
    if size <= 2:
        return shape
    has_square = count(shape & two) >= 4 and count(shape & one & ~two) <= size - 4
    if size == 3:
        return shape & two
    if size == 4:
        return shape if shape & two == shape else shape & three
    if size == 5:
        return shape & three if has_square else shape & four
    return shape & four if size == _LARGEST_KILLING_SHAPE and has_square else shape ^ shape


@kernel
def _is_own_eye(stones: Stones, move: Bits) -> bool:
    around = neighbours(move) & stones.board
    if around & ~stones.mover:
        return False
    corners = by_neighbours(around)[1] & ~move
    return bool(count(corners & stones.waiter) + (count(around) < 4) < 2)


@kernel
def _is_sensible(stones: Stones, move: Bits, may_sacrifice: bool) -> bool:
    if count(liberties_of(stones, move)) > 1:
        return True
    after = after_move(stones, move)
    chain = connected(move, after.waiter)
    liberties = count(liberties_of(after, chain))
    if liberties != 1 or after.mover != stones.waiter:
        return bool(liberties > 0)
    return may_sacrifice and bool(_vital_points(chain))


@kernel
def _pick(stones: Stones, left: Bits, is_urgent: bool, may_sacrifice: bool, dice: Array) -> Bits:
    """A sensible move among these, or none."""
    while left:
        move = bits.nth(left, _below(count(left), dice))
        if (is_urgent or not _is_own_eye(stones, move)) and _is_sensible(stones, move, may_sacrifice):
            return move
        left ^= move
    return left


@kernel
def _choose(stones: Stones, last: _Last, may_sacrifice: bool, dice: Array) -> Bits:
    allowed, near = empty_points(stones) & ~last.ko, neighbours(last.move) & stones.board
    threatened = in_atari_beside(passed(stones), last.move)
    rescues = liberties_of(stones, in_atari_beside(stones, threatened))
    captures = liberties_of(stones, in_atari_beside(stones, near))
    vital = _vital_points(last.taken) if count(last.taken) > 2 else near ^ near
    for urgent in (rescues, liberties_of(stones, threatened), captures, vital):
        move = _pick(stones, urgent & allowed, True, False, dice)
        if move:
            return move
    move = _pick(
        stones,
        near & allowed if not _below(_LOCAL_ANSWER_ONE_IN, dice) else near ^ near,
        False,
        may_sacrifice,
        dice,
    )
    return move if move else _pick(stones, allowed, False, may_sacrifice, dice)


@kernel
def _played_out(stones: Stones, sacrifices: Array, dice: Array) -> Stones:
    """With the same side to move at the end. `sacrifices` says whether that side, and the other, make any."""
    nothing, passes = stones.mover ^ stones.mover, 0
    last = _Last(stones.waiter, nothing, nothing)  # so that every atari on the board is news
    for ply in range(4 * count(stones.board)):  # a double ko goes on for ever
        if passes >= 3 and ply % 2 == 0:
            break
        move = _choose(stones, last, sacrifices[ply % 2], dice)
        after, passes = after_move(stones, move), 0 if move else passes + 1
        taken, stones = stones.waiter ^ after.mover, after
        is_ko = count(taken) == 1 and neighbours(move) & stones.board & ~stones.mover == taken
        last = _Last(move, taken, taken if is_ko else nothing)
    return stones


@kernel
def _add_games(
    start: Stones, size: int, games: int, sacrifices: Array, dice: Array, mover_sums: Array
) -> None:
    for _ in range(games):
        end = _played_out(start, sacrifices, dice)
        own, other = (
            connected(end.mover, ~end.waiter & end.board),
            connected(end.waiter, ~end.mover & end.board),
        )
        bits.add_to_words(own & ~other, size, mover_sums, 1)
        bits.add_to_words(other & ~own, size, mover_sums, -1)


@kernel
def _add_play_outs(
    colours: Array, size: int, first: int, games: int, sacrifices: Array, dice: Array, mover_sums: Array
) -> None:
    if size <= bits.MEDIUM_SIDE:
        small = stones_of(colours, size, first, opponent(first), bits.no_medium_bits())
        _add_games(small, size, games, sacrifices, dice, mover_sums)
    else:
        large = stones_of(colours, size, first, opponent(first), bits.no_full_bits())
        _add_games(large, size, games, sacrifices, dice, mover_sums)


def black_ownership_by_play_outs(board: Board, first: int, games: int) -> Array:
    """[point], from -1 to 1, with the colour `first` to move.

    Giving stones away kills a group, but loses a seki. So each side plays half of the games without, and
    at each point takes what serves it better.
    """
    sums, dice, each = np.zeros((2, 2, board.points), np.int64), np.full(1, first, np.uint64), -(-games // 4)
    for choices in np.ndindex(2, 2):
        _add_play_outs(board.stones, board.size, first, each, np.array(choices, bool), dice, sums[choices])
    return np.asarray(black_sign(first) * (sums.min(1).max(0) + sums.max(0).min(0)) / (2 * each))


def dead_by_ownership(board: Board, black_ownership: Array) -> Array:
    """bool [point]: the chains whose points are expected to go to the opponent."""
    stones, groups = board.stones, board.groups()
    lost = np.where(stones == BLACK, -black_ownership, black_ownership)
    return np.asarray((stones != EMPTY) & (np.bincount(groups, lost)[groups] > 0))
