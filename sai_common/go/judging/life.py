"""Life and death that can be proved: groups that no move can harm, and groups with a small eye space."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.go.board import Board
from sai_common.go.judging.eye_fight import Arena, Fight, Reader, TooHardError
from sai_common.go.state import BLACK, EMPTY, NEIGHBOURS, OFF_BOARD, WHITE
from sai_common.go.views import black_sign, opponent

_MOST_EYE_POINTS = 8
_LIVING_SPACE_POINTS = 7  # no smaller territory is sure to make two eyes
_LARGE_CHAIN_STONES = 5
_MOST_OUTSIDE_LIBERTIES = 2  # more change nothing inside

Points = frozenset[int]


class Reading(NamedTuple):
    """What is proved of a position."""

    black_owns: Array
    """int8 [point]: 1 where Black is sure to end up, -1 where White is, and else 0."""
    is_unsettled: Array
    """bool [point]: the groups, with their eye spaces, whose life depends on who plays first."""
    is_vital: Array
    """bool [colour, point]: that colour's moves which save or kill such a group."""


@cache
def _neighbours(size: int) -> list[Points]:
    return [frozenset(near) - {OFF_BOARD} for near in NEIGHBOURS[size, : size * size].tolist()]


def _points(is_marked: Array) -> Points:
    return frozenset(np.flatnonzero(is_marked).tolist())


def _around(points: Points, size: int) -> Points:
    near = _neighbours(size)
    return frozenset().union(*(near[point] for point in points)) - points


def _parts(points: Points, size: int) -> Iterator[Points]:
    near, left = _neighbours(size), set(points)
    for start in sorted(points):
        if start in left:
            left.remove(start)
            part = [start]
            for point in part:
                part += (found := near[point] & left)
                left -= found
            yield frozenset(part)


def _beyond_harm(board: Board, colour: int) -> Points:
    """Benson's test: the chains that live though their owner always passes, with their eyes."""
    size, stones = board.size, board.stones
    empty = _points(stones == EMPTY)
    chains = {chain: _around(chain, size) for chain in _parts(_points(stones == colour), size)}
    regions = {region: _around(region, size) for region in _parts(_points(stones != colour), size)}
    while True:
        eyes = {
            chain: [region for region in regions if region & near and region & empty <= near]
            for chain, near in chains.items()
        }
        weak = [chain for chain in chains if len(eyes[chain]) < 2]
        if not weak:
            return frozenset().union(*chains, *(region for found in eyes.values() for region in found))
        lost = frozenset().union(*weak)
        chains = {chain: near for chain, near in chains.items() if not chain & lost}
        regions = {region: near for region, near in regions.items() if not near & lost}


def _living_wall(board: Board, dead: Array, attacker: int) -> Points:
    """The attacker's stones that have room for two eyes, without counting on any enemy that has an eye."""
    size, stones = board.size, board.stones
    eyes = (
        part for part in _parts(_points(stones != opponent(attacker)), size) if len(part) <= _MOST_EYE_POINTS
    )
    has_eye = board.chains_at([point for eye in eyes for point in _around(eye, size)])
    cleaned = board.without(dead & ~has_eye)
    empty, wall = _points(cleaned.stones == EMPTY), set[int]()
    false_eyes = _around(_points((cleaned.stones == attacker) & (cleaned.liberties() == 1)), size)
    for group in _parts(_points(cleaned.black_ownership() == black_sign(attacker)), size):
        room = group & empty - false_eyes
        if len(room) >= _LIVING_SPACE_POINTS or len(list(_parts(room, size))) > 1:
            wall |= group - empty
    return frozenset(wall) - _points(board.liberties() < 2)


class _Enclosure:
    """All that an attacker's living stones shut in together."""

    def __init__(self, board: Board, points: Points, wall: Points, defender: int) -> None:
        self._size, self._wall, self.points = board.size, wall, points
        self.defenders = points & _points(board.stones == defender)
        self.attackers = points & _points(board.stones == opponent(defender))
        self._outside = (points - self.defenders) & _around(wall, board.size)
        self.eye_space = points - self.defenders - self._outside
        self.breathing = _points(board.chains_at(list(_around(self.eye_space - self.attackers, board.size))))
        self.breathing &= self.defenders
        """The defenders that have a liberty in the eye space."""

    def fight(self, defender_has_outside: bool) -> tuple[Arena, Fight, list[Points]]:
        """With the attacker to move, and each node's points.

        The outside liberties are not fought over: they go to the side whose failure is to be proved.
        """
        given = self._outside if defender_has_outside else frozenset()
        defenders, wall = self.defenders | given, self._wall | (self._outside - given)
        chains = sorted(_parts(defenders, self._size), key=len, reverse=True)
        hearts = [chains[0], *(chain for chain in chains[1:] if len(chain) >= _LARGE_CHAIN_STONES)]
        singles = sorted((defenders | self.eye_space).difference(*hearts))
        nodes = [*hearts, *(frozenset([point]) for point in singles)]

        def bits(points: Points) -> int:
            return sum(1 << index for index, node in enumerate(nodes) if node & points)

        neighbours = tuple(bits(_around(node, self._size)) for node in nodes)
        arena = Arena(neighbours, 2 ** len(hearts) - 1, bits(_around(wall, self._size)), bits(given))
        liberties = min(len(given), _MOST_OUTSIDE_LIBERTIES)
        return arena, Fight(bits(defenders), bits(self.attackers), liberties, True), nodes


def _mark_vital(reader: Reader, fight: Fight, nodes: list[Points], is_vital: Array) -> None:
    """Mark the moves after which the mover has its way."""
    for node, after in reader.moves(fight):
        if node and reader.is_forced(after) == fight.is_attacker_s_turn:
            is_vital[list(nodes[node.bit_length() - 1])] = True


def _read_enclosure(
    place: _Enclosure, defender: int, is_doubted: bool, reading: Reading, is_out_of_time: Callable[[], bool]
) -> None:
    """A death is proved with the outside liberties given to the defender, and a life without them."""
    arena, attack, nodes = place.fight(defender_has_outside=True)
    killer = Reader(arena, "capture all", is_out_of_time)
    can_kill = killer.is_forced(attack)
    if can_kill and killer.is_forced(attack._replace(is_attacker_s_turn=False)):
        reading.black_owns[list(place.points)] = -black_sign(defender)
        return
    tight_arena, tight_attack, tight_nodes = place.fight(defender_has_outside=False)
    if not all(heart <= place.breathing for heart in tight_nodes[: tight_arena.hearts.bit_count()]):
        return
    harmer = Reader(tight_arena, "capture any", is_out_of_time)
    defence = tight_attack._replace(is_attacker_s_turn=False)
    if can_kill and not harmer.is_forced(defence):
        reading.is_unsettled[list(place.defenders | place.eye_space)] = True
        _mark_vital(killer, attack, nodes, reading.is_vital[opponent(defender)])
        _mark_vital(harmer, defence, tight_nodes, reading.is_vital[defender])
    elif not can_kill and is_doubted and not harmer.is_forced(tight_attack):
        reading.black_owns[list(place.breathing)] = black_sign(defender)  # in a seki, at the least
        if Reader(tight_arena, "two eyes", is_out_of_time).is_forced(tight_attack):
            reading.black_owns[list(place.eye_space)] = black_sign(defender)


def read_life(board: Board, dead: Array, is_out_of_time: Callable[[], bool] = lambda: False) -> Reading:
    """`dead`, bool [point], is a first opinion. It tells which walls live, and which lives are in doubt."""
    size, points = board.size, board.points
    reading = Reading(np.zeros(points, np.int8), np.zeros(points, bool), np.zeros((WHITE + 1, points), bool))
    for colour in (BLACK, WHITE):
        reading.black_owns[list(_beyond_harm(board, colour))] = black_sign(colour)
    proved = _points(reading.black_owns != 0)
    dead = dead & (reading.black_owns != np.where(board.stones == BLACK, 1, -1))
    for defender in (BLACK, WHITE):
        wall = _living_wall(board, dead, opponent(defender))
        for part in _parts(frozenset(range(points)) - wall, size) if wall else ():
            if part & proved or not (board.stones[list(part)] == defender).any():
                continue
            place = _Enclosure(board, part, wall, defender)
            if len(place.eye_space) > _MOST_EYE_POINTS:
                continue
            with contextlib.suppress(TooHardError):
                is_doubted = bool(dead[list(place.defenders)].mean() > 0.5)
                _read_enclosure(place, defender, is_doubted, reading, is_out_of_time)
    return reading
