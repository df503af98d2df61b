"""A board for Python code. Loops over many positions belong in kernels instead."""

from collections.abc import Iterable, Sequence

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.config.net import Planes, has_history
from sai_common.config.values import checked_board
from sai_common.go import rules
from sai_common.go.groups import find_groups
from sai_common.go.planes import pack_planes
from sai_common.go.rule_sets import AREA, Ko, RuleSet
from sai_common.go.state import BLACK, BOARD, EMPTY, HISTORY, MAX_PLIES, WHITE
from sai_common.go.vertices import format_vertex

MAX_MOVES = MAX_PLIES - 48
"""Moves and set-ups in one game. The rest of the record's room is for the search."""

_REASONS = {
    rules.OCCUPIED: "the point is occupied",
    rules.SUICIDE: "it is suicide",
    rules.SUPERKO: "it repeats a position (ko)",
}


class IllegalMoveError(SaiError):
    """The rules forbid a move or a set-up."""


class Board:
    """A position, with the history that ko needs."""

    def __init__(self, size: int, moves: Iterable[int] = ()) -> None:
        self.size = size = checked_board(int(size))  # the square of a small NumPy integer would overflow
        self.points = self.pass_move = size * size  # moves are numbered by point, and the pass comes last
        self.record = np.zeros(1, BOARD)[0]
        rules.clear(self.record, size)
        self._situations: set[tuple[int, int]] = set()
        """Each earlier position's hash, with the colour that moved in it."""
        for move in moves:
            self.play(move)

    def copy(self) -> "Board":
        other = Board(self.size)
        rules.copy_board(self.record, other.record)
        other._situations = set(self._situations)
        return other

    def resumed(self, to_move: int) -> "Board":
        """A copy in which no pass has been played yet, so that the game goes on."""
        copy = self.copy()
        copy.record["passes"], copy.to_move = 0, to_move
        return copy

    def without(self, is_removed: Array) -> "Board":
        """The other stones, with no history. `is_removed` is bool [point]."""
        other = Board(self.size)
        other.set_up(np.where(is_removed, EMPTY, self.stones))
        return other

    @property
    def black_extra_stones(self) -> int:
        """The stones that Black has ever put down, less White's."""
        return int(self.record["black_extra_stones"])

    @property
    def to_move(self) -> int:
        return int(self.record["to_move"])

    @to_move.setter
    def to_move(self, colour: int) -> None:
        self.record["to_move"] = colour

    @property
    def ply(self) -> int:
        return int(self.record["ply"])

    @property
    def passes(self) -> int:
        return int(self.record["passes"])

    @property
    def stones(self) -> Array:
        """uint8 [point]: EMPTY, BLACK or WHITE."""
        return np.array(self.record["stones"][: self.points])

    def play(self, move: int, colour: int | None = None, rule_set: RuleSet = AREA) -> None:
        """Play for `colour`, by default the player to move. An illegal move changes nothing."""
        self._check_room()
        if not 0 <= move <= self.pass_move:
            raise IllegalMoveError(f"move {move} is off the board")
        previous, move = self.to_move, int(move)
        self.to_move = colour or previous
        find_groups(self.record)
        verdict = rules.LEGAL if move == self.pass_move else rules.judge_move(self.record, move)
        play = rules.play_suicide if verdict == rules.SUICIDE else rules.play
        if verdict == rules.SUPERKO or (verdict == rules.SUICIDE and rule_set.allows_suicide):
            after = self.copy()
            play(after.record, move)
            if after.record["hash"] != self.record["hash"]:  # the suicide of one stone is no move at all
                verdict = rules.SUPERKO if self._is_repeated_by(after, rule_set.ko) else rules.LEGAL
        if verdict != rules.LEGAL:
            self.to_move = previous
            raise IllegalMoveError(f"{format_vertex(move, self.size)} is illegal: {_REASONS[verdict]}")
        self._situations.add((int(self.record["hash"]), self.to_move))
        play(self.record, move)

    def _is_repeated_by(self, after: "Board", ko: Ko) -> bool:
        if ko == "positional":
            return after.record["hash"] in self.record["seen"][: self.record["seen_count"]]
        if ko == "situational":
            return (int(after.record["hash"]), after.to_move) in self._situations
        before = self.record["earlier"][(self.ply - 1) % HISTORY * self.points :][: self.points]
        return ko == "simple" and self.record["last_move"] >= 0 and np.array_equal(before, after.stones)

    def set_up(self, stones: Array) -> None:
        """Replace all stones by `stones` [point]. The player to move stays."""
        self._check_room()
        trial = self.copy()
        rules.set_up(trial.record, np.array(stones, np.uint8).reshape(self.points))
        breathless = np.flatnonzero((trial.stones != EMPTY) & (trial.liberties() == 0))
        if breathless.size:
            vertex = format_vertex(int(breathless[0]), self.size)
            raise IllegalMoveError(f"the set-up leaves {vertex} without liberties")
        self.record = trial.record

    def legal_moves(self) -> Array:
        """bool [move]."""
        rules.find_legal_moves(self.record)
        return np.array(self.record["legal"][: self.points + 1], bool)

    def groups(self) -> Array:
        """[point]: the lowest point of its chain or empty region."""
        find_groups(self.record)
        return np.array(self.record["group_of"][: self.points])

    def chains_at(self, points: Sequence[int]) -> Array:
        """bool [point]: the stones of the chains that stand on any of `points`."""
        groups = self.groups()
        return np.asarray(
            np.isin(groups, groups[[one for one in points if one < self.points]]) & (self.stones != EMPTY)
        )

    def liberties(self) -> Array:
        """[point]: the liberties of the chain there. Meaningless on an empty point."""
        return np.array(self.record["liberties"][self.groups()])

    def black_ownership(self) -> Array:
        """int8 [point]: 1 for Black's area, -1 for White's. Every stone counts as alive."""
        owner = np.array(self.record["owner"][self.groups()])
        return np.asarray(np.subtract(owner == BLACK, owner == WHITE, dtype=np.int8))

    def black_area_lead(self) -> int:
        return rules.black_area_lead(self.record)

    def packed_planes(self, planes: Planes) -> Array:
        packed = np.empty(self.points + 1, np.uint16)
        rules.find_legal_moves(self.record)
        pack_planes(self.record, not has_history(planes), packed)
        return packed

    def as_letters(self) -> str:
        """`.`, `X` or `O` for each point, row by row from the top left."""
        return "".join(str(self).split())

    def __str__(self) -> str:
        rows = self.stones.reshape(self.size, self.size)[::-1]
        return "\n".join(" ".join(".XO"[stone] for stone in row) for row in rows)

    def _check_room(self) -> None:
        if max(self.ply, self.record["seen_count"] - 1) >= MAX_MOVES:
            raise IllegalMoveError(f"a game may have at most {MAX_MOVES} moves")


def add_random_moves(size: int, moves: Sequence[int], count: int, rng: np.random.Generator) -> list[int]:
    """`moves`, then up to `count` random legal moves that are not passes."""
    board, result = Board(size, moves), list(moves)
    for _ in range(count):
        legal = np.flatnonzero(board.legal_moves()[:-1])
        if not legal.size:
            break
        result.append(int(rng.choice(legal)))
        board.play(result[-1])
    return result
