"""What the engine is asked about."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sai_common.go.board import Board
from sai_common.go.handicap import guessed_handicap
from sai_common.go.records.sgf import SgfGame
from sai_common.go.rule_sets import AREA, RuleSet
from sai_common.go.steps import Move, Step, apply_step, board_after
from sai_common.go.vertices import parse_vertex
from sai_common.go.views import opponent


def usual_komi(size: int, rules: RuleSet = AREA) -> float:
    return 9.0 if size == 7 else 6.5 if rules.counts_territory else 7.0


class Bar(NamedTuple):
    """`colour` may not play `moves` for the next `plies` plies."""

    colour: int
    moves: tuple[int, ...]
    plies: int
    may_leave: bool = False
    """Whether a line may end after its first move, at the net's own value with nothing barred."""


class Position(NamedTuple):
    """A game up to some move, with its komi and rules. It can be compared and hashed."""

    size: int
    steps: tuple[Step, ...]
    to_move: int
    komi: float
    rules: RuleSet = AREA
    bars: tuple[Bar, ...] = ()
    is_resumed: bool = False
    """Whether the last passes are forgotten. People pass with dead stones on the board."""
    stated_handicap: int | None = None
    """None leaves it to a guess from the steps."""

    @classmethod
    def of_record(cls, game: SgfGame, moves: int) -> "Position":
        """After so many of the record's moves, and any stones that are set up before the next."""
        later = [(index, step) for index, step in enumerate(game.steps) if isinstance(step, Move)][moves:]
        steps = tuple(game.steps[: later[0][0] if later else None])
        to_move = later[0][1].colour if later else board_after(game.size, steps).to_move
        return cls(
            game.size,
            steps,
            to_move,
            game.komi or 0.0,
            game.rules or AREA,
            stated_handicap=game.stated_handicap,
        )

    @property
    def handicap(self) -> int:
        stated = self.stated_handicap
        return guessed_handicap(self.steps, self.size, self.komi) if stated is None else stated

    @property
    def full_komi(self) -> float:
        """With White's points for a handicap."""
        return self.komi + self.rules.white_bonus(self.handicap)

    def board(self) -> Board:
        board = board_after(self.size, self.steps)
        board.to_move = self.to_move
        return board.resumed(self.to_move) if self.is_resumed else board

    def after(self, point: int) -> "Position":
        steps = (*self.steps, Move(self.to_move, point))
        return self._replace(steps=steps, to_move=opponent(self.to_move), bars=())

    def after_vertices(self, vertices: Iterable[str]) -> "Position":
        """Moves in turn, which the rules must allow."""
        board, steps = self.board(), list(self.steps)
        for vertex in vertices:
            steps.append(Move(board.to_move, parse_vertex(vertex, self.size)))
            apply_step(board, steps[-1], self.rules)
        return self._replace(steps=tuple(steps), to_move=board.to_move)

    def moves_since(self, old: "Position") -> Sequence[Move] | None:
        """The moves in turn that lead here from `old`. None if anything else has changed."""
        if self == old:
            return []
        is_same_game = self._replace(steps=self.steps[: len(old.steps)], to_move=old.to_move) == old
        if not is_same_game or self.bars or self.is_resumed:
            return None
        moves, colour = [], old.to_move
        for step in self.steps[len(old.steps) :]:
            if not isinstance(step, Move) or step.colour != colour:
                return None
            moves.append(step)
            colour = opponent(colour)
        return moves if colour == self.to_move else None
