"""Moves as a Python program gives them."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import TypeAlias

import numpy as np

from sai_common.base.arguments import brief
from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.go.board import Board
from sai_common.go.rule_sets import RuleSet
from sai_common.go.steps import Move, apply_step, parse_colour
from sai_common.go.vertices import parse_vertex

Moves: TypeAlias = str | Array | Iterable[str | int | tuple[str, str | int]]
"""Moves in turn from Black: vertices, as `"E5 C4 pass"` or a list, or numbers, as a stored game has them.

A pair such as `("W", "C4")` names its colour.
"""


def in_order(items: object, name: str) -> Iterable[object]:
    """Refuses what has no order, or would be taken apart letter by letter."""
    is_scalar = isinstance(items, np.ndarray) and items.ndim == 0
    if (
        is_scalar
        or isinstance(items, str | bytes | bytearray | Set | Mapping)
        or not isinstance(items, Iterable)
    ):
        raise SaiError(f"{name} must be a list, not {brief(items)}")
    return items


def _point(item: object, size: int) -> int:
    if isinstance(item, str):
        return parse_vertex(item, size)
    if isinstance(item, bool | np.timedelta64) or not isinstance(item, int | np.integer):
        raise SaiError(f"{brief(item)} is not a vertex, a move's number, or a colour with one of those")
    if not 0 <= int(item) <= size * size:
        raise SaiError(f"{brief(item)} is not a move of a {size}x{size} board")
    return int(item)


def _move(item: object, board: Board) -> Move:
    parts = item.tolist() if isinstance(item, np.ndarray) else item
    if (
        isinstance(parts, Sequence)
        and not isinstance(parts, str)
        and len(parts) == 2
        and isinstance(parts[0], str)
    ):
        return Move(parse_colour(parts[0]), _point(parts[1], board.size))
    return Move(board.to_move, _point(item, board.size))


def play_moves(moves: Moves, size: int, rules: RuleSet) -> tuple[Board, list[Move]]:
    """The board after `moves`, and the moves. Whatever is wrong with them raises SaiError."""
    board, played = Board(size), list[Move]()
    for item in moves.split() if isinstance(moves, str) else in_order(moves, "moves"):
        try:
            apply_step(board, move := _move(item, board), rules)
        except SaiError as error:
            raise SaiError(f"move {len(played) + 1}: {error}") from error
        played.append(move)
    return board, played
