"""What the pages send. Each request carries its whole game, so the server keeps none."""

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field

from sai_common.config import MAX_BOARD, MIN_BOARD, Komi
from sai_common.engine.levels import LEVELS
from sai_common.engine.position import Position
from sai_common.go import handicap
from sai_common.go.board import MAX_MOVES
from sai_common.go.rule_sets import parse_rules
from sai_common.go.sgf import SgfGame, parse_sgf
from sai_common.go.state import BLACK, WHITE


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class NewGame(_Request):
    size: int = Field(ge=MIN_BOARD, le=MAX_BOARD)
    colour: str = Field(pattern="^[BW]$")
    """The person's."""
    rules: str
    handicap: int
    komi: Komi
    level: int = Field(ge=min(LEVELS), le=max(LEVELS))

    def position(self) -> Position:
        steps = (
            (handicap.handicap_step(handicap.fixed_points(self.size, self.handicap)),)
            if self.handicap
            else ()
        )
        return Position(self.size, steps, WHITE if steps else BLACK, self.komi, parse_rules(self.rules))


class Record(_Request):
    sgf: Base64Bytes
    turn: int = Field(default=0, ge=0)
    """How many of its moves have been played."""

    def game(self) -> SgfGame:
        return parse_sgf(self.sgf)

    def position(self) -> Position:
        return Position.of_record(self.game(), self.turn)


class Game(_Request):
    start: NewGame | Record
    moves: list[str] = Field(default=[], max_length=MAX_MOVES)

    def position(self) -> Position:
        return self.start.position().after_vertices(self.moves)


class OwnGame(Game):
    start: NewGame


class Count(OwnGame):
    dead: list[str] | None = Field(default=None, max_length=MAX_BOARD**2)
    """None asks for the engine's verdict."""
    toggled: str | None = None
    """A stone whose chain changes from dead to alive, or back."""


class Save(OwnGame):
    result: str = Field(default="", max_length=20)
