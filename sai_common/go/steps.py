"""A game as people record it: moves of either colour in any order, and stones set up between them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.go.board import MAX_MOVES, Board
from sai_common.go.rule_sets import ALREADY_JUDGED, RuleSet
from sai_common.go.state import BLACK, WHITE
from sai_common.go.views import black_sign, colour_at

COLOUR_LETTERS = {BLACK: "B", WHITE: "W"}
_CHECKPOINT_STEPS = 16


class Move(NamedTuple):
    """A stone that is played, or a pass."""

    colour: int
    point: int
    """`size * size` is a pass."""


class SetUp(NamedTuple):
    """Stones that are put down or taken off without a move."""

    contents: tuple[tuple[int, int], ...]
    """Pairs of a point and what stands there now: EMPTY, BLACK or WHITE."""
    to_move: int | None = None


Step: TypeAlias = Move | SetUp


def parse_colour(text: str) -> int:
    colour = {"b": BLACK, "black": BLACK, "w": WHITE, "white": WHITE}.get(text.lower())
    if colour is None:
        raise SaiError(f"{text:.20} is not a colour")
    return colour


def alternating(points: Iterable[int]) -> list[Move]:
    """Black first."""
    return [Move(colour_at(ply), point) for ply, point in enumerate(points)]


def apply_step(board: Board, step: Step, rules: RuleSet = ALREADY_JUDGED) -> None:
    """Raises IllegalMoveError, and changes nothing, if the rules forbid it."""
    if isinstance(step, Move):
        board.play(step.point, step.colour, rules)
        return
    if step.contents:
        stones = board.stones
        for point, content in step.contents:
            stones[point] = content
        board.set_up(stones)
    board.to_move = step.to_move or board.to_move


def moves_that_set_up(board: Board, to_move: int) -> list[int]:
    """Moves in turn from Black that reach this position. The side with fewer stones passes first.

    Part of a legal position is legal, so nothing is captured on the way.
    """
    black, white = (np.flatnonzero(board.stones == colour).tolist() for colour in (BLACK, WHITE))
    white_turns = max(len(white), len(black) - (to_move == WHITE))
    moves = [board.pass_move] * (2 * white_turns + (to_move == WHITE))
    for first, stones in enumerate((black, white)):
        moves[first::2] = [board.pass_move] * (len(moves[first::2]) - len(stones)) + stones
    return moves


def _replayed(size: int, steps: tuple[Step, ...], start: int) -> Board:
    board = _checkpoint(size, steps[:start]).copy() if start else Board(size)
    for step in steps[start:]:
        apply_step(board, step)
    return board


@lru_cache(maxsize=2 * MAX_MOVES // _CHECKPOINT_STEPS)
def _checkpoint(size: int, steps: tuple[Step, ...]) -> Board:
    return _replayed(size, steps, len(steps) - _CHECKPOINT_STEPS)


def board_after(size: int, steps: Iterable[Step]) -> Board:
    """A new board. Some are kept along the way, so that no position of a long game replays all of it."""
    steps = tuple(steps)
    if len(steps) > MAX_MOVES:  # set-ups that change only the mover have no limit, but recursion has
        return _replayed(size, steps, 0)
    return _replayed(size, steps, len(steps) - len(steps) % _CHECKPOINT_STEPS)


def format_result(black_margin: float) -> str:
    """As GTP and SGF write it. An infinite margin is a resignation."""
    size = "R" if math.isinf(black_margin) else f"{abs(black_margin):g}"
    return f"{'B' if black_margin > 0 else 'W'}+{size}" if black_margin else "0"


def parse_result(text: str) -> float | None:
    """Black's margin in a result that was counted."""
    if found := re.fullmatch(r"([BW])\+([0-9]{1,4}(?:[.,][0-9]*)?)", text.upper().replace(" ", "")):
        return float(found[2].replace(",", ".")) * (1 if found[1] == "B" else -1)
    return 0.0 if text.lower() in ("0", "draw", "jigo") else None


def format_game_result(black_area_lead: int | None, komi: float, resigner: int) -> str:
    resigned_margin = -black_sign(resigner) * math.inf
    return format_result(resigned_margin if black_area_lead is None else black_area_lead - komi)
