"""Short reading: liberties after a move, and ladders. Ko is ignored."""

from typing import NamedTuple

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.go import bits
from sai_common.go.bits import Bits, connected, count, lowest, neighbours
from sai_common.go.state import ENEMY_STONE, OWN_STONE
from sai_common.go.stones import (
    Stones,
    after_move,
    breathes,
    empty_points,
    in_atari_beside,
    liberties_of,
    passed,
    short_chains,
    stones_of,
)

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
def _cannot_escape(stones: Stones, chain: Bits, steps_left: Array) -> bool:
    """Whether the mover loses `chain`, which is in atari, whether it runs or captures."""
    steps_left[0] -= 1
    if steps_left[0] < 0:
        return False
    defences = liberties_of(stones, chain | in_atari_beside(stones, chain))
    while defences:
        defended = after_move(stones, lowest(defences))
        defences ^= lowest(defences)
        longer = connected(chain, defended.waiter)
        attacks = liberties_of(defended, longer)
        if count(attacks) > 2:
            return False
        is_lost = count(attacks) < 2
        while attacks and not is_lost:
            attack = lowest(attacks)
            attacked, attacks = after_move(defended, attack), attacks ^ attack
            if attacked.mover == stones.mover and attacked.waiter == stones.waiter:
                steps_left[0] = 0  # a ko, which would use them all up
            if breathes(attacked, attack):
                is_lost = _cannot_escape(attacked, longer, steps_left)
        if not is_lost:
            return False
    return True


@kernel
def _ladder_steps(size: int) -> int:
    return max(_LEAST_LADDER_STEPS, _LADDER_STEPS_PER_ROW * size)


@kernel
def _ladder_starts(stones: Stones, chain: Bits, size: int, steps_left: Array) -> Bits:
    """The mover's moves that catch the waiter's `chain`, which has two liberties."""
    found, left = chain ^ chain, liberties_of(stones, chain)
    while left:
        attack, steps_left[0] = lowest(left), _ladder_steps(size)
        attacked, left = after_move(stones, attack), left ^ attack
        if breathes(attacked, attack) and _cannot_escape(attacked, chain, steps_left):
            found |= attack
    return found


@kernel
def _mark(marks: Marks, points: Bits, plane: int) -> None:
    bits.add_to_words(points, marks.size, marks.words, 1 << plane)


@kernel
def _mark_moves(stones: Stones, marks: Marks, mover: Chains, waiter: Chains) -> None:
    """Only a move that captures, or joins a chain that is short of liberties, needs a closer look."""
    empty, captures = empty_points(stones), neighbours(waiter.in_atari)
    many = empty & neighbours(mover.with_a_liberty_to_spare)
    left = empty & ~many & (captures | neighbours(stones.mover))
    alone, (_, has_two, has_three, has_four) = empty & ~(many | left), bits.by_neighbours(empty)
    one, two, three = alone & ~has_two, alone & has_two & ~has_three, alone & has_three & ~has_four
    while left:
        move = lowest(left)
        left ^= move
        after = (
            after_move(stones, move)
            if move & captures
            else Stones(stones.waiter, stones.mover | move, stones.board)
        )
        liberties = count(liberties_of(after, connected(move, after.waiter)))
        one |= move if liberties <= 1 else move ^ move
        two |= move if liberties == 2 else move ^ move
        three |= move if liberties == 3 else move ^ move
        many |= move if liberties >= _MANY_LIBERTIES else move ^ move
    _mark(marks, one, marks.first_plane + GETS_ONE_LIBERTY)
    _mark(marks, two, marks.first_plane + GETS_TWO_LIBERTIES)
    _mark(marks, three, marks.first_plane + GETS_THREE_LIBERTIES)
    _mark(marks, many, marks.first_plane + GETS_MANY_LIBERTIES)


@kernel
def _mark_chains(stones: Stones, marks: Marks, steps_left: Array) -> Chains:
    left, swapped = stones.mover, passed(stones)
    in_atari = to_spare = many = leading = caught = all_starts = left ^ left
    while left:
        chain = connected(lowest(left), left)
        liberties, left = count(liberties_of(stones, chain)), left ^ chain
        if liberties > _MANY_LIBERTIES:
            to_spare |= chain
        if liberties >= _MANY_LIBERTIES:
            many |= chain
        if liberties > 1 and short_chains(stones, neighbours(chain) & stones.waiter, liberties - 1):
            leading |= chain
        if liberties == 1:
            in_atari, steps_left[0] = in_atari | chain, _ladder_steps(marks.size)
            if _cannot_escape(stones, chain, steps_left):
                caught |= chain
        elif liberties == 2:
            starts = _ladder_starts(swapped, chain, marks.size, steps_left)
            caught, all_starts = caught | chain if starts else caught, all_starts | starts
    _mark(marks, many, marks.first_plane + HAS_MANY_LIBERTIES)
    _mark(marks, leading, marks.first_plane + LEADS_A_RACE)
    _mark(marks, caught, marks.first_plane + CAUGHT_IN_LADDER)
    _mark(marks, all_starts, PLANES_PER_SIDE - marks.first_plane + STARTS_LADDER)
    return Chains(in_atari, to_spare)


@kernel
def _read_position(packed: Array, size: int, words: Array, steps_left: Array, nothing: Bits) -> None:
    own = stones_of(packed, size, 1 << OWN_STONE, 1 << ENEMY_STONE, nothing)
    enemy = passed(own)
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
