"""Reviewing a game move by move."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sai_common.engine.analyst import Analyst
from sai_common.engine.scoring import resumed
from sai_common.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.record import COLOUR_LETTERS, Move, apply_step
from sai_common.go.sgf import SgfGame, node_text
from sai_common.go.state import BLACK
from sai_common.go.vertices import format_vertex
from sai_common.search.komi import evened_komi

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
    board: int
    komi: float
    black: str
    white: str
    result: str
    comment: str
    net: str
    visits: int
    warnings: list[str]
    start: Standing
    moves: list[ReviewedMove]


class _Judgement(NamedTuple):
    standing: Standing
    variation: list[int]


def _judge(analyst: Analyst, board: Board, komi: float, visits: int) -> _Judgement:
    """The search runs at the komi that makes the position even, where every point matters to it.

    It goes on after passes, because people stop with dead stones on the board.
    """
    board = resumed(board, board.to_move)
    black_alpha, beta = analyst.sigmoid(board)
    even_komi = evened_komi(black_alpha, board.pass_move, whole=True)
    analyst.forget()
    analyst.searcher.set_position(board, even_komi)
    while analyst.think(visits):
        pass
    best = analyst.searcher.candidates()[0]
    lead = even_komi + (best.mover_lead if board.to_move == BLACK else -best.mover_lead) - komi
    win_rate = 0.5 + 0.5 * math.tanh(beta * lead / 2)
    standing = Standing(round(lead, 2), round(win_rate, 4), round(beta, 3), board.as_letters())
    return _Judgement(standing, best.variation[:_VARIATION_MOVES])


def _reviewed(game: SgfGame, number: int, move: Move, before: _Judgement, after: _Judgement) -> ReviewedMove:
    black_loss = before.standing.black_lead - after.standing.black_lead
    loss = 0.0 if move.point == before.variation[0] else black_loss if move.colour == BLACK else -black_loss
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


def review_game(
    analyst: Analyst,
    game: SgfGame,
    komi: float | None,
    visits: int,
    on_move: Callable[[], None] = lambda: None,
) -> Review:
    """`komi` overrides the file's."""
    analyst.require_size(game.size)
    if not analyst.knows_komi:
        raise SaiError("a net with a single head knows no score lead, and cannot review a game")
    warnings = game.warnings + ([f"{game.problem}; the review stops there"] if game.problem else [])
    if komi is None and game.komi is None:
        warnings.append("the file gives no komi, so 0 was used; --komi sets it")
    komi = (game.komi or 0.0) if komi is None else komi
    board, moves = Board(game.size), list[ReviewedMove]()
    start = latest = None
    for step in game.steps:
        if not isinstance(step, Move):
            apply_step(board, step)
            latest = None
            continue
        if latest is None or board.to_move != step.colour:
            board.to_move = step.colour
            latest = _judge(analyst, board, komi, visits)
        start, before = start or latest, latest
        apply_step(board, step)
        latest = _judge(analyst, board, komi, visits)
        moves.append(_reviewed(game, len(moves) + 1, step, before, latest))
        on_move()
    return Review(
        board=game.size,
        komi=komi,
        black=game.text("PB"),
        white=game.text("PW"),
        result=game.text("RE"),
        comment=node_text(game.tree.sequence[0], "C"),
        net=analyst.net.hash,
        visits=visits,
        warnings=warnings,
        start=(start or _judge(analyst, board, komi, visits)).standing,
        moves=moves,
    )
