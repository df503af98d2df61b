"""A count laid out so that a player can check it."""

from collections import Counter
from typing import Any

import numpy as np

from sai_common.base.arrays import Array
from sai_common.engine.position import Position
from sai_common.engine.scoring.result import Count
from sai_common.go.board import Board
from sai_common.go.judging.counting import beside
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.steps import COLOUR_LETTERS, Move, apply_step
from sai_common.go.vertices import format_vertex
from sai_common.go.views import black_sign, opponent

_LEAST_OPEN_POINTS = 3  # that do not lie between the two colours, as dame do


def vertices(is_marked: Array, size: int) -> list[str]:
    return [format_vertex(point, size) for point in np.flatnonzero(is_marked).tolist()]


def _captured_stones(position: Position) -> Counter[int]:
    """By the colour that lost them."""
    board, captured = Board(position.size), Counter[int]()
    for step in position.steps:
        before = board.stones
        apply_step(board, step)
        if isinstance(step, Move) and step.point != board.pass_move:
            before[step.point] = step.colour
            captured.update(before[board.stones == EMPTY].tolist())
    return captured


def _sides(position: Position, board: Board, count: Count) -> dict[str, dict[str, float]]:
    sides: dict[int, dict[str, float]] = {}
    captured = _captured_stones(position)
    for colour in (BLACK, WHITE):
        is_own, is_living = count.black_points == black_sign(colour), (board.stones == colour) & ~count.dead
        side = sides[colour] = {"territory": int((is_own & ~is_living).sum())}
        if position.rules.counts_territory:
            side["prisoners"] = captured[opponent(colour)]
            side["dead_stones"] = int((count.dead & (board.stones == opponent(colour))).sum())
        else:
            side["stones"] = int(is_living.sum())
    sides[WHITE]["komi"] = position.komi
    if handicap_points := position.full_komi - position.komi:
        sides[WHITE]["handicap"] = handicap_points
    # A record's rules may give points of their own, and the table must still add up.
    black_rest = round(count.black_margin - sum(sides[BLACK].values()) + sum(sides[WHITE].values()), 6)
    if black_rest:
        sides[BLACK if black_rest > 0 else WHITE]["other"] = abs(black_rest)
    return {COLOUR_LETTERS[colour]: side | {"total": sum(side.values())} for colour, side in sides.items()}


def tally(position: Position, count: Count) -> dict[str, Any]:
    """Each side's points, and nobody's: the neutral ones, those of them behind an open border, and others."""
    board = position.board()
    cleaned = board.without(count.dead)
    regions, is_neutral = cleaned.groups(), (cleaned.black_ownership() == 0) & (count.black_points == 0)
    is_dame = beside(cleaned, cleaned.stones == BLACK) & beside(cleaned, cleaned.stones == WHITE)
    room = np.bincount(regions, is_neutral & ~is_dame)[regions]
    return {
        "sides": _sides(position, board, count),
        "neutral": vertices(is_neutral, board.size),
        "left_out": {reason: vertices(marks, board.size) for reason, marks in count.left_out.items()},
        "open": vertices(is_neutral & (room >= _LEAST_OPEN_POINTS), board.size),
    }
