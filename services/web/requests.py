"""What the pages send. Each request carries its whole game, so the server keeps none."""

from typing import Annotated, Literal

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field

from sai_common.config.values import MAX_BOARD, MAX_KOMI, MIN_BOARD
from sai_common.engine.levels import LEVELS
from sai_common.engine.position import Position
from sai_common.go import handicap
from sai_common.go.board import MAX_MOVES
from sai_common.go.records.sgf import SgfGame, parse_sgf
from sai_common.go.rule_sets import RuleSet, parse_rules
from sai_common.go.steps import Move, SetUp, Step, board_after, parse_colour
from sai_common.go.vertices import parse_vertex
from sai_common.review.review import Review

STONE_LETTERS = ".XO"
"""Indexed by EMPTY, BLACK and WHITE."""

Colour = Literal["B", "W"]
AnyKomi = Annotated[float, Field(ge=-MAX_KOMI, le=MAX_KOMI)]
"""A record's need not be a multiple of a half."""


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class MoveStep(_Request):
    colour: Colour
    move: str

    def on_board(self, size: int) -> Step:
        return Move(parse_colour(self.colour), parse_vertex(self.move, size))


class SetUpStep(_Request):
    set_up: dict[Annotated[str, Field(pattern="^[A-Z][0-9]+$")], Literal[".", "X", "O"]]

    def on_board(self, size: int) -> Step:
        contents = self.set_up.items()
        return SetUp(tuple((parse_vertex(at, size), STONE_LETTERS.index(stone)) for at, stone in contents))


class NewGame(_Request):
    """The start of a game against SAI."""

    size: int = Field(ge=MIN_BOARD, le=MAX_BOARD)
    colour: Colour = "B"
    """The person's."""
    rules: str | RuleSet
    handicap: int = 0
    komi: AnyKomi
    level: int = Field(default=max(LEVELS), ge=min(LEVELS), le=max(LEVELS))
    steps: list[MoveStep | SetUpStep] = Field(default=[], max_length=MAX_MOVES)
    """A line of a record, from which the game goes on."""
    record_handicap: int | None = Field(default=None, ge=0, le=MAX_BOARD**2)
    """Those of its stones that were one."""
    to_move: Colour | None = None

    def position(self) -> Position:
        steps = [step.on_board(self.size) for step in self.steps]
        if self.handicap:
            steps.insert(0, handicap.handicap_step(handicap.fixed_points(self.size, self.handicap)))
        board = board_after(self.size, steps)
        to_move = parse_colour(self.to_move) if self.to_move else board.to_move
        rules = parse_rules(self.rules) if isinstance(self.rules, str) else self.rules
        # The line of a record shows its handicap, and what is played from there on adds none.
        stones = self.handicap or self.record_handicap
        if stones is None:
            stones = handicap.guessed_handicap(steps, self.size, self.komi)
        return Position(self.size, tuple(steps), to_move, self.komi, rules, stated_handicap=stones)


class Record(_Request):
    """A person's file."""

    sgf: Base64Bytes
    komi: AnyKomi | None = None
    rules: str | None = None
    """These two override the file's."""

    def game(self) -> SgfGame:
        game = parse_sgf(self.sgf, rules=parse_rules(self.rules) if self.rules else None)
        game.komi = game.komi if self.komi is None else self.komi
        return game


class RecordToReview(Record):
    reviewed: int = Field(default=0, ge=0)
    """How many of its moves the page already has from a review that was interrupted."""


class TriedMove(MoveStep):
    id: str
    parent: str
    """The id of a node of the record, or of an earlier tried move."""
    comment: str = ""


class RecordToSave(Record):
    model_config = ConfigDict(
        extra="ignore"
    )  # the page sends its review back with the keys that it came with

    review: Review | None = None
    """As far as it has come."""
    tried: list[TriedMove] = []


class Game(_Request):
    """A start, and the moves from there."""

    start: NewGame
    moves: list[str] = Field(default=[], max_length=MAX_MOVES)

    def position(self) -> Position:
        return self.start.position().after_vertices(self.moves)


class Count(Game):
    """A finished game, with the stones that are marked dead."""

    dead: list[str] | None = Field(default=None, max_length=MAX_BOARD**2)
    """None asks for the engine's verdict."""


class Save(Game):
    """A game to write as SGF."""

    result: str = Field(default="", max_length=20)
