"""Short reading: liberties after a move, and ladders. Ko is ignored."""

from typing import Any, NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.go import bits
from sai_common.go.bits import Bits, connected, count, lowest, neighbours
from sai_common.go.state import ENEMY_STONE, OWN_STONE

# The planes of the player to move. The same for the opponent follow, as if it were to move.
GETS_ONE_LIBERTY = 0  # a move here; or none
GETS_TWO_LIBERTIES = 1
GETS_THREE_LIBERTIES = 2
GETS_MANY_LIBERTIES = 3
HAS_MANY_LIBERTIES = 4  # a chain
LEADS_A_RACE = 5  # a chain beside an enemy chain with fewer liberties
CAUGHT_IN_LADDER = 6  # a chain that is lost if it must run now, or with two liberties if attacked now
STARTS_LADDER = 7  # a move that so catches a chain with two liberties
PLANES_PER_SIDE = 8

_MANY_LIBERTIES = 5
_LEAST_LADDER_STEPS, _LADDER_STEPS_PER_ROW = 48, 6  # a ko would repeat for ever


class Stones(NamedTuple):
    """A position as sets of points."""

    mover: Bits
    waiter: Bits
    board: Bits  # every point


class Chains(NamedTuple):
    """Some of one side's stones."""

    in_atari: Bits
    with_a_liberty_to_spare: Bits  # they still have many once one is filled


class Marks(NamedTuple):
    """The planes that reading fills in."""

    words: Array  # uint16 [point]
    size: int
    first_plane: int  # of the mover's


@kernel
def _empty(stones: Stones) -> Bits:
    return stones.board & ~(stones.mover | stones.waiter)


@kernel
def _liberties(stones: Stones, chain: Bits) -> Bits:
    return neighbours(chain) & _empty(stones)


@kernel
def _short_chain(stones: Stones, part: Bits, most_liberties: int) -> tuple[Bits, bool]:
    """The waiter's chain that holds `part`, and True; or as much of it as shows more liberties, and False."""
    while True:
        around = neighbours(part)
        if count(around & _empty(stones)) > most_liberties:
            return part, False
        grown = part | around & stones.waiter
        if grown == part:
            return part, True
        part = grown


@kernel
def _chains_beside(stones: Stones, points: Bits, most_liberties: int) -> Bits:
    """The waiter's chains that touch `points` and have at most so many liberties."""
    found, left = points ^ points, neighbours(points) & stones.waiter
    while left:
        chain, is_short = _short_chain(stones, lowest(left), most_liberties)
        if is_short:
            found |= chain
        left &= ~chain
    return found


@kernel
def _after(stones: Stones, move: Bits) -> Stones:
    """The two sides change roles. A suicide stays on the board."""
    return Stones(stones.waiter & ~_chains_beside(stones, move, 1), stones.mover | move, stones.board)


@kernel
def _waiter_liberties(stones: Stones, stone: Bits) -> Bits:
    return _liberties(stones, connected(stone, stones.waiter))


@kernel
def _cannot_escape(stones: Stones, stone: Bits, steps_left: Array) -> bool:
    """Whether the mover loses the chain of `stone`, which is in atari, whether it runs or captures."""
    steps_left[0] -= 1
    if steps_left[0] < 0:
        return False
    chain = connected(stone, stones.mover)
    defences = _liberties(stones, chain | _chains_beside(stones, chain, 1))
    while defences:
        defended = _after(stones, lowest(defences))
        defences ^= lowest(defences)
        attacks = _waiter_liberties(defended, stone)
        if count(attacks) > 2:
            return False
        is_lost = count(attacks) < 2
        while attacks and not is_lost:
            attack = lowest(attacks)
            attacked, attacks = _after(defended, attack), attacks ^ attack
            if _waiter_liberties(attacked, attack):
                is_lost = _cannot_escape(attacked, stone, steps_left)
        if not is_lost:
            return False
    return True


@kernel
def _is_caught(stones: Stones, chain: Bits, size: int, steps_left: Array) -> bool:
    steps_left[0] = max(_LEAST_LADDER_STEPS, _LADDER_STEPS_PER_ROW * size)
    return _cannot_escape(stones, lowest(chain), steps_left)


@kernel
def _ladder_starts(stones: Stones, chain: Bits, size: int, steps_left: Array) -> Bits:
    """The mover's moves that catch the waiter's `chain`, which has two liberties."""
    found, left = chain ^ chain, _liberties(stones, chain)
    while left:
        attack = lowest(left)
        attacked, left = _after(stones, attack), left ^ attack
        if _waiter_liberties(attacked, attack) and _is_caught(attacked, chain, size, steps_left):
            found |= attack
    return found


@kernel
def _mark(marks: Marks, points: Bits, plane: int) -> None:
    while points:
        marks.words[bits.first_point(points, marks.size)] |= 1 << plane
        points ^= lowest(points)


@kernel
def _mark_moves(stones: Stones, marks: Marks, mover: Chains, waiter: Chains) -> None:
    left, captures, joins = _empty(stones), neighbours(waiter.in_atari), neighbours(stones.mover)
    # Most of a large board needs no closer look. Four liberties have no plane.
    has_four, has_many = bits.surrounded(left), left & neighbours(mover.with_a_liberty_to_spare)
    _mark(marks, has_many, marks.first_plane + GETS_MANY_LIBERTIES)
    left &= ~(has_four | has_many)
    while left:
        move = lowest(left)
        left ^= move
        if move & captures:
            liberties = count(_waiter_liberties(_after(stones, move), move))
        else:
            chain = connected(move, stones.mover | move) if move & joins else move
            liberties = count(_liberties(stones, chain) & ~move)
        is_shown = (liberties <= 3) | (liberties >= _MANY_LIBERTIES)
        plane = min(GETS_ONE_LIBERTY + max(liberties, 1) - 1, GETS_MANY_LIBERTIES)
        marks.words[bits.first_point(move, marks.size)] |= is_shown << marks.first_plane + plane


@kernel
def _mark_chains(stones: Stones, marks: Marks, steps_left: Array) -> Chains:
    left, swapped = stones.mover, Stones(stones.waiter, stones.mover, stones.board)
    in_atari = to_spare = left ^ left
    while left:
        chain = connected(lowest(left), left)
        liberties, left = count(_liberties(stones, chain)), left ^ chain
        if liberties == 1:
            in_atari |= chain
        if liberties > _MANY_LIBERTIES:
            to_spare |= chain
        if liberties >= _MANY_LIBERTIES:
            _mark(marks, chain, marks.first_plane + HAS_MANY_LIBERTIES)
        if _chains_beside(stones, chain, liberties - 1):
            _mark(marks, chain, marks.first_plane + LEADS_A_RACE)
        starts = _ladder_starts(swapped, chain, marks.size, steps_left) if liberties == 2 else chain ^ chain
        _mark(marks, starts, PLANES_PER_SIDE - marks.first_plane + STARTS_LADDER)
        if bool(starts) or (liberties == 1 and _is_caught(stones, chain, marks.size, steps_left)):
            _mark(marks, chain, marks.first_plane + CAUGHT_IN_LADDER)
    return Chains(in_atari, to_spare)


@kernel
def _stones_of(packed: Array, size: int, nothing: Bits) -> Stones:
    own, enemy, board = nothing, nothing, nothing
    for row in range(size - 1, -1, -1):
        own_columns, enemy_columns = 0, 0
        for column in range(size):
            word: Any = np.int64(packed[row * size + column])
            own_columns |= (word >> OWN_STONE & 1) << column
            enemy_columns |= (word >> ENEMY_STONE & 1) << column
        own, enemy = bits.with_row_below(own, own_columns), bits.with_row_below(enemy, enemy_columns)
        board = bits.with_row_below(board, (1 << size) - 1)
    return Stones(own, enemy, board)


@kernel
def _read_position(packed: Array, size: int, words: Array, steps_left: Array, nothing: Bits) -> None:
    own = _stones_of(packed, size, nothing)
    enemy = Stones(own.waiter, own.mover, own.board)
    own_marks, enemy_marks = Marks(words, size, 0), Marks(words, size, PLANES_PER_SIDE)
    own_chains, enemy_chains = (
        _mark_chains(own, own_marks, steps_left),
        _mark_chains(enemy, enemy_marks, steps_left),
    )
    _mark_moves(own, own_marks, own_chains, enemy_chains)
    _mark_moves(enemy, enemy_marks, enemy_chains, own_chains)


@kernel
def read_tactics(packed: Array, size: int, words: Array, steps_left: Array) -> None:
    """From one position's packed tactical planes to its reading planes [point], packed alike.

    `steps_left` is int64 [1], scratch space.
    """
    for point in range(size * size):
        words[point] = 0
    if size <= bits.SMALL_SIDE:
        _read_position(packed, size, words, steps_left, bits.no_small_bits())
    elif size <= bits.MEDIUM_SIDE:
        _read_position(packed, size, words, steps_left, bits.no_medium_bits())
    elif size <= bits.LARGE_SIDE:
        _read_position(packed, size, words, steps_left, bits.no_large_bits())
    else:
        _read_position(packed, size, words, steps_left, bits.no_full_bits())
