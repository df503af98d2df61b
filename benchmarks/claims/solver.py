"""Exact values of small endgames, on boards up to 8x8.

A proof is a way for one player, the prover, to make an area safe whatever the rival does. The prover never
passes and never repeats a position, while the rival may ignore ko. So a value is exact when the two players'
proved areas fill the board, and positions that turn on a ko or a seki stay unsolved.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

from benchmarks.claims.words import bit_count, connected_bits, neighbour_bits
from sai_common.base.arrays import Array
from sai_common.go.board import Board
from sai_common.go.views import opponent

_NONE, _ONE = np.uint64(0), np.uint64(1)
_PROVED, _MOST_MOVES = 127, 14


class _Search(NamedTuple):
    size: int
    whole: np.uint64  # every point's bit
    target: int  # points of area that the prover needs
    keys: Array  # uint64 [entry]
    depths: Array  # int8 [entry]: the moves that did not suffice, or _PROVED
    merits: Array  # int64 [rival or prover, point]: how often that move decided a node
    line: Array  # uint64 [ply]: the positions of the game, then of the search
    nodes_left: Array  # int64 [1]


@njit
def _first_group(bits: np.uint64, size: int) -> np.uint64:
    return connected_bits(_ONE << trailing_zeros(bits), bits, size)


@njit
def _has_two_eyes(chain: np.uint64, regions: np.uint64, empty: np.uint64, size: int) -> bool:
    """An eye is a region whose empty points are all liberties of the chain."""
    around, eyes = neighbour_bits(chain, size), 0
    while regions & around and eyes < 2:
        region = connected_bits(_ONE << trailing_zeros(regions & around), regions, size)
        eyes += region & empty & ~around == 0
        regions ^= region
    return eyes == 2


@njit
def safe_area(own: np.uint64, enemy: np.uint64, size: int, whole: np.uint64) -> np.uint64:
    """The chains that cannot be captured (Benson, 1976), with the regions in them too small for two eyes."""
    alive, regions, empty, before = own, whole & ~own, whole & ~own & ~enemy, _NONE
    while alive != before:
        before = left = alive
        while left:
            chain = _first_group(left, size)
            left ^= chain
            if not _has_two_eyes(chain, regions, empty, size):
                alive ^= chain
                regions &= ~connected_bits(neighbour_bits(chain, size) & regions, regions, size)
    area, around = alive, neighbour_bits(alive, size)
    while alive and regions:
        region = _first_group(regions, size)
        regions ^= region
        area |= region if bit_count(region & ~around) <= 1 else _NONE
    return area


@njit
def _breathing(stones: np.uint64, empty: np.uint64, size: int) -> np.uint64:
    return connected_bits(neighbour_bits(empty, size) & stones, stones, size)


@njit
def _play(own: np.uint64, enemy: np.uint64, point: int, search: _Search) -> tuple[bool, np.uint64, np.uint64]:
    """Whether it is no suicide, and both sides' stones after it."""
    own |= _ONE << np.uint64(point)
    enemy = _breathing(enemy, search.whole & ~own & ~enemy, search.size)
    return _breathing(own, search.whole & ~own & ~enemy, search.size) == own, own, enemy


@njit
def _key(prover: np.uint64, rival: np.uint64) -> np.uint64:
    mixed = prover * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29) ^ rival) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed ^ mixed >> np.uint64(32)


@njit
def _likeliest(moves: np.uint64, merits: Array) -> int:
    best = trailing_zeros(moves)
    while moves:
        if merits[trailing_zeros(moves)] > merits[best]:
            best = trailing_zeros(moves)
        moves &= moves - _ONE
    return int(best)


@njit
def _prove(
    prover: np.uint64, rival: np.uint64, provers_turn: bool, depth: int, ply: int, search: _Search
) -> bool:
    """Whether `depth` moves of the prover suffice. False may also mean that the search gave up."""
    search.line[ply] = _key(prover, rival)
    key = search.line[ply] + np.uint64(provers_turn)
    entry = key % np.uint64(len(search.keys))
    if search.keys[entry] == key and search.depths[entry] >= depth:
        return bool(search.depths[entry] == _PROVED)
    search.nodes_left[0] -= 1
    own_area = safe_area(prover, rival, search.size, search.whole)
    if bit_count(own_area) >= search.target:
        return True
    if depth == 0 or search.nodes_left[0] < 0:
        return False
    rival_area = safe_area(rival, prover, search.size, search.whole)
    if bit_count(search.whole & ~rival_area) < search.target:
        return False
    moves, merits = search.whole & ~(prover | rival | own_area | rival_area), search.merits[int(provers_turn)]
    # The rival's pass is tried first: if even that is not enough, no move need be.
    proved = False if provers_turn else _prove(prover, rival, np.bool_(True), depth, ply + 1, search)
    while moves and proved != provers_turn:
        point = _likeliest(moves, merits)
        moves ^= _ONE << np.uint64(point)
        if provers_turn:
            is_legal, next_prover, next_rival = _play(prover, rival, point, search)
            is_legal &= _key(next_prover, next_rival) not in search.line[:ply]
        else:
            is_legal, next_rival, next_prover = _play(rival, prover, point, search)
        if is_legal:
            proved = _prove(next_prover, next_rival, not provers_turn, depth - provers_turn, ply + 1, search)
            merits[point] += depth * depth * (proved == provers_turn)
    search.keys[entry], search.depths[entry] = key, _PROVED if proved else depth
    return proved


def _bits(stones: Array, colour: int) -> np.uint64:
    return np.uint64(sum(1 << point for point in np.flatnonzero(stones == colour).tolist()))


class Endgame:
    """The position after `moves`, which do not end with a pass."""

    def __init__(self, size: int, moves: list[int], most_nodes: int = 50_000) -> None:
        self.board, self._most_nodes, earlier = Board(size), most_nodes, []
        for move in moves:
            earlier.append(self.board.stones)
            self.board.play(move)
        earlier.append(self.board.stones)
        self._lines = {
            colour: [_key(_bits(stones, colour), _bits(stones, opponent(colour))) for stones in earlier]
            for colour in (1, 2)
        }

    def _secures(self, board: Board, colour: int, area: int) -> bool:
        line = np.array(self._lines[colour] + [0] * (2 * _MOST_MOVES + 2), np.uint64)
        search = _Search(
            board.size,
            np.uint64(2**board.points - 1),
            area,
            np.zeros(2 * self._most_nodes + 1, np.uint64),
            np.zeros(2 * self._most_nodes + 1, np.int8),
            np.zeros((2, board.points), np.int64),
            line,
            np.array([self._most_nodes]),
        )
        stones = _bits(board.stones, colour), _bits(board.stones, opponent(colour))
        turn, ply = board.to_move == colour, len(self._lines[colour])
        return any(_prove(*stones, turn, depth, ply, search) for depth in range(_MOST_MOVES + 1))

    def mover_area(self, guess: int) -> int | None:
        """With best play. None if it cannot be proved."""
        mover, points = self.board.to_move, self.board.points
        for area in (guess, guess + 1, guess - 1):
            if self._secures(self.board, mover, area) and self._secures(
                self.board, opponent(mover), points - area
            ):
                return area
        return None

    def keeps(self, move: int, area: int) -> bool | None:
        """Whether the mover still gets `area` after `move`. None if neither answer can be proved."""
        mover, points, after = self.board.to_move, self.board.points, self.board.copy()
        after.play(move)
        lead_as_it_stands = after.black_area_lead() * (1 if mover == 1 else -1)
        if move == points and lead_as_it_stands < 2 * area - points:
            return False  # the rival would pass too
        if self._secures(after, mover, area):
            return True
        return False if self._secures(after, opponent(mover), points - area + 1) else None
