"""From a line of JSON to the positions that it asks about."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from sai_common.base.errors import SaiError
from sai_common.config.loading import describe_invalid
from sai_common.config.values import MAX_BOARD, MIN_BOARD, Komi
from sai_common.engine.position import Bar, Position
from sai_common.go import rule_sets
from sai_common.go.board import MAX_MOVES, Board
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, SetUp, Step, apply_step, parse_colour
from sai_common.go.vertices import parse_vertex

_shared_move = cache(Move)  # thousands of waiting queries repeat the same few moves
# KataGo's own, which change nothing here.
_IDLE_FIELDS = {
    "rootPolicyTemperature",
    "rootFpuReductionMax",
    "includeNoResultValue",
}
# Settings that programs send with every query, and whose absence they need not hear of.
_IDLE_SETTINGS = {"wideRootNoise", "ignorePreRootHistory", *_IDLE_FIELDS}
_MOST_WARNINGS = 10


class QueryError(SaiError):
    """A query's fault, with the field that has it."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(reason)
        self.field = field


class _Fields(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, extra="allow")


class Settings(_Fields):
    """What a configuration file may set, and a query override."""

    max_visits: int = Field(default=500, ge=1)
    max_playouts: int | None = Field(default=None, ge=1)
    max_time: float | None = Field(default=None, ge=0)
    report_analysis_winrates_as: Annotated[
        str, AfterValidator(str.upper), Field(pattern="(?i)^(black|white|sidetomove|b|w)$")
    ] = "BLACK"

    @property
    def visits(self) -> int:
        return min(self.max_visits, self.max_playouts or self.max_visits)


class _Restriction(_Fields):
    player: str
    moves: list[str]
    until_depth: int = Field(ge=1)


class Request(_Fields):
    """A query's fields, as KataGo names them."""

    id: str
    moves: list[tuple[str, str]] = Field(max_length=MAX_MOVES - 1)
    initial_stones: list[tuple[str, str]] = []
    initial_player: str | None = None
    rules: str | dict[str, Any]
    komi: Komi | None = None
    white_handicap_bonus: Literal[0, "0", "N", "N-1"] | None = None
    board_x_size: int = Field(ge=MIN_BOARD, le=MAX_BOARD)
    board_y_size: int
    analyze_turns: list[int] | None = Field(default=None, max_length=MAX_MOVES)
    max_visits: int | None = Field(default=None, ge=1)
    analysis_pv_len: int = Field(default=15, ge=0, alias="analysisPVLen")
    include_ownership: bool = False
    include_moves_ownership: bool = False
    include_policy: bool = False
    include_pv_visits: bool = Field(default=False, alias="includePVVisits")
    avoid_moves: list[_Restriction] = Field(default=[], max_length=1000)
    allow_moves: list[_Restriction] = Field(default=[], max_length=2)
    override_settings: dict[str, Any] = {}
    report_during_search_every: float | None = Field(default=None, gt=0)
    priority: int = 0
    priorities: list[int] | None = None


@dataclass(frozen=True)
class Query:
    """A checked request, with its positions."""

    request: Request
    """Without its lists of moves and stones."""
    settings: Settings
    end: Position
    set_ups: int
    """The steps of `end` that come before turn 0."""
    turns: list[tuple[int, int]]
    """Each turn's number and priority."""
    warnings: list[tuple[str, str]]
    """Each with its field."""

    def position(self, turn: int) -> Position:
        count = self.set_ups + turn
        following = self.end.steps[count] if count < len(self.end.steps) else None
        to_move = following.colour if isinstance(following, Move) else self.end.to_move
        if turn == 0 and self.request.initial_player:
            to_move = parse_colour(self.request.initial_player)
        return self.end._replace(steps=self.end.steps[:count], to_move=to_move)


def _point(text: str, size: int) -> int:
    if found := re.fullmatch(r"\( *([0-9]{1,2}) *, *([0-9]{1,2}) *\)", text):
        column, row_from_top = map(int, found.groups())
        if max(column, row_from_top) < size:
            return (size - 1 - row_from_top) * size + column
    return parse_vertex(text, size)


def _rules(request: Request) -> rule_sets.RuleSet:
    if isinstance(request.rules, str):
        rules = rule_sets.parse_rules(request.rules)
    else:
        rules = rule_sets.with_katago_fields(rule_sets.TROMP_TAYLOR, request.rules)
    if request.white_handicap_bonus is None:
        return rules
    return rule_sets.with_katago_fields(rules, {"whiteHandicapBonus": request.white_handicap_bonus})


def _set_up(request: Request, board: Board) -> list[Step]:
    contents = tuple(
        (_point(vertex, board.size), parse_colour(colour)) for colour, vertex in request.initial_stones
    )
    if any(point == board.pass_move for point, _ in contents):
        raise SaiError("a stone cannot stand on a pass")
    apply_step(board, SetUp(contents))
    return [SetUp(tuple(dict(contents).items()))] if contents else []


def _moves(request: Request, board: Board) -> list[Move]:
    """The client is the referee: as in KataGo, a move may even retake a ko at once."""
    moves = []
    for number, (colour, vertex) in enumerate(request.moves):
        try:
            moves.append(_shared_move(parse_colour(colour), _point(vertex, board.size)))
            apply_step(board, moves[-1])
        except SaiError as error:
            raise SaiError(f"Illegal move {number}: {error}") from error  # programs look for these words
    return moves


def _bars(restrictions: list[_Restriction], size: int, are_allowed: bool) -> list[Bar]:
    bars = []
    for item in restrictions:
        listed = {_point(vertex, size) for vertex in item.moves}
        barred = set(range(size * size + 1)) - listed if are_allowed else listed
        bars.append(Bar(parse_colour(item.player), tuple(sorted(barred)), item.until_depth))
    return bars


def _first_player(request: Request, board: Board) -> int:
    if request.initial_player:
        return parse_colour(request.initial_player)
    is_handicap = (board.stones == BLACK).sum() > 1 and not (board.stones == WHITE).any()
    return WHITE if is_handicap else BLACK


def _turns(request: Request) -> list[tuple[int, int]]:
    turns = [len(request.moves)] if request.analyze_turns is None else request.analyze_turns
    if not turns or not all(0 <= turn <= len(request.moves) for turn in turns):
        raise QueryError("analyzeTurns", f"give one or more turns from 0 to {len(request.moves)}")
    priorities = request.priorities or [request.priority] * len(turns)
    if len(priorities) != len(turns):
        raise QueryError("priorities", "there must be one for each of analyzeTurns")
    return list(dict(zip(turns, priorities, strict=True)).items())


def _end(request: Request) -> Position:
    size, field = request.board_x_size, "boardYSize"
    try:
        if request.board_y_size != size:
            raise SaiError("the board must be square")
        board, field = Board(size), "rules"
        rules, field = _rules(request), "initialStones"
        steps, field = _set_up(request, board), "initialPlayer"
        board.to_move, field = _first_player(request, board), "moves"
        moves, field = _moves(request, board), "avoidMoves"
        bars, field = _bars(request.avoid_moves, size, are_allowed=False), "allowMoves"
        bars += _bars(request.allow_moves, size, are_allowed=True)
    except SaiError as error:
        raise QueryError(field, str(error)) from error
    komi = (6.5 if rules.counts_territory else 7.5) if request.komi is None else request.komi
    return Position(
        size, (*steps, *moves), board.to_move, komi, rules, tuple(bars), rules.removes_dead_stones
    )


def _warnings(request: Request, rules: rule_sets.RuleSet) -> list[tuple[str, str]]:
    fields = sorted(set(request.model_extra or ()) - _IDLE_FIELDS)[:_MOST_WARNINGS]
    known = _IDLE_SETTINGS | {field.alias for field in Settings.model_fields.values()}
    overrides = sorted(set(request.override_settings) - known)[:_MOST_WARNINGS]
    return [
        *((name[:100], "SAI does not know this field, and ignores it") for name in fields),
        *(("overrideSettings", f"SAI does not know {name:.100}, and ignores it") for name in overrides),
        *(("rules", warning) for warning in rules.warnings),
    ]


def parse_query(fields: Mapping[str, Any], defaults: Mapping[str, Any]) -> Query:
    try:
        request = Request.model_validate(fields)
        visits = {"maxVisits": request.max_visits} if request.max_visits else {}
        settings = Settings.model_validate({**defaults, **request.override_settings, **visits})
    except ValidationError as error:
        place = error.errors()[0]["loc"]
        raise QueryError(str(place[0]) if place else "query", describe_invalid(error)) from error
    end, turns = _end(request), _turns(request)
    warnings = _warnings(request, end.rules)
    brief = request.model_copy(
        update={"moves": [], "initial_stones": [], "avoid_moves": [], "allow_moves": []}
    )
    return Query(brief, settings, end, len(end.steps) - len(request.moves), turns, warnings)
