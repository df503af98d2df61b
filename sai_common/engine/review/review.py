"""Reviewing a game move by move."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.engine.scoring.result import count_game
from sai_common.engine.search import EvenSearch
from sai_common.go.record import COLOUR_LETTERS, Move, format_result, parse_result
from sai_common.go.sgf import SgfGame, node_text
from sai_common.go.vertices import format_vertex
from sai_common.go.views import black_sign, value_for
from sai_common.search.agents import engine_search

_VARIATION_MOVES = 8


@dataclass(frozen=True)
class Standing:
    """A position's sigmoid. The lead includes komi."""

    black_lead: float
    black_win_rate: float
    beta: float
    stones: str
    """`.`, `X` or `O` for each point, row by row from the top left."""


@dataclass(frozen=True)
class ReviewedMove(Standing):
    """The standing is the one after the move. `best_move` is what the mover could have played instead."""

    number: int
    colour: str
    move: str
    best_move: str
    variation: list[str]
    points_lost: float
    comment: str


@dataclass(frozen=True)
class Review:
    """A game with the engine's verdict on each move."""

    board: int
    komi: float
    rules: str
    black: str
    white: str
    result: str
    count: str | None
    """SAI's own, of a game that was played to its end."""
    comment: str
    net: str
    visits: int
    warnings: list[str]
    start: Standing
    moves: list[ReviewedMove]


class _Judgement(NamedTuple):
    standing: Standing
    variation: list[int]


def _judge(search: EvenSearch, position: Position, visits: int) -> _Judgement:
    best = search.run(position, visits)[0]
    standing = Standing(
        round(black_sign(position.to_move) * best.mover_lead, 2),
        round(value_for(position.to_move, best.mover_win_rate), 4),
        round(best.beta, 3),
        position.board().as_letters(),
    )
    return _Judgement(standing, best.variation[:_VARIATION_MOVES])


def _reviewed(game: SgfGame, number: int, move: Move, before: _Judgement, after: _Judgement) -> ReviewedMove:
    black_loss = before.standing.black_lead - after.standing.black_lead
    loss = 0.0 if move.point == before.variation[0] else black_sign(move.colour) * black_loss
    variation = [format_vertex(point, game.size) for point in before.variation]
    node = game.move_nodes[number - 1]
    return ReviewedMove(
        **vars(after.standing),
        number=number,
        colour=COLOUR_LETTERS[move.colour],
        move=format_vertex(move.point, game.size),
        best_move=variation[0],
        variation=variation,
        points_lost=round(max(0.0, loss), 2),
        comment=node_text(node, "C"),
    )


def _assumptions(game: SgfGame, komi: float | None) -> list[str]:
    notes = [f"{game.problem}; the review stops there"] if game.problem else []
    if komi is None and game.komi is None:
        notes.append("the file gives no komi, so 0 was used; --komi sets it")
    if game.rules is None:
        notes.append("the file gives no rules, so area was counted; --rules sets them")
    return notes


def _counted(net: LoadedNet, review: Review, game: SgfGame, end: Position) -> Review:
    """With SAI's own count, if the players counted the game or both passed."""
    recorded = parse_result(review.result)
    if game.problem or (recorded is None and end._replace(is_resumed=False).board().passes < 2):
        return review
    margin = count_game(net, end).black_margin
    difference = (
        f"SAI counts {format_result(margin)} under {review.rules} rules; the record says {review.result:.20}"
    )
    warnings = review.warnings + ([] if recorded in (None, margin) else [difference])
    return replace(review, count=format_result(margin), warnings=warnings)


def review_in_steps(net: LoadedNet, game: SgfGame, komi: float | None, visits: int) -> Iterator[Review]:
    """Yields the review so far: before the first move, after each, and when it is whole.

    `komi` overrides the file's. The search goes on after passes, because people stop with dead stones.
    """
    net.require_leads()
    warnings, whole = game.warnings + _assumptions(game, komi), Position.of_record(game, len(game.move_nodes))
    end = whole._replace(komi=whole.komi if komi is None else komi, is_resumed=True)
    judge = cache(partial(_judge, EvenSearch(net, engine_search(), visits), visits=visits))
    moves = [(index, step) for index, step in enumerate(game.steps) if isinstance(step, Move)]
    befores = [end._replace(steps=end.steps[:index], to_move=move.colour) for index, move in moves]
    review = Review(
        board=game.size,
        komi=end.komi,
        rules=end.rules.name,
        black=game.text("PB"),
        white=game.text("PW"),
        result=game.text("RE"),
        count=None,
        comment=node_text(game.tree.sequence[0], "C"),
        net=net.net.hash,
        visits=visits,
        warnings=warnings,
        start=judge(befores[0] if befores else end).standing,
        moves=[],
    )
    yield review
    for number, (before, (_, move)) in enumerate(zip(befores, moves, strict=True), 1):
        reviewed = _reviewed(game, number, move, judge(before), judge(before.after(move.point)))
        review = replace(review, moves=[*review.moves, reviewed])
        yield review
    yield _counted(net, review, game, end)


def review_game(
    net: LoadedNet, game: SgfGame, komi: float | None, visits: int, on_step: Callable[[], None] = lambda: None
) -> Review:
    for review in review_in_steps(net, game, komi, visits):  # noqa: B007
        on_step()
    return review
