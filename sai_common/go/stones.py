"""A position as sets of points, for kernels that try many moves. It has no history, and so no ko."""

from typing import NamedTuple

from sai_common.base.arrays import Array
from sai_common.compiling.jit import kernel
from sai_common.go import bits
from sai_common.go.bits import Bits, count, lowest, neighbours


class Stones(NamedTuple):
    """A position as sets of points."""

    mover: Bits
    waiter: Bits
    board: Bits  # every point


@kernel
def stones_of(values: Array, size: int, mover_flag: int, waiter_flag: int, nothing: Bits) -> Stones:
    """From `values` [point], in which a bit marks each side's stones."""
    mover, waiter = (
        bits.where(values, size, mover_flag, nothing),
        bits.where(values, size, waiter_flag, nothing),
    )
    return Stones(mover, waiter, bits.whole_board(size, nothing))


@kernel
def passed(stones: Stones) -> Stones:
    return Stones(stones.waiter, stones.mover, stones.board)


@kernel
def empty_points(stones: Stones) -> Bits:
    return stones.board & ~(stones.mover | stones.waiter)


@kernel
def liberties_of(stones: Stones, chain: Bits) -> Bits:
    return neighbours(chain) & empty_points(stones)


@kernel
def short_chain(stones: Stones, part: Bits, most_liberties: int) -> tuple[Bits, bool]:
    """The waiter's chain that holds `part`, and True; or as much of it as shows more liberties, and False."""
    while True:
        around = neighbours(part)
        if count(around & empty_points(stones)) > most_liberties:
            return part, False
        grown = part | around & stones.waiter
        if grown == part:
            return part, True
        part = grown


@kernel
def short_chains(stones: Stones, left: Bits, most_liberties: int) -> Bits:
    """The waiter's chains that hold a stone of `left`, and have at most so many liberties."""
    found = left ^ left
    while left:
        chain, is_short = short_chain(stones, lowest(left), most_liberties)
        if is_short:
            found |= chain
        left &= ~chain
    return found


@kernel
def in_atari_beside(stones: Stones, points: Bits) -> Bits:
    """Of the waiter's. Most stones show at a glance that they are not."""
    safe = stones.waiter & bits.by_neighbours(empty_points(stones))[1]
    return short_chains(stones, neighbours(points) & stones.waiter & ~(safe | neighbours(safe)), 1)


@kernel
def after_move(stones: Stones, move: Bits) -> Stones:
    """The two sides change roles. A suicide stays on the board."""
    return Stones(stones.waiter & ~in_atari_beside(stones, move), stones.mover | move, stones.board)


@kernel
def breathes(stones: Stones, stone: Bits) -> bool:
    """Whether the waiter's chain of `stone` has a liberty."""
    return bool(liberties_of(stones, stone)) or not short_chain(stones, stone, 0)[1]
