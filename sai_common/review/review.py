"""Reviewing a game move by move."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from sai_common.base.errors import SaiError
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.engine.scoring.result import count_game
from sai_common.go.records.sgf import SgfGame, node_text
from sai_common.go.steps import COLOUR_LETTERS, Move, format_result, parse_result
from sai_common.go.vertices import format_vertex
from sai_common.go.views import black_sign, value_for
from sai_common.net.sharpness import Sharpness
from sai_common.review.choices import SHOWN_MOVES, Choice, choices, points_lost, variation_of
from sai_common.review.judge import Judge, Verdict
from sai_common.review.region import parse_region

_MOVES_A_STRETCH = 16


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
    choices: list[Choice] = field(default_factory=list)
    """What the mover had, by the search that found `best_move`."""


@dataclass(frozen=True)
class BestMove:
    """One of the best moves in a review's first position. The lead is the one after it."""

    move: str
    visits: int
    black_lead: float
    black_win_rate: float
    points_lost: float
    variation: list[str]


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
    turn: int = 0
    """The record's moves before `start`."""
    to_move: str = "B"
    best_moves: list[BestMove] = field(default_factory=list)
    """At `start`, best first."""
    region: str | None = None
    """With one, leads count only the area inside it, without komi."""
    band_logit: float = Sharpness().band_logit
    """Half of all games from a position end within this over its beta of its lead."""
    is_rough: bool = False
    """Whether the net's win rates were never calibrated."""


def _standing(verdict: Verdict) -> Standing:
    best, mover = verdict.best, verdict.position.to_move
    return Standing(
        round(black_sign(mover) * best.mover_lead, 2),
        round(value_for(mover, best.mover_win_rate), 4),
        round(best.beta, 3),
        verdict.position.board().as_letters(),
    )


def _best_moves(verdict: Verdict) -> list[BestMove]:
    best, (size, _, mover, *_) = verdict.best, verdict.position
    return [
        BestMove(
            move=format_vertex(item.move, size),
            visits=item.visits,
            black_lead=round(black_sign(mover) * min(item.mover_lead, best.mover_lead), 2),
            black_win_rate=round(value_for(mover, min(item.mover_win_rate, best.mover_win_rate)), 4),
            points_lost=points_lost(item, best),
            variation=variation_of(item, size),
        )
        for item in verdict.candidates[:SHOWN_MOVES]
    ]


def _reviewed(game: SgfGame, number: int, move: Move, before: Verdict, after: Verdict) -> ReviewedMove:
    loss = 0.0 if move.point == before.best.move else before.lead_of(move.colour) - after.lead_of(move.colour)
    loss, played = round(max(0.0, loss), 2), format_vertex(move.point, game.size)
    variation = variation_of(before.best, game.size)
    return ReviewedMove(
        **vars(_standing(after)),
        number=number,
        colour=COLOUR_LETTERS[move.colour],
        move=played,
        best_move=variation[0],
        variation=variation,
        points_lost=loss,
        comment=node_text(game.move_nodes[number - 1], "C"),
        choices=[
            replace(one, points_lost=loss) if one.variation[0] == played else one
            for one in choices(before.candidates, game.size)
        ],
    )


def _assumptions(game: SgfGame, komi: float | None, region: str | None) -> list[str]:
    notes = [f"{game.problem}; the review stops there"] if game.problem else []
    if region:
        return [*notes, f"leads count only the area inside {region}, without komi"]
    if komi is None and game.komi is None:
        notes.append("the file gives no komi, so 0 was used; --komi sets it")
    if game.rules is None:
        notes.append("the file gives no rules, so area was counted; --rules sets them")
    return notes


def _counted(net: LoadedNet, review: Review, game: SgfGame, end: Position) -> Review:
    """With SAI's own count, if the players counted the game or both passed."""
    recorded = parse_result(review.result)
    if (
        game.problem
        or review.region
        or (recorded is None and end._replace(is_resumed=False).board().passes < 2)
    ):
        return review
    margin = count_game(net, end).black_margin
    difference = (
        f"SAI counts {format_result(margin)} under {review.rules} rules; the record says {review.result:.20}"
    )
    warnings = review.warnings + ([] if recorded in (None, margin) else [difference])
    return replace(review, count=format_result(margin), warnings=warnings)


def _position(game: SgfGame, turn: int, komi: float | None) -> Position:
    """The search goes on after passes, because people stop with dead stones."""
    position = Position.of_record(game, turn)
    return position._replace(komi=position.komi if komi is None else komi, is_resumed=True)


def _judge(net: LoadedNet, visits: int, region: str | None) -> Judge:
    net.require_leads()
    return Judge(net, visits, None if region is None else parse_region(region, net.size))


def _begun(
    net: LoadedNet, game: SgfGame, komi: float | None, visits: int, region: str | None, start: Verdict
) -> Review:
    return Review(
        board=game.size,
        komi=start.position.komi,
        rules=start.position.rules.name,
        black=game.text("PB"),
        white=game.text("PW"),
        result=game.text("RE"),
        count=None,
        comment=node_text(game.tree.sequence[0], "C"),
        net=net.net.hash,
        visits=visits,
        warnings=game.warnings + _assumptions(game, komi, region),
        start=_standing(start),
        moves=[],
        to_move=COLOUR_LETTERS[start.position.to_move],
        best_moves=_best_moves(start),
        region=region,
        band_logit=net.sharpness.band_logit,
        is_rough=net.sharpness.is_rough,
    )


def _verdicts(judge: Judge, end: Position, skipped: int) -> Iterator[tuple[Move, Verdict, Verdict]]:
    """Each move, with the verdicts before and after it. It waits for the next move, which may correct it.

    The judge starts afresh every so many moves, so that a review can go on from there with the same verdicts.
    """
    last: tuple[Move, Verdict, Verdict] | None = None
    moves = [(index, step) for index, step in enumerate(end.steps) if isinstance(step, Move)]
    for number, (index, move) in enumerate(moves[skipped:], skipped):
        position = end._replace(steps=end.steps[:index], to_move=move.colour)
        follows, is_fresh = last is not None and last[2].position == position, number % _MOVES_A_STRETCH == 0
        if is_fresh:
            judge.forget()
        first_look = last[2] if last and follows and not is_fresh else judge.verdict(position)
        before, after = judge.verdicts_around(first_look, move.point)
        if last:
            yield last[0], last[1], before if follows else last[2]
        last = move, before, after
    if last:
        yield last


def review_in_steps(
    net: LoadedNet, game: SgfGame, komi: float | None, visits: int, region: str | None = None, known: int = 0
) -> Iterator[Review]:
    """Yields the review so far: before the first move, after each, and when it is whole.

    `komi` overrides the file's. The reviews lack the first `known` moves, and are otherwise the same.
    """
    judge, end = _judge(net, visits, region), _position(game, len(game.move_nodes), komi)
    verdicts = _verdicts(judge, end, 0)
    first = list(islice(verdicts, 1))
    yield (review := _begun(net, game, komi, visits, region, first[0][1] if first else judge.verdict(end)))
    skipped = known - known % _MOVES_A_STRETCH
    for number, found in enumerate(
        _verdicts(judge, end, skipped) if skipped else chain(first, verdicts), skipped + 1
    ):
        if number > known:
            review = replace(review, moves=[*review.moves, _reviewed(game, number, *found)])
        yield review
    yield _counted(net, review, game, end)


def review_game(
    net: LoadedNet,
    game: SgfGame,
    komi: float | None,
    visits: int,
    on_step: Callable[[], None] = lambda: None,
    region: str | None = None,
) -> Review:
    for review in review_in_steps(net, game, komi, visits, region):  # noqa: B007
        on_step()
    return review


def review_position(
    net: LoadedNet, game: SgfGame, turn: int, komi: float | None, visits: int, region: str | None = None
) -> Review:
    """A review with no moves, which starts after `turn` of the record's."""
    if turn > len(game.move_nodes):
        reason = game.problem or f"the record has {len(game.move_nodes)}"
        raise SaiError(f"there is no position after move {turn}: {reason}")
    verdict = _judge(net, visits, region).verdict(_position(game, turn, komi))
    return replace(_begun(net, game, komi, visits, region, verdict), turn=turn)
