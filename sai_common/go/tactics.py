"""Short reading on boards up to 8x8: liberties after a move, and ladders. Ko is ignored.

`mover`, `waiter` and the other sets of points are bits, as in `bits.py`.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sai_common.arrays import Array
from sai_common.go.bits import bit_count, connected_bits, neighbour_bits
from sai_common.go.state import ENEMY_STONE, OWN_STONE
from sai_common.jit import kernel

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
_LADDER_STEPS = 48  # a ko would repeat for ever
_NONE, _ONE = np.uint64(0), np.uint64(1)


class Stones(NamedTuple):
    mover: np.uint64
    waiter: np.uint64
    size: int


@kernel
def _lowest(bits: np.uint64) -> np.uint64:
    return bits & (~bits + _ONE)


@kernel
def _empty(stones: Stones) -> np.uint64:
    return (~_NONE >> np.uint64(64 - stones.size * stones.size)) & ~(stones.mover | stones.waiter)


@kernel
def _liberties(stones: Stones, chain: np.uint64) -> np.uint64:
    return neighbour_bits(chain, stones.size) & _empty(stones)


@kernel
def _chains_beside(stones: Stones, points: np.uint64, most_liberties: int) -> np.uint64:
    """The waiter's chains that touch `points` and have at most so many liberties."""
    found, left = _NONE, neighbour_bits(points, stones.size) & stones.waiter
    while left:
        chain = connected_bits(_lowest(left), stones.waiter, stones.size)
        if bit_count(_liberties(stones, chain)) <= most_liberties:
            found |= chain
        left &= ~chain
    return found


@kernel
def _after(stones: Stones, move: np.uint64) -> Stones:
    """The two sides change roles. A suicide stays on the board."""
    return Stones(stones.waiter & ~_chains_beside(stones, move, 1), stones.mover | move, stones.size)


@kernel
def _waiter_liberties(stones: Stones, stone: np.uint64) -> np.uint64:
    return _liberties(stones, connected_bits(stone, stones.waiter, stones.size))


@kernel
def _cannot_escape(stones: Stones, stone: np.uint64, steps_left: Array) -> bool:
    """Whether the mover loses the chain of `stone`, which is in atari, whether it runs or captures."""
    steps_left[0] -= 1
    if steps_left[0] < 0:
        return False
    chain = connected_bits(stone, stones.mover, stones.size)
    defences = _liberties(stones, chain | _chains_beside(stones, chain, 1))
    while defences:
        defended = _after(stones, _lowest(defences))
        defences ^= _lowest(defences)
        attacks = _waiter_liberties(defended, stone)
        if bit_count(attacks) > 2:
            return False
        is_lost = bit_count(attacks) < 2
        while attacks and not is_lost:
            attack = _lowest(attacks)
            attacked, attacks = _after(defended, attack), attacks ^ attack
            is_lost = _waiter_liberties(attacked, attack) != 0 and _cannot_escape(attacked, stone, steps_left)
        if not is_lost:
            return False
    return True


@kernel
def _ladder_starts(stones: Stones, chain: np.uint64, steps_left: Array) -> np.uint64:
    """The mover's moves that catch the waiter's `chain`, which has two liberties."""
    found, left = _NONE, _liberties(stones, chain)
    while left:
        attack = _lowest(left)
        attacked, left, steps_left[0] = _after(stones, attack), left ^ attack, _LADDER_STEPS
        if _waiter_liberties(attacked, attack) and _cannot_escape(attacked, _lowest(chain), steps_left):
            found |= attack
    return found


@kernel
def _mark(words: Array, points: np.uint64, plane: int) -> None:
    while points:
        words[trailing_zeros(points)] |= 1 << plane
        points &= points - _ONE


@kernel
def _mark_moves(stones: Stones, words: Array, first_plane: int) -> None:
    left = _empty(stones)
    while left:
        move = _lowest(left)
        count, left = bit_count(_waiter_liberties(_after(stones, move), move)), left ^ move
        is_shown = (count <= 3) | (count >= _MANY_LIBERTIES)
        plane = min(GETS_ONE_LIBERTY + max(count, 1) - 1, GETS_MANY_LIBERTIES)
        words[trailing_zeros(move)] |= is_shown << first_plane + plane


@kernel
def _mark_chains(stones: Stones, words: Array, first_plane: int, steps_left: Array) -> None:
    left, swapped = stones.mover, Stones(stones.waiter, stones.mover, stones.size)
    while left:
        chain = connected_bits(_lowest(left), left, stones.size)
        count, left, steps_left[0] = bit_count(_liberties(stones, chain)), left ^ chain, _LADDER_STEPS
        if count >= _MANY_LIBERTIES:
            _mark(words, chain, first_plane + HAS_MANY_LIBERTIES)
        if _chains_beside(stones, chain, count - 1):
            _mark(words, chain, first_plane + LEADS_A_RACE)
        starts = _ladder_starts(swapped, chain, steps_left) if count == 2 else _NONE
        _mark(words, starts, PLANES_PER_SIDE - first_plane + STARTS_LADDER)
        if starts or (count == 1 and _cannot_escape(stones, _lowest(chain), steps_left)):
            _mark(words, chain, first_plane + CAUGHT_IN_LADDER)


@kernel
def read_tactics(packed: Array, size: int, words: Array, steps_left: Array) -> None:
    """From packed tactical planes, set the bits of uint16 `words` [position, point], which start at 0.

    `steps_left` is int64 [1], scratch space.
    """
    for position in range(len(packed)):
        own, enemy = _NONE, _NONE
        for point in range(size * size):
            own |= np.uint64(packed[position, point] >> OWN_STONE & 1) << np.uint64(point)
            enemy |= np.uint64(packed[position, point] >> ENEMY_STONE & 1) << np.uint64(point)
        for side, stones in enumerate((Stones(own, enemy, size), Stones(enemy, own, size))):
            _mark_moves(stones, words[position], side * PLANES_PER_SIDE)
            _mark_chains(stones, words[position], side * PLANES_PER_SIDE, steps_left)
