"""A game as people record it: moves of either colour in any order, and stones set up between them."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from sai_common.go.board import Board
from sai_common.go.state import BLACK, WHITE

COLOUR_LETTERS = {BLACK: "B", WHITE: "W"}


class Move(NamedTuple):
    colour: int
    point: int
    """`size * size` is a pass."""


class SetUp(NamedTuple):
    contents: tuple[tuple[int, int], ...]
    """Pairs of a point and what stands there now: EMPTY, BLACK or WHITE."""
    to_move: int | None = None


Step: TypeAlias = Move | SetUp


def alternating(points: Iterable[int]) -> list[Move]:
    """Black first."""
    return [Move(WHITE if ply % 2 else BLACK, point) for ply, point in enumerate(points)]


def apply_step(board: Board, step: Step) -> None:
    """Raises IllegalMoveError, and changes nothing, if the rules forbid it."""
    if isinstance(step, Move):
        board.play(step.point, step.colour)
        return
    if step.contents:
        stones = board.stones
        for point, content in step.contents:
            stones[point] = content
        board.set_up(stones)
    board.to_move = step.to_move or board.to_move


def board_after(size: int, steps: Iterable[Step]) -> Board:
    board = Board(size)
    for step in steps:
        apply_step(board, step)
    return board


def format_result(black_margin: float) -> str:
    """As GTP and SGF write it. An infinite margin is a resignation."""
    size = "R" if math.isinf(black_margin) else f"{abs(black_margin):g}"
    return f"{'B' if black_margin > 0 else 'W'}+{size}" if black_margin else "0"


def format_game_result(black_area_lead: int | None, komi: float, resigner: int) -> str:
    resigned_margin = -math.inf if resigner == BLACK else math.inf
    return format_result(resigned_margin if black_area_lead is None else black_area_lead - komi)
