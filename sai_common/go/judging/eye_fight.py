"""An exact search of the fight inside a few points, between a surrounded group and its attacker.

The points are the nodes of a small graph, and a set of them is an integer's bits. A large chain is one node.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

_MOST_STATES, _MOST_PLIES = 15_000, 200

Goal = Literal["capture all", "capture any", "two eyes"]
"""Capturing is of the large chains. For `capture all` nobody has a ko threat; else the attacker has."""


class TooHardError(Exception):
    """The search gave up."""


class Arena(NamedTuple):
    """What stays the same during a fight."""

    neighbours: tuple[int, ...]
    """[node]."""
    hearts: int
    """The defender's large chains."""
    beside_wall: int
    """An attacker's chain on one of these has joined its living stones."""
    beside_outside: int
    """A defender's chain on one of these has the outside liberties."""


class Fight(NamedTuple):
    """A position in an arena."""

    defender: int
    attacker: int
    outside_liberties: int
    is_attacker_s_turn: bool
    ko: int = 0
    """Where the mover may not retake."""


def _nodes(bits: int) -> Iterator[int]:
    while bits:
        yield (lowest := bits & -bits)
        bits ^= lowest


class Reader:
    """Proves that one side can force `goal`. A line that goes on for ever proves nothing."""

    def __init__(self, arena: Arena, goal: Goal, is_out_of_time: Callable[[], bool] = lambda: False) -> None:
        self._arena, self._goal, self._is_out_of_time = arena, goal, is_out_of_time
        self._near = {1 << node: near for node, near in enumerate(arena.neighbours)}
        self._central_first = sorted(
            self._near, key=lambda node: -(self._near[node] & ~arena.hearts).bit_count()
        )
        self._won: set[Fight] = set()
        self._tried: set[Fight] = set()
        self._states_left, self._has_met_cycle = _MOST_STATES, False

    def _if_breathless(self, start: int, stones: int, air: int, lifeline: int) -> int:
        """The chain at `start` if it has no liberty, and else 0."""
        chain = waiting = start
        while waiting:
            node = waiting & -waiting
            near = self._near[node]
            if near & air or node & lifeline:
                return 0
            waiting ^= node | (near & stones & ~chain)
            chain |= near & stones
        return chain

    def _after(self, fight: Fight, node: int) -> Fight | None:
        """None if the move is illegal. Node 0 is the attacker's filling of an outside liberty."""
        arena, attacks, outside = self._arena, fight.is_attacker_s_turn, fight.outside_liberties - (not node)
        sides = (fight.attacker, arena.beside_wall), (fight.defender, arena.beside_outside if outside else 0)
        (own, own_lifeline), (other, other_lifeline) = sides if attacks else sides[::-1]
        own, taken, around = own | node, 0, self._near[node] if node else arena.beside_outside
        air = ~(own | other)
        for near in _nodes(around & other):
            taken |= self._if_breathless(near, other, air, other_lifeline)
        if node and not taken and self._if_breathless(node, own, air, own_lifeline):
            return None
        is_ko = node and taken.bit_count() == 1 and not (around & (own | air) or node & own_lifeline)
        ko = taken & ~arena.hearts if is_ko and (attacks or self._goal == "capture all") else 0
        if attacks:
            return Fight(other & ~taken, own, outside, False, ko)
        return Fight(own, other & ~taken, outside, True, ko)

    def moves(self, fight: Fight) -> Iterator[tuple[int, Fight]]:
        """Each legal move's node, with the fight after it. Nobody plays where a large chain stood."""
        taken = fight.defender | fight.attacker | fight.ko | self._arena.hearts
        for node in self._central_first:
            if not node & taken and (after := self._after(fight, node)):
                yield node, after
        if fight.is_attacker_s_turn and fight.outside_liberties and (after := self._after(fight, 0)):
            yield 0, after

    def _outcome(self, fight: Fight) -> bool | None:
        hearts, left = self._arena.hearts, self._arena.hearts & fight.defender
        if self._goal == "capture all":
            return True if not left else None
        if left != hearts:
            return self._goal == "capture any"
        if self._goal == "two eyes" and fight.is_attacker_s_turn and not fight.attacker:
            return True if next(self.moves(fight), None) is None else None
        return None

    def _search(self, fight: Fight, line: set[Fight]) -> bool:
        if fight in self._tried or fight in self._won:
            self._has_met_cycle |= fight in line
            return fight in self._won
        if (outcome := self._outcome(fight)) is not None:
            return outcome
        self._states_left -= 1
        if self._states_left < 0 or len(line) > _MOST_PLIES or self._is_out_of_time():
            raise TooHardError
        self._tried.add(fight)
        line.add(fight)
        if fight.is_attacker_s_turn == (self._goal != "two eyes"):
            is_won = any(self._search(after, line) for _, after in self.moves(fight))
        else:
            passed = fight._replace(is_attacker_s_turn=not fight.is_attacker_s_turn, ko=0)
            is_won = self._search(passed, line) and all(
                self._search(after, line) for _, after in self.moves(fight)
            )
        line.remove(fight)
        if is_won:
            self._won.add(fight)
        return is_won

    def is_forced(self, fight: Fight) -> bool:
        """A failure that met its own line may be none, so it is tried again while new things are proved."""
        while True:
            proved, self._has_met_cycle = len(self._won), False
            is_won = self._search(fight, set())
            if self._has_met_cycle:
                self._tried.clear()
            if is_won or not self._has_met_cycle or len(self._won) == proved:
                return is_won
